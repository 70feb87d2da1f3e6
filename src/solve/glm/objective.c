#include "solve/glm/objective.h"

#include <math.h>

enum { MAX_TRIALS = 60, MAX_STRETCHES = 8, STRETCH = 4 };

/* A step must bring this share of the fall that its slope promises (Armijo). On a quadratic a full
 * step brings a half. The textbook's 1e-4 is too lax here: the deviance of a log link can grow so
 * slowly above its minimum that a step 10,000 times too long would still pass. */
static const double least_fall = 0.1;

/* Nor may a step end on a climb steeper than this share of its first slope (Wolfe). */
static const double steepest_climb = 0.6;

/* Where the climb is the only test, it also bounds how far a convex objective can rise. */
static const double steepest_climb_by_score = 0.1;

/* A full step that keeps this share of its slope is on a long straight stretch, and may go on. */
static const double unbent = 0.95;

/* Objectives closer than this, relatively, may differ by rounding; the slope then decides. */
static const double objective_noise = 1e-10;

/* A step cut below this share must show a real fall, or a wrong slope could creep on for ever. */
static const double least_share = 1e-6;

point point_new(matrix b) {
  return (point){
      .b = matrix_clone(b), .descent = matrix_new(b.rows, b.cols), .objective = HUGE_VAL};
}

void add_penalty_product(const objective *f, double weight, matrix b, matrix out) {
  weight *= f->ridge.lambda;
  const int count = f->shape.rows;
  if (f->shape.cols > 1) {
    add_product(weight, f->shape, AS_IS, matrix_rows(b, 0, count), AS_IS,
                matrix_rows(out, 0, count));
    return;
  }
  const int threads = thread_count((double)cell_count(b));
  PARALLEL(threads)
  for (int c = 0; c < b.cols; c++) {
    const double *from = column(b, c);
    double *to = column(out, c);
    if (count == 0) {
      axpy(b.rows - f->ridge.n_free, weight, from + f->ridge.n_free, to + f->ridge.n_free);
    }
    SIMD
    for (int j = 0; j < count; j++) {
      to[j] += weight * f->shape.data[j] * from[j];
    }
  }
}

double penalty_value(const objective *f, matrix b) {
  const work_mark mark = work_here();
  const matrix pull = matrix_zeros(b.rows, b.cols);
  add_penalty_product(f, 1, b, pull);
  const double value = inner(b, pull);
  work_release(mark);
  return value;
}

bool has_unpenalised_direction(const objective *f, matrix b) {
  const bool leaves_some_out = f->shape.rows > 0 && f->shape.rows < b.rows;
  bool found = f->ridge.lambda == 0 || f->shape.cols > 1 || leaves_some_out;
  for (int j = f->ridge.n_free; j < f->shape.rows && !found; j++) {
    found = f->shape.data[j] == 0;
  }
  return found;
}

/* Adds the penalty to the deviance at a point, and takes half its gradient from the descent. */
static void apply_penalty(const objective *f, point *at) {
  at->objective = at->deviance;
  if (f->ridge.lambda > 0) {
    at->objective += penalty_value(f, at->b);
    add_penalty_product(f, -1, at->b, at->descent);
  }
}

void objective_evaluate(const objective *f, point *at) {
  const work_mark mark = work_here();
  const loss_value found = f->loss->evaluate(f->loss, &f->data, at->b);
  matrix_copy(found.score, at->descent);
  at->deviance = found.deviance;
  at->total_weight = found.total_weight;
  at->signal = found.signal;
  work_release(mark);
  apply_penalty(f, at);
}

void objective_set_lambda(objective *f, double lambda, point *at) {
  add_penalty_product(f, 1, at->b, at->descent);
  f->ridge.lambda = lambda;
  apply_penalty(f, at);
}

/* An exact fit leaves only rounding errors of the signal. */
double objective_scale(const objective *f, const point *at) {
  return fabs(at->objective) + f->loss->deviance_floor + 1e-16 * at->signal;
}

bool is_no_worse(const objective *f, const point *from, const point *trial) {
  const double ceiling = from->objective + objective_noise * objective_scale(f, from);
  return isfinite(trial->objective) && (f->loss->by_score || trial->objective <= ceiling);
}

/* Evaluates `trial` at a share of the step. Returns how steeply the objective climbs there. */
static double try_share(const objective *f, const point *from, matrix step, double share,
                        point *trial) {
  matrix_copy(from->b, trial->b);
  matrix_add(share, step, trial->b);
  objective_evaluate(f, trial);
  return -inner(trial->descent, step);
}

bool falls_as_far_as(const objective *f, const point *from, matrix step, double share,
                     point *trial) {
  return try_share(f, from, step, share, trial) < 0 && is_no_worse(f, from, trial);
}

/* Far above its minimum the deviance of a log link is nearly straight, and Newton's steps come down
 * it one unit at a time. This lengthens a full step for as long as it ends on the way down. */
static double stretched_share(const objective *f, const point *from, matrix step, point *trial) {
  double share = 1;
  for (int k = 0; k < MAX_STRETCHES; k++) {
    const point shorter = *trial;
    const double climb = try_share(f, from, step, STRETCH * share, trial);
    if (!(climb < 0 && is_no_worse(f, &shorter, trial))) {
      try_share(f, from, step, share, trial);
      break;
    }
    share *= STRETCH;
  }
  return share;
}

search_result line_search(const objective *f, const point *from, matrix step, point *trial) {
  const double slope = inner(from->descent, step);
  const double noise = objective_noise * objective_scale(f, from);
  bool met_boundary = false;
  double share = 1;
  for (int k = 0; k < MAX_TRIALS; k++) {
    const double climb = try_share(f, from, step, share, trial);
    if (!isfinite(trial->objective)) {
      met_boundary = true;
      share /= k < 4 ? 2 : 8;
      continue;
    }
    const double ceiling = from->objective + (share > least_share ? noise : -noise);
    const bool falls = trial->objective <= ceiling - 2 * least_fall * share * slope;
    if (f->loss->by_score ? climb <= steepest_climb_by_score * slope
                          : falls && climb <= steepest_climb * slope) {
      const bool may_go_on = k == 0 && -climb > unbent * slope && f->bounds.count == 0;
      return (search_result){may_go_on ? stretched_share(f, from, step, trial) : share,
                             met_boundary};
    }
    share *= climb > 0 ? fmin(fmax(slope / (slope + climb), 0.1), 0.7) : 0.5;
  }
  return (search_result){0, met_boundary};
}
