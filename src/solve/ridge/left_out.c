/* Exact leave-one-out errors along a path. A compressed problem (problem.h) gives each member's
 * eigenvectors, but no longer has the rows. So one more pass over the data expresses each row in
 * those eigenvectors, where its fitted value and its leverage are plain sums. */
#include "solve/ridge/left_out.h"

#include <math.h>

#include "sketch/probes.h"

double intercept_share(const ridge_problem *problem) {
  return problem->intercept / problem->total_weight;
}

matrix root_weights(const ridge_problem *problem) {
  const matrix out = matrix_new(problem->y.rows, 1);
  for (int i = 0; i < out.rows; i++) {
    out.data[i] = problem->x.row_scale ? problem->x.row_scale[i] : 1;
  }
  return out;
}

ridge_rows rows_of_member(const ridge_problem *problem, const ridge_features *z) {
  return (ridge_rows){z->a, view_of_matrix(problem->y), problem->x.row_scale,
                      intercept_share(problem)};
}

ridge_rows rows_of_block(const view *block, double intercept_share) {
  const int intercept = intercept_share > 0;
  const int response = block->n_cols - 1;
  return (ridge_rows){
      view_cols(block, intercept, response - intercept), view_cols(block, response, 1),
      block->row_scale ? block->row_scale + block->first_row : NULL, intercept_share};
}

ridge_rows some_rows(const ridge_rows *rows, int first, int count) {
  return (ridge_rows){view_rows(&rows->x, first, count), view_rows(&rows->y, first, count),
                      rows->root_weight ? rows->root_weight + first : NULL, rows->intercept_share};
}

void leave_out(const ridge_rows *rows, matrix leverage, matrix errors) {
  for (int l = 0; l < errors.cols; l++) {
    for (int i = 0; i < errors.rows; i++) {
      const double root = rows->root_weight ? rows->root_weight[i] : 1;
      const double rest = 1 - column(leverage, l)[i] - rows->intercept_share * root * root;
      column(errors, l)[i] /= rest_or_nan(rest);
    }
  }
}

double sum_of_fourth_powers(matrix errors) {
  double sum = 0;
  for (int i = 0; i < errors.rows; i++) {
    const double square = errors.data[i] * errors.data[i];
    sum += square * square;
  }
  return sum;
}

member_bases bases_new(const ridge_problem *problem, int members, int size) {
  const double total = (double)members * min_int(size, problem->x.n_rows);
  work_require(8 * total * problem->x.n_cols);
  return (member_bases){members, matrix_zeros(problem->x.n_cols, (int)total),
                        matrix_zeros((int)total, 2)};
}

/* If u is a unit eigenvector of ZZ' with the eigenvalue s, then Z'u / sqrt(s) is one of Z'Z. */
static matrix right_vectors(const ridge_spectrum *spectrum) {
  if (!spectrum->dual) {
    return spectrum->vectors;
  }
  const matrix out = matrix_new(spectrum->z.count, spectrum->rank);
  features_crossprod(&spectrum->z, spectrum->vectors, out);
  for (int j = 0; j < out.cols; j++) {
    matrix_scale(1 / sqrt(spectrum->eigenvalues[j]), matrix_cols(out, j, 1));
  }
  return out;
}

void bases_set(const member_bases *bases, int member, const sketch_operator *op,
               const ridge_spectrum *spectrum, matrix y) {
  const int first = member * (bases->values.rows / bases->members);
  const matrix vectors = right_vectors(spectrum);
  const matrix zy = matrix_zeros(vectors.rows, 1);
  features_crossprod(&spectrum->z, y, zy);
  matrix_copy(op ? operator_adjoint(op, vectors, 0, op->n) : vectors,
              matrix_cols(bases->directions, first, spectrum->rank));
  for (int j = 0; j < spectrum->rank; j++) {
    column(bases->values, 0)[first + j] = spectrum->eigenvalues[j];
    column(bases->values, 1)[first + j] = dot(zy.rows, column(vectors, j), zy.data);
  }
}

static matrix member_errors(const ridge_rows *rows, matrix directions, matrix values,
                            ridge_grid grid) {
  const matrix along = matrix_new(rows->x.n_rows, directions.cols);
  const matrix errors = matrix_new(along.rows, grid.count);
  const matrix inverse = matrix_new(values.rows, grid.count);
  view_multiply(&rows->x, directions, along);
  view_fill(&rows->y, matrix_cols(errors, 0, 1));
  for (int l = 0; l < grid.count; l++) {
    for (int j = 0; j < values.rows; j++) {
      column(inverse, l)[j] = values.data[j] > 0 ? 1 / (values.data[j] + grid.lambda[l]) : 0;
    }
    if (l > 0) {
      matrix_copy(matrix_cols(errors, 0, 1), matrix_cols(errors, l, 1));
    }
  }
  const matrix coefficients = matrix_clone(inverse);
  matrix_scale_rows(column(values, 1), coefficients);
  add_product(-1, along, AS_IS, coefficients, AS_IS, errors);
  for (int j = 0; j < along.cols; j++) {
    matrix_scale_rows(column(along, j), matrix_cols(along, j, 1));
  }
  leave_out(rows, product(along, AS_IS, inverse, AS_IS), errors);
  return errors;
}

void add_left_out(const member_bases *bases, const ridge_rows *rows, ridge_grid grid, matrix out,
                  double *single) {
  const int run = bases->values.rows / bases->members;
  for (int k = 0; k < bases->members; k++) {
    const work_mark mark = work_here();
    const matrix errors = member_errors(rows, matrix_cols(bases->directions, k * run, run),
                                        matrix_rows(bases->values, k * run, run), grid);
    for (int l = 0; l < grid.count; l++) {
      single[l] += dot(errors.rows, column(errors, l), column(errors, l)) / bases->members;
    }
    matrix_add(1.0 / bases->members, errors, out);
    work_release(mark);
  }
}

typedef struct {
  double intercept_share;
  int members;
} left_out_settings;

static void add_to_sums(const view *block, const pass *request, matrix sum) {
  const left_out_settings *settings = request->settings;
  const member_bases bases = {settings->members, request->inputs[0], request->inputs[1]};
  const ridge_grid grid = {sum.rows, request->inputs[2].data};
  const ridge_rows all = rows_of_block(block, settings->intercept_share);
  for (int k = 0; k < block_count(block->n_rows, ROW_BLOCK); k++) {
    const work_mark mark = work_here();
    const int first = k * ROW_BLOCK;
    const matrix errors = matrix_zeros(block_length(block->n_rows, ROW_BLOCK, first), grid.count);
    const ridge_rows rows = some_rows(&all, first, errors.rows);
    add_left_out(&bases, &rows, grid, errors, column(sum, 1));
    for (int l = 0; l < grid.count; l++) {
      sum.data[l] += dot(errors.rows, column(errors, l), column(errors, l));
      column(sum, 2)[l] += sum_of_fourth_powers(matrix_cols(errors, l, 1));
    }
    work_release(mark);
    checkpoint();
  }
}

const verb left_out_verb = {"left_out", add_to_sums, NULL};

matrix left_out_sums(const ridge_problem *problem, const member_bases *bases, ridge_grid grid) {
  const left_out_settings settings = {intercept_share(problem), bases->members};
  const pass request = {&left_out_verb,
                        &settings,
                        sizeof settings,
                        {bases->directions, bases->values, matrix_at(grid.lambda, grid.count, 1)}};
  return design_run(&problem->data, &request, grid.count, 3);
}
