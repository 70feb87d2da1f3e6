#include "solve/glm/objective.h"

#include <math.h>

enum { MAX_TRIALS = 60 };

/* A step must bring this share of the fall that its slope promises (Armijo), and must not end on a
 * climb steeper than this share of that slope (Wolfe). */
static const double least_fall = 1e-4;
static const double steepest_climb = 0.6;

/* Where the climb is the only test, it also bounds how far a convex objective can rise. */
static const double steepest_climb_by_score = 0.1;

/* Objectives closer than this, relatively, may differ by rounding; the slope then decides. */
static const double objective_noise = 1e-10;

/* A step cut below this share must show a real fall, or a wrong slope could creep on for ever. */
static const double least_share = 1e-6;

point point_new(int n_cols) {
  return (point){.b = matrix_new(n_cols, 1), .descent = matrix_new(n_cols, 1)};
}

void add_penalty_product(const objective *f, double weight, matrix b, matrix out) {
  weight *= f->ridge.lambda;
  if (f->shape.cols > 1) {
    add_product(weight, f->shape, AS_IS, b, AS_IS, out);
    return;
  }
  const int threads = thread_count((double)cell_count(b));
  PARALLEL(threads)
  for (int c = 0; c < b.cols; c++) {
    SIMD
    for (int j = 0; j < b.rows; j++) {
      column(out, c)[j] += weight * f->shape.data[j] * column(b, c)[j];
    }
  }
}

/* Returns the penalty at b, and takes half its gradient from `descent`. */
static double apply_penalty(const objective *f, matrix b, matrix descent) {
  if (f->shape.rows > 0) {
    const matrix pull = matrix_zeros(b.rows, 1);
    add_penalty_product(f, 1, b, pull);
    matrix_add(-1, pull, descent);
    return dot(b.rows, b.data, pull.data);
  }
  const int n_penalised = b.rows - f->ridge.n_free;
  const double *penalised = b.data + f->ridge.n_free;
  axpy(n_penalised, -f->ridge.lambda, penalised, descent.data + f->ridge.n_free);
  return f->ridge.lambda * dot(n_penalised, penalised, penalised);
}

void objective_evaluate(const objective *f, point *at) {
  const work_mark mark = work_here();
  const glm_score found = design_score(&f->data, f->family, at->b);
  matrix_copy(found.score, at->descent);
  at->deviance = found.deviance;
  at->objective = found.deviance + apply_penalty(f, at->b, at->descent);
  at->total_weight = found.total_weight;
  at->signal = found.signal;
  work_release(mark);
}

void objective_set_lambda(objective *f, double lambda, point *at) {
  add_penalty_product(f, 1, at->b, at->descent);
  f->ridge.lambda = lambda;
  at->objective = at->deviance + apply_penalty(f, at->b, at->descent);
}

/* An exact fit leaves only rounding errors of the signal. */
double point_scale(const point *at, double deviance_floor) {
  return fabs(at->objective) + deviance_floor + 1e-16 * at->signal;
}

/* A gap of g is a distance of sqrt(g / dispersion) standard errors, however many rows there are.
 * So beyond 100,000 rows, the goal stops growing with the deviance. */
double tolerated_gap(const objective *f, double allowance) {
  return allowance * fmin(1, 1e5 / f->data.counts->observations);
}

search_result line_search(const objective *f, const point *from, matrix step, double scale,
                          point *trial) {
  const double slope = dot(step.rows, from->descent.data, step.data);
  const double noise = objective_noise * scale;
  bool met_boundary = false;
  double share = 1;
  for (int k = 0; k < MAX_TRIALS; k++) {
    matrix_copy(from->b, trial->b);
    matrix_add(share, step, trial->b);
    objective_evaluate(f, trial);
    if (!isfinite(trial->objective)) {
      met_boundary = true;
      share /= k < 4 ? 2 : 8;
      continue;
    }
    const double climb = -dot(step.rows, trial->descent.data, step.data);
    const double ceiling = from->objective + (share > least_share ? noise : -noise);
    const bool falls = trial->objective <= ceiling - 2 * least_fall * share * slope;
    if (f->by_score ? climb <= steepest_climb_by_score * slope
                    : falls && climb <= steepest_climb * slope) {
      return (search_result){share, met_boundary};
    }
    share *= climb > 0 ? fmin(fmax(slope / (slope + climb), 0.1), 0.7) : 0.5;
  }
  return (search_result){0, met_boundary};
}
