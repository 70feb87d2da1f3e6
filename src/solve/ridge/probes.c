/* Leverages where Z'Z is too large to factor, from standard normal probes r (sketch/probes.h).
 * Conjugate gradients find their fits z, a panel of probes at a time. The squared error of z is at
 * most the squared residual over 4 lambda, and they stop when that is below 5% of |r - z|^2. */
#include <float.h>
#include <math.h>

#include "sketch/probes.h"
#include "solve/ridge/left_out.h"

static double squared_norm(matrix a, int j) { return dot(a.rows, column(a, j), column(a, j)); }

/* Subtracts z from `rest`, which starts as r. `residual` starts as the right side. */
static void subtract_fit(const ridge_features *z, double lambda, int max_iterations,
                         matrix residual, matrix rest) {
  const int q = residual.rows;
  const matrix direction = matrix_clone(residual);
  const matrix image = matrix_new(rest.rows, PANEL);
  const matrix back = matrix_new(q, PANEL);
  bool converged = false;
  for (int step = 0; step < max_iterations && !converged; step++) {
    features_multiply(z, direction, image);
    features_crossprod(z, image, back);
    converged = true;
    for (int k = 0; k < PANEL; k++) {
      const double before = squared_norm(residual, k) + DBL_MIN;
      axpy(q, lambda, column(direction, k), column(back, k));
      const double length = before / (dot(q, column(direction, k), column(back, k)) + DBL_MIN);
      axpy(rest.rows, -length, column(image, k), column(rest, k));
      axpy(q, -length, column(back, k), column(residual, k));
      const double after = squared_norm(residual, k);
      matrix_scale(after / before, matrix_cols(direction, k, 1));
      axpy(q, 1, column(residual, k), column(direction, k));
      converged = converged && after / (4 * lambda) < 0.05 * squared_norm(rest, k);
    }
    checkpoint();
  }
}

/* Draws one panel of probes, and adds it to `sums`. */
static void add_panel(const ridge_problem *problem, const ridge_features *z, double lambda,
                      int max_iterations, int panel, leverage_sums sums) {
  const matrix r = matrix_new(problem->y.rows, PANEL);
  const matrix right_side = matrix_new(z->count, PANEL);
  double *u = work_doubles(z->count);
  random_stream stream;
  stream_start(&stream, PROBE_KEY, panel);
  random_normals(&stream, cell_count(r), r.data);
  features_crossprod(z, r, right_side);
  for (int k = 0; k < PANEL; k++) {
    random_normals(&stream, z->count, u);
    axpy(z->count, sqrt(lambda), u, column(right_side, k));
  }
  const matrix rest = matrix_clone(r);
  const matrix root = root_weights(problem);
  add_product(-intercept_share(problem), root, AS_IS, product(root, TRANSPOSED, r, AS_IS), AS_IS,
              rest);
  subtract_fit(z, lambda, max_iterations, right_side, rest);
  const matrix fit = rest; /* r - rest, in the same memory */
  matrix_scale(-1, fit);
  matrix_add(1, r, fit);
  add_probes(r, fit, NULL, sums);
}

/* Over half a decade of lambda, the log odds are nearly linear in log(lambda). So two penalties in
 * each decade are probed, and the others interpolated. */
static probed_odds odds_between(const ridge_problem *problem, const ridge_features *z,
                                int max_iterations, int probes, double lowest, double highest) {
  const int n = problem->y.rows;
  const int count = 1 + (int)ceil(2 * (log10(highest) - log10(lowest)));
  const probed_odds out = {probes, lowest, highest, matrix_new(n, count)};
  double *lambda = work_doubles(count);
  fill_geometric(lowest, highest, count, lambda);
  for (int l = 0; l < count; l++) {
    const work_mark start = work_here();
    const leverage_sums sums = leverage_sums_new(n, 1);
    for (int panel = 0; panel < probes / PANEL; panel++) {
      const work_mark mark = work_here();
      add_panel(problem, z, lambda[l], max_iterations, panel, sums);
      work_release(mark);
    }
    for (int i = 0; i < n; i++) {
      column(out.log_odds, l)[i] = log(sums.form.data[i] / sums.rest.data[i] + DBL_MIN);
    }
    work_release(start);
  }
  return out;
}

/* The probes' noise averages out over the rows, so large problems need fewer probes. */
probed_odds probe_odds(const ridge_problem *problem, const ridge_features *z,
                       krylov_settings settings, ridge_grid grid) {
  const int probes = min_int(z->a.n_rows, z->count) < 100000 ? 4 * PANEL : PANEL;
  return odds_between(problem, z, settings.max_iterations, probes, grid.lambda[0],
                      grid.lambda[grid.count - 1]);
}

void leave_out_by_odds(const probed_odds *odds, ridge_grid grid, int first, matrix errors) {
  const int last = odds->log_odds.cols - 1;
  const double range = log(odds->highest) - log(odds->lowest);
  for (int l = 0; l < grid.count; l++) {
    const double place = last > 0 ? last * (log(grid.lambda[l]) - log(odds->lowest)) / range : 0;
    const int before = min_int((int)place, last);
    const double *below = column(odds->log_odds, before) + first;
    const double *above = column(odds->log_odds, min_int(before + 1, last)) + first;
    for (int i = 0; i < errors.rows; i++) {
      const double ratio = exp(below[i] + (place - before) * (above[i] - below[i]));
      column(errors, l)[i] *= sqrt(unbiased_squared_inflation(ratio, odds->probes));
    }
  }
}

/* It uses about half as many probes as the solver does for df, in whole panels. */
error_squares probed_squares(const ridge_problem *problem, const ridge_point *point,
                             krylov_settings settings) {
  double lambda = point->lambda;
  const int runs = 1 + probe_count(min_int(point->z.a.n_rows, point->z.count));
  const int probes = PANEL * max_int(runs / (2 * PANEL), 1);
  const probed_odds odds =
      odds_between(problem, &point->z, settings.max_iterations, probes, lambda, lambda);
  const matrix errors = point_residuals(problem, point);
  const double residual = squared_norm(errors, 0);
  leave_out_by_odds(&odds, (ridge_grid){1, &lambda}, 0, errors);
  return (error_squares){residual, squared_norm(errors, 0)};
}
