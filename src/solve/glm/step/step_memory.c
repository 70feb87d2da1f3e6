#include "solve/glm/step/step_memory.h"

#include "solve/glm/objective.h"

enum { CAPACITY = 12 };

step_memory memory_new(matrix like) {
  const int cols = CAPACITY * like.cols;
  return (step_memory){matrix_new(like.rows, cols), matrix_new(like.rows, cols), 0};
}

static matrix slot_of(matrix kept, int number) {
  const int width = kept.cols / CAPACITY;
  return matrix_cols(kept, number % CAPACITY * width, width);
}

void memory_add(step_memory *memory, matrix step, matrix change) {
  if (inner(step, change) > 0) {
    matrix_copy(step, slot_of(memory->steps, memory->count));
    matrix_copy(change, slot_of(memory->changes, memory->count));
    memory->count++;
  }
}

/* Age 0 is the latest. */
static matrix recall(const step_memory *memory, matrix kept, int age) {
  return slot_of(kept, memory->count - 1 - age);
}

/* The multiple of the sketched inverse that fits the latest pair best. */
static double inverse_scale(const step_memory *memory, const hessian *h) {
  if (memory->count == 0) {
    return hessian_damping(h);
  }
  const matrix change = recall(memory, memory->changes, 0);
  return inner(recall(memory, memory->steps, 0), change) / inner(change, hessian_solve(h, change));
}

matrix memory_solve(const step_memory *memory, const hessian *h, matrix g) {
  const int pairs = min_int(memory->count, CAPACITY);
  const matrix rest = matrix_clone(g);
  double share[CAPACITY] = {0};
  for (int age = 0; age < pairs; age++) {
    const matrix step = recall(memory, memory->steps, age);
    const matrix change = recall(memory, memory->changes, age);
    share[age] = inner(step, rest) / inner(step, change);
    matrix_add(-share[age], change, rest);
  }
  const matrix out = hessian_solve(h, rest);
  matrix_scale(inverse_scale(memory, h), out);
  for (int age = pairs - 1; age >= 0; age--) {
    const matrix step = recall(memory, memory->steps, age);
    const matrix change = recall(memory, memory->changes, age);
    matrix_add(share[age] - inner(change, out) / inner(step, change), step, out);
  }
  return out;
}
