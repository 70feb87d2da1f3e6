/* The study sketches [Q r] in place of the data, where Q is an orthonormal basis of X and r the
 * residuals scaled to length 1. The true Gram matrix and its inverse are then I, and the true
 * coefficients 0. */
#include "solve/lm/bias_study.h"

#include <math.h>

#include "linalg/lapack.h"

static matrix whitened_problem(const design *data, int *rank) {
  const factor f = factor_design(data, NO_PENALTY, EIGHT_DIGITS);
  const matrix map = matrix_zeros(data->n_cols, f.rank + data->n_responses);
  matrix_copy(factor_unwhiten(&f, matrix_identity(f.rank)), map);
  if (data->n_responses > 0) {
    const matrix beta = factor_coefficients(&f);
    const double length = sqrt(residual_gram(data, beta).data[0]);
    const double scale = length > 0 ? 1 / length : 0;
    matrix_add(-scale, beta, matrix_cols(map, f.rank, 1));
    column(map, f.rank)[f.n_cols] = scale;
  }
  const matrix out = matrix_new(view_height(&data->memory), map.cols);
  view_multiply(&data->memory, map, out);
  *rank = f.rank;
  return out;
}

/* The spectral norm of a - I. */
static double distance_from_identity(matrix a) {
  const double *values = symmetric_eigen(matrix_clone(a), false);
  return fmax(fabs(values[0] - 1), fabs(values[a.rows - 1] - 1));
}

static double squared_distance(matrix a, matrix b) {
  const matrix gap = matrix_clone(a);
  matrix_add(-1, b, gap);
  return dot(cell_count(gap), gap.data, gap.data);
}

/* For sampling, the sum of r^2 leverage / (m p) over the rows left to chance. */
static double predicted_variance(const sketcher *source, const sketch_operator *op, matrix problem,
                                 int d) {
  if (!is_sampling(op->method) && op->method != &volume_method) {
    return finite_population_factor(op, d) * d / (op->size - d - 1);
  }
  const row_distribution *rows = &source->rows;
  double sum = 0;
  int next_certain = 0;
  for (int i = 0; i < problem.rows; i++) {
    if (next_certain < rows->certain.rows && rows->certain.data[next_certain] == i) {
      next_certain++;
      continue;
    }
    double leverage = 0;
    for (int j = 0; j < d; j++) {
      leverage += column(problem, j)[i] * column(problem, j)[i];
    }
    const double mass = rows->mass ? rows->mass[i] : 1;
    sum += mass > 0 ? column(problem, d)[i] * column(problem, d)[i] * leverage / mass : 0;
  }
  return sum * rows->total / (op->size - rows->certain.rows);
}

typedef struct {
  bias_figures figures; /* sums, until the end */
  matrix inverse;
  matrix projection; /* S' (SQ)^+', which is Q for the orthogonal projection */
  matrix coefficients;
} running_sums;

static void add_draw(const sketch_operator *op, matrix problem, running_sums *sums) {
  const int d = sums->inverse.rows;
  const view whole = view_of_matrix(problem);
  const matrix rows = operator_apply(op, &whole);
  const matrix rows_gram = gram(rows, AS_IS);
  const double *values = symmetric_eigen(matrix_clone(matrix_corner(rows_gram, d, d)), false);
  if (values[0] <= 1e-12 * values[d - 1]) {
    return;
  }
  const factor f = factor_rows(rows, rows_gram, d, NO_PENALTY);
  const matrix inverse = factor_inverse(&f);
  const matrix projection = operator_adjoint(
      op, product(matrix_cols(rows, 0, d), AS_IS, inverse, AS_IS), 0, problem.rows);
  const matrix beta = factor_coefficients(&f);
  matrix_add(1, inverse, sums->inverse);
  matrix_add(1, projection, sums->projection);
  matrix_add(1, beta, sums->coefficients);
  sums->figures.usable++;
  sums->figures.distortion += fmax(1 - values[0], values[d - 1] - 1);
  /* Q' projection is I, so this is the squared distance from Q. */
  sums->figures.projection_floor +=
      dot(cell_count(projection), projection.data, projection.data) - d;
  sums->figures.variance += dot(cell_count(beta), beta.data, beta.data);
}

static bias_figures averaged(const running_sums *sums, matrix basis) {
  bias_figures out = sums->figures;
  const double reps = out.usable;
  const double complement = basis.rows - basis.cols;
  matrix_scale(1 / reps, sums->inverse);
  matrix_scale(1 / reps, sums->projection);
  matrix_scale(1 / reps, sums->coefficients);
  out.distortion /= reps;
  out.inversion_bias = distance_from_identity(sums->inverse);
  out.projection_bias = squared_distance(sums->projection, basis) / complement;
  out.projection_floor =
      (out.projection_floor / reps / complement - out.projection_bias) / (reps - 1);
  out.bias = dot(cell_count(sums->coefficients), sums->coefficients.data, sums->coefficients.data);
  out.variance /= reps;
  out.floor = (out.variance - out.bias) / (reps - 1);
  return out;
}

bias_figures study_bias(const sketcher *source, bool scalar, int reps) {
  int d = 0;
  const matrix problem = whitened_problem(&source->data, &d);
  if (d == 0) {
    fail("status_no_mass", 0, 0);
  }
  if (source->spec.size <= d + 1) {
    fail("status_size_below_rank", source->spec.size, d);
  }
  running_sums sums = {.inverse = matrix_zeros(d, d),
                       .projection = matrix_zeros(problem.rows, d),
                       .coefficients = matrix_zeros(d, problem.cols - d)};
  for (int rep = 0; rep < reps; rep++) {
    report_progress("Simulating", rep, reps);
    const work_mark mark = work_here();
    sketch_operator op = sketcher_operator(source, rep);
    if (scalar) {
      op.scale = sqrt(scalar_gain(&op, d));
    }
    if (rep == 0 && problem.cols > d) {
      sums.figures.predicted = predicted_variance(source, &op, problem, d);
    }
    add_draw(&op, problem, &sums);
    work_release(mark);
  }
  return sums.figures.usable > 1 ? averaged(&sums, matrix_cols(problem, 0, d)) : sums.figures;
}
