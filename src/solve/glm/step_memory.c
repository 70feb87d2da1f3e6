#include "solve/glm/step_memory.h"

enum { CAPACITY = 12 };

step_memory memory_new(int n_cols) {
  return (step_memory){matrix_new(n_cols, CAPACITY), matrix_new(n_cols, CAPACITY), 0};
}

static double inner(matrix a, matrix b) { return dot(a.rows, a.data, b.data); }

void memory_add(step_memory *memory, matrix step, matrix change) {
  if (inner(step, change) > 0) {
    const int slot = memory->count++ % CAPACITY;
    matrix_copy(step, matrix_cols(memory->steps, slot, 1));
    matrix_copy(change, matrix_cols(memory->changes, slot, 1));
  }
}

/* Age 0 is the latest. */
static matrix recall(const step_memory *memory, matrix kept, int age) {
  return matrix_cols(kept, (memory->count - 1 - age) % CAPACITY, 1);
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
