/* Sketches, least squares and absorbed factors, each judged by the equations that define it. */
#include <math.h>

#include "checks.h"
#include "design/absorb/absorb.h"
#include "solve/lm/least_squares.h"

enum { N = 9001, D = 37 };

static sketcher sketcher_of(const design *data, const char *method, int size) {
  const sketch_spec spec = {.method = method_named(method), .size = size, .key = {{3, 4}}};
  return sketcher_prepare(data, &spec, NULL);
}

/* y'(S A) = (S'y)'A, whose sides come from different code. Where A is stored on its side, so is its
 * sketch. The portable kernels must give the same one. */
static void check_sketch(const char *method, matrix a) {
  enum { SIZE = 50 };
  const view upright = view_of_matrix(a);
  const view stored_turned = view_of_matrix(matrix_transposed(a));
  const view turned = view_transposed(&stored_turned);
  const design data = design_of_view(&upright, 0);
  const sketcher source = sketcher_of(&data, method, SIZE);
  const sketch_operator op = sketcher_operator(&source, 0);
  const kernel_set *tested = current.kernels;
  const matrix sketches[2] = {operator_apply(&op, &upright),
                              matrix_transposed(operator_apply(&op, &turned))};
  const matrix y = normal_matrix(SIZE, 1);
  current.kernels = &portable_kernels;
  const matrix back = operator_adjoint(&op, y, 0, a.rows);
  current.kernels = tested;
  for (int k = 0; k < 2; k++) {
    for (int j = 0; j < a.cols; j++) {
      expect_near(method, dot(SIZE, y.data, column(sketches[k], j)),
                  dot(a.rows, back.data, column(a, j)), 1e-9);
    }
    const double kept = norm(SIZE * a.cols, sketches[k].data) / norm(a.rows * a.cols, a.data);
    expect_near("the norm of a sketch", kept, 1, 0.1);
  }
}

/* The residuals are orthogonal to the predictors. */
static void check_fit(const char *what, matrix rows, lsq_fit fit) {
  const matrix residuals = matrix_clone(matrix_cols(rows, D, 1));
  for (int j = 0; j < D; j++) {
    axpy(N, -fit.coefficients.data[j], column(rows, j), residuals.data);
  }
  for (int j = 0; j < D; j++) {
    expect_near(what, dot(N, column(rows, j), residuals.data) / N, 0, 1e-10);
  }
}

/* What is left has no sum in any level, and differs from the column by the effects. */
static void check_absorb(matrix before) {
  enum { FIRST = 300, SECOND = 41 };
  int *first = work_ints(N);
  int *second = work_ints(N);
  for (int i = 0; i < N; i++) {
    first[i] = i % FIRST + 1;
    second[i] = i * i / 7 % SECOND + 1;
  }
  const grouping factors[2] = {{first, FIRST}, {second, SECOND}};
  const factor_set set = {.n_rows = N, .n_factors = 2, .factors = factors};
  const matrix left = matrix_clone(before);
  const matrix effects = matrix_zeros(FIRST + SECOND, 1);
  double squares = 0;
  absorb(absorber_new(&set, STAGE_PAIRS), (absorb_rule){1e-12, 200}, left, NO_LEVEL_SUMS, effects,
         &squares);
  double sums[FIRST + SECOND] = {0};
  for (int i = 0; i < N; i++) {
    const int a = first[i] - 1;
    const int b = FIRST + second[i] - 1;
    expect_near("effects", effects.data[a] + effects.data[b], before.data[i] - left.data[i], 1e-10);
    sums[a] += left.data[i];
    sums[b] += left.data[i];
  }
  expect_near("sums within levels", norm(FIRST + SECOND, sums), 0, 1e-8);
}

void check_fits(void) {
  static const char *const methods[] = {"gaussian", "rademacher", "sparse_sign", "countsketch",
                                        "srht",     "uniform",    "row_norm",    "less_uniform"};
  const matrix rows = normal_matrix(N, D + 1);
  for (size_t k = 0; k < sizeof methods / sizeof methods[0]; k++) {
    check_sketch(methods[k], rows);
  }
  const view all = view_of_matrix(rows);
  const design data = design_of_view(&all, 1);
  const sketcher source = sketcher_of(&data, "sparse_sign", 10 * D);
  check_fit("an exact fit", rows, lsq_direct(&data, EIGHT_DIGITS));
  check_fit("a preconditioned fit", rows, lsq_preconditioned(&source, (stopping_rule){1e-12, 100}));
  check_absorb(matrix_cols(rows, 0, 1));
}
