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

void objective_evaluate(const objective *f, point *at) {
  const work_mark mark = work_here();
  const penalty ridge = f->ridge;
  const glm_score found = design_score(&f->data, f->family, at->b);
  const int n_penalised = at->b.rows - ridge.n_free;
  const double *penalised = at->b.data + ridge.n_free;
  matrix_copy(found.score, at->descent);
  axpy(n_penalised, -ridge.lambda, penalised, at->descent.data + ridge.n_free);
  at->objective = found.deviance + ridge.lambda * dot(n_penalised, penalised, penalised);
  at->total_weight = found.total_weight;
  at->signal = found.signal;
  work_release(mark);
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
