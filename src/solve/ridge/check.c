/* Leave-one-out at a single penalty, cheaply enough to check every choice of GCV. With R'R = Z'Z +
 * lambda I, the leverage of a row z is |z R^-1|^2. To solve for every row would cost as much as the
 * Gram matrix, so a few Gaussian probes g estimate it first, by the mean of (z R^-1 g)^2 (Drineas,
 * Magdon-Ismail, Mahoney and Woodruff 2012). Only rows that might have a leverage near 1 are then
 * solved for. If Z is wide, the inverse of ZZ' + lambda I has all leverages on its diagonal. */
#include <float.h>
#include <math.h>

#include "linalg/lapack.h"
#include "solve/ridge/left_out.h"

enum { IN_PROBES, IN_FACTOR, IN_SKETCH };

/* A row whose estimated leverage is above this might have a leverage of 1. A true leverage of 1 is
 * estimated below it only once in 1,000 times, by Wilson and Hilferty's formula for a quantile of
 * chi-squared. */
static double doubtful_leverage(int probes) {
  const double variance = 2.0 / (9 * probes);
  return pow(1 - variance - 3.1 * sqrt(variance), 3);
}

static void solve_for_rows(const view *x, const matrix *inputs, const int *rows, int count,
                           double *leverage) {
  for (int first = 0; first < count; first += ROW_BLOCK) {
    const work_mark mark = work_here();
    matrix z = view_gather(x, rows + first, block_length(count, ROW_BLOCK, first));
    if (inputs[IN_SKETCH].rows > 0) {
      z = product(z, AS_IS, inputs[IN_SKETCH], AS_IS);
    }
    solve_right(inputs[IN_FACTOR], AS_IS, z);
    const view whitened = view_of_matrix(z);
    double *squares = work_doubles(z.rows);
    view_row_squares(&whitened, squares);
    for (int k = 0; k < z.rows; k++) {
      leverage[rows[first + k]] = squares[k];
    }
    work_release(mark);
  }
}

/* The last column of the probes holds the coefficients. */
static void add_block(const ridge_rows *rows, const matrix *inputs, error_squares *sum) {
  const int n = rows->x.n_rows;
  const int probes = inputs[IN_PROBES].cols - 1;
  const matrix image = matrix_new(n, probes + 1);
  const matrix y = matrix_new(n, 1);
  view_multiply(&rows->x, inputs[IN_PROBES], image);
  view_fill(&rows->y, y);
  double *leverage = work_doubles(n);
  const view probed = view_of_matrix(matrix_cols(image, 0, probes));
  view_row_squares(&probed, leverage);
  int *doubtful = work_ints(n);
  int count = 0;
  const double limit = probes < inputs[IN_FACTOR].cols ? doubtful_leverage(probes) : INFINITY;
  for (int i = 0; i < n; i++) {
    if (leverage[i] > limit) {
      doubtful[count++] = i;
    }
  }
  solve_for_rows(&rows->x, inputs, doubtful, count, leverage);
  axpy(n, -1, column(image, probes), y.data);
  sum->residual += dot(n, y.data, y.data);
  leave_out(rows, matrix_at(leverage, n, 1), y);
  sum->left_out += dot(n, y.data, y.data);
}

static error_squares screened_squares(const ridge_rows *all, const matrix *inputs) {
  enum { BLOCK = 16 * ROW_BLOCK };
  error_squares sum = {0, 0};
  for (int k = 0; k < block_count(all->x.n_rows, BLOCK); k++) {
    const work_mark mark = work_here();
    const int first = k * BLOCK;
    const ridge_rows rows = some_rows(all, first, block_length(all->x.n_rows, BLOCK, first));
    add_block(&rows, inputs, &sum);
    work_release(mark);
    checkpoint();
  }
  return sum;
}

static void add_to_check(const view *block, const pass *request, matrix sum) {
  const ridge_rows rows = rows_of_block(block, *(const double *)request->settings);
  const error_squares squares = screened_squares(&rows, request->inputs);
  sum.data[0] += squares.residual;
  sum.data[1] += squares.left_out;
}

const verb ridge_check_verb = {"ridge_check", add_to_check, NULL};

static double trace(matrix g) {
  double sum = 0;
  for (int j = 0; j < g.cols; j++) {
    sum += column(g, j)[j];
  }
  return sum;
}

/* In place. Returns the penalty, which is raised if rounding would hide it, or NaN on failure. */
static double factor_with_penalty(matrix g, double lambda) {
  const double shift = lambda < 0 ? lambda : fmax(lambda, 16 * DBL_EPSILON * trace(g));
  for (int j = 0; j < g.cols; j++) {
    column(g, j)[j] += shift;
  }
  return cholesky(g) ? shift : NAN;
}

/* The probes, followed by a column of the coefficients. There are few enough probes to cost much
 * less than the Gram matrix, and just enough columns to fill whole panels. If Z has few columns,
 * the probes are the identity matrix, which gives exact leverages. */
static matrix probes_and_coefficients(matrix r, matrix coefficients) {
  const int probes = min_int(PANEL * (1 + r.cols / 256) - 1, r.cols);
  const matrix out = matrix_new(r.cols, probes + 1);
  const matrix random = matrix_cols(out, 0, probes);
  if (probes == r.cols) {
    matrix_copy(matrix_identity(probes), random);
  } else {
    random_stream stream;
    stream_start(&stream, PROBE_KEY, 0);
    random_normals(&stream, cell_count(random), random.data);
    matrix_scale(1 / sqrt(probes), random);
  }
  solve_left(r, AS_IS, random);
  matrix_copy(coefficients, matrix_cols(out, probes, 1));
  return out;
}

static const error_squares unknown = {NAN, NAN};

static error_squares compressed_squares(const ridge_problem *problem, const ridge_point *point) {
  const int q = point->z.count;
  const matrix adjoint =
      point->op ? operator_adjoint(point->op, matrix_identity(q), 0, point->op->n) : (matrix){0};
  matrix r = point->gram;
  if (r.cols != q) {
    const matrix z = matrix_new(problem->x.n_rows, q);
    features_multiply(&point->z, matrix_identity(q), z);
    r = gram(z, AS_IS);
  }
  if (isnan(factor_with_penalty(r, point->lambda))) {
    return unknown;
  }
  const matrix probes = probes_and_coefficients(r, point->coefficients);
  const double share = intercept_share(problem);
  const pass request = {&ridge_check_verb,
                        &share,
                        sizeof share,
                        {point->op ? product(adjoint, AS_IS, probes, AS_IS) : probes, r, adjoint}};
  const matrix sum = design_run(&problem->data, &request, 2, 1);
  return (error_squares){sum.data[0], sum.data[1]};
}

matrix point_residuals(const ridge_problem *problem, const ridge_point *point) {
  const matrix out = matrix_new(problem->y.rows, 1);
  features_multiply(&point->z, point->coefficients, out);
  matrix_scale(-1, out);
  matrix_add(1, problem->y, out);
  return out;
}

/* 1 - h is lambda times the diagonal of (ZZ' + lambda I)^-1, less the intercept's leverage. After
 * centring, the vector of the square roots of the weights is a null vector of ZZ'. It is given a
 * positive eigenvalue, so that the subtraction loses no accuracy. */
static error_squares wide_squares(const ridge_problem *problem, const ridge_point *point) {
  const matrix r = point->gram;
  const matrix root = root_weights(problem);
  const double eigenvalue = trace(r) / r.cols;
  add_product(eigenvalue * intercept_share(problem), root, AS_IS, root, TRANSPOSED, r);
  const double lambda = factor_with_penalty(r, point->lambda);
  if (isnan(lambda)) {
    return unknown;
  }
  triangle_inverse(r);
  const view inverse = view_of_matrix(r);
  double *diagonal = work_doubles(r.rows);
  view_row_squares(&inverse, diagonal);
  const matrix residuals = point_residuals(problem, point);
  const double share = intercept_share(problem) / (eigenvalue + lambda);
  error_squares sum = {dot(r.rows, residuals.data, residuals.data), 0};
  for (int i = 0; i < r.rows; i++) {
    const double rest = lambda * (diagonal[i] - share * root.data[i] * root.data[i]);
    sum.left_out += pow(residuals.data[i] / rest, 2);
  }
  return sum;
}

error_squares factored_squares(const ridge_problem *problem, const ridge_point *point) {
  if (problem->compressed) {
    return compressed_squares(problem, point);
  }
  if (point->gram.cols < point->z.count) {
    return wide_squares(problem, point);
  }
  if (isnan(factor_with_penalty(point->gram, point->lambda))) {
    return unknown;
  }
  const ridge_rows rows = rows_of_member(problem, &point->z);
  const matrix inputs[] = {
      probes_and_coefficients(point->gram, point->coefficients), point->gram, {0}};
  return screened_squares(&rows, inputs);
}
