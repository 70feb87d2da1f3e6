/* Leverages where Z'Z is too large to factor. For standard normal vectors r and u, let
 *
 *   z = Z (Z'Z + lambda I)^-1 (Z'r + sqrt(lambda) u).
 *
 * Then z_i and r_i - z_i are independent, with the variances h_i and 1 - h_i. Over k probes, the
 * ratio of their sums of squares is the odds h_i / (1 - h_i) times an F(k, k) variable, so it is as
 * accurate near a leverage of 1 as near 0. Conjugate gradients find z, a panel of probes at a time,
 * and stop when its squared error, which is at most the squared residual over 4 lambda, is below 5%
 * of the squared norm of r - z. */
#include <float.h>
#include <math.h>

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

/* Adds the squares of z and of r - z, for one panel of probes, to the two columns of `sums`. */
static void add_panel(const ridge_problem *problem, const ridge_features *z, double lambda,
                      int max_iterations, int panel, matrix sums) {
  const matrix r = matrix_new(sums.rows, PANEL);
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
  for (int k = 0; k < PANEL; k++) {
    for (int i = 0; i < sums.rows; i++) {
      const double left = column(rest, k)[i];
      column(sums, 0)[i] += (column(r, k)[i] - left) * (column(r, k)[i] - left);
      column(sums, 1)[i] += left * left;
    }
  }
}

/* The odds are nearly a power of lambda over half a decade, so no more penalties are probed. */
static probed_odds odds_between(const ridge_problem *problem, const ridge_features *z,
                                int max_iterations, int probes, double lowest, double highest) {
  const int n = problem->y.rows;
  const int count = 1 + (int)ceil(2 * (log10(highest) - log10(lowest)));
  const probed_odds out = {probes, lowest, highest, matrix_new(n, count)};
  double *lambda = work_doubles(count);
  fill_geometric(lowest, highest, count, lambda);
  for (int l = 0; l < count; l++) {
    const work_mark start = work_here();
    const matrix sums = matrix_zeros(n, 2);
    for (int panel = 0; panel < probes / PANEL; panel++) {
      const work_mark mark = work_here();
      add_panel(problem, z, lambda[l], max_iterations, panel, sums);
      work_release(mark);
    }
    for (int i = 0; i < n; i++) {
      column(out.log_odds, l)[i] = log(column(sums, 0)[i] / column(sums, 1)[i] + DBL_MIN);
    }
    work_release(start);
  }
  return out;
}

/* The noise averages out over many rows. */
probed_odds probe_odds(const ridge_problem *problem, const ridge_features *z,
                       krylov_settings settings, ridge_grid grid) {
  const int probes = min_int(z->a.n_rows, z->count) < 100000 ? 4 * PANEL : PANEL;
  return odds_between(problem, z, settings.max_iterations, probes, grid.lambda[0],
                      grid.lambda[grid.count - 1]);
}

/* 1 / (1 - h)^2 is 1 + 2 odds + odds^2, and the moments of F take the bias out of each term. */
void leave_out_by_odds(const probed_odds *odds, ridge_grid grid, int first, matrix errors) {
  const double k = odds->probes;
  const double mean = k / (k - 2);
  const double mean_square = mean * (k + 2) / (k - 4);
  const int last = odds->log_odds.cols - 1;
  const double range = log(odds->highest) - log(odds->lowest);
  for (int l = 0; l < grid.count; l++) {
    const double place = last > 0 ? last * (log(grid.lambda[l]) - log(odds->lowest)) / range : 0;
    const int before = min_int((int)place, last);
    const double *below = column(odds->log_odds, before) + first;
    const double *above = column(odds->log_odds, min_int(before + 1, last)) + first;
    for (int i = 0; i < errors.rows; i++) {
      const double ratio = exp(below[i] + (place - before) * (above[i] - below[i]));
      column(errors, l)[i] *= sqrt(1 + 2 * ratio / mean + ratio * ratio / mean_square);
    }
  }
}

/* With half as many probes as the solver itself runs, where a panel allows that. */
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
