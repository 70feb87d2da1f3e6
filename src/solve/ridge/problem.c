#include "solve/ridge/problem.h"

#include <float.h>
#include <math.h>

#include "design/cholesky.h"
#include "design/passes.h"

/* Turns the moments, in place, into the centre and the scale of each column. */
static void standardize_columns(ridge_problem *problem, column_moments moments, bool standardize) {
  double *center = moments.mean.data;
  double *scale = moments.squares.data;
  const int response = moments.mean.rows - 1;
  double shortest = INFINITY;
  double longest = 0;
  for (int j = 0; j < response; j++) {
    const double level = moments.total_weight * center[j] * center[j];
    const double squares = scale[j] + (problem->intercept ? 0 : level);
    const bool varies = squares > 4 * DBL_EPSILON * DBL_EPSILON * level;
    scale[j] = varies && standardize ? sqrt(moments.total_weight / squares) : varies;
    if (varies) {
      const double scaled = standardize ? moments.total_weight : squares;
      problem->n_varying++;
      problem->total_squares += scaled;
      shortest = fmin(shortest, scaled);
      longest = fmax(longest, scaled);
    }
  }
  scale[response] = 1;
  problem->length_ratio = sqrt(longest / shortest);
  if (!problem->intercept) {
    matrix_clear(moments.mean);
  }
}

ridge_problem ridge_problem_of(const design *data, bool intercept, bool standardize,
                               bool compress) {
  const column_moments moments = design_moments(data);
  const int response = predictor_count(data);
  const int p = response - intercept;
  ridge_problem out = {.intercept = intercept,
                       .compressed = compress || is_streamed(data),
                       .center = matrix_rows(moments.mean, intercept, p),
                       .scale = matrix_rows(moments.squares, intercept, p),
                       .observations = data->counts->observations,
                       .total_weight = moments.total_weight};
  standardize_columns(&out, moments, standardize);
  if (out.n_varying == 0) {
    fail_on(design_subject(data), "status_no_varying_column", 0, 0);
  }
  if (!isfinite(out.total_squares)) {
    fail_on(design_subject(data), "status_overflow", 0, 0);
  }
  out.y_center = moments.mean.data[response];
  out.data = design_standardized(data, intercept ? moments.mean : (matrix){0}, moments.squares);
  const view rows = out.compressed ? view_of_matrix(design_cholesky(&out.data)) : out.data.memory;
  const view y = view_cols(&rows, response, 1);
  out.x = view_cols(&rows, intercept, p);
  out.y = matrix_new(rows.n_rows, 1);
  view_fill(&y, out.y);
  return out;
}

/* Taking a row out moves the mean too, so the sum of squares falls by more than its own square. */
void dominance_odds(const ridge_problem *problem, double *out) {
  const work_mark mark = work_here();
  const view x = view_cols(&problem->data.memory, problem->intercept, problem->x.n_cols);
  column_peak *peaks = work_alloc(x.n_cols, sizeof(column_peak));
  view_peaks(&x, peaks);
  for (int j = 0; j < x.n_cols; j++) {
    const double root = x.row_scale ? x.row_scale[peaks[j].row] : 1;
    const double share =
        peaks[j].square / (problem->total_weight - problem->intercept * root * root);
    out[j] = share < 1 - 1e-9 ? share / (1 - share) : 0;
  }
  work_release(mark);
}

double residual_share(const ridge_problem *problem, double df) {
  const double share = 1 - (problem->intercept + df) / problem->observations;
  return share > 1e-9 ? share : NAN;
}
