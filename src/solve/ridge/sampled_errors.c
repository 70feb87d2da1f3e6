/* The estimated test errors of some rows, whose quantiles give prediction intervals. */
#include <math.h>

#include "solve/ridge/ridge.h"

/* Cuts the rows of positive weight into `count` equal runs, and takes one row from each. Its place
 * in the run follows multiples of the golden ratio, so that it cannot fall in step with a period in
 * the data. */
static int *spread_rows(const view *a, double observations, int count) {
  int *rows = work_ints(count);
  double seen = 0;
  for (int i = 0, k = 0; k < count; i++) {
    seen += !a->row_scale || a->row_scale[i] != 0;
    const double start = floor(k * observations / count);
    const double length = floor((k + 1) * observations / count) - start;
    if (seen > start + floor(length * fmod(k * 0.6180339887498949, 1))) {
      rows[k++] = i;
    }
  }
  return rows;
}

/* A compressed problem has no errors for single rows, so they are computed from the data. */
static void recompute_errors(const ridge_path *path, const int *rows, matrix out) {
  const ridge_problem *problem = path->problem;
  for (int first = 0; first < out.rows; first += ROW_BLOCK) {
    const work_mark mark = work_here();
    const matrix errors = matrix_rows(out, first, block_length(out.rows, ROW_BLOCK, first));
    const matrix data = view_gather(&problem->data.memory, rows + first, errors.rows);
    add_product(-1, matrix_cols(data, problem->intercept, problem->x.n_cols), AS_IS,
                matrix_cols(path->coefficients, 0, out.cols), AS_IS, errors);
    for (int l = 0; l < out.cols; l++) {
      axpy(errors.rows, 1, column(data, data.cols - 1), column(errors, l));
      matrix_scale(1 / error_divisor(path, path->df[l]), matrix_cols(errors, l, 1));
    }
    work_release(mark);
  }
}

static void recompute_left_out(const ridge_path *path, const int *rows, matrix out) {
  const view *data = &path->problem->data.memory;
  for (int first = 0; first < out.rows; first += ROW_BLOCK) {
    const work_mark mark = work_here();
    const int count = block_length(out.rows, ROW_BLOCK, first);
    const view block = view_of_matrix(view_gather(data, rows + first, count));
    double *root_weight = work_doubles(count);
    for (int k = 0; k < count; k++) {
      root_weight[k] = data->row_scale ? data->row_scale[rows[first + k]] : 1;
    }
    ridge_rows gathered = rows_of_block(&block, intercept_share(path->problem));
    gathered.root_weight = root_weight;
    add_left_out(&path->bases, &gathered, path->grid, matrix_rows(out, first, count),
                 work_zeros(out.cols));
    work_release(mark);
  }
}

matrix ridge_sampled_errors(const ridge_path *path, int limit) {
  const ridge_problem *problem = path->problem;
  if (is_streamed(&problem->data)) {
    return matrix_new(0, path->grid.count);
  }
  const matrix out = matrix_zeros((int)fmin(problem->observations, limit), path->grid.count);
  const int *rows = spread_rows(&problem->data.memory, problem->observations, out.rows);
  if (path->bases.members > 0) {
    recompute_left_out(path, rows, out);
  } else if (problem->compressed) {
    recompute_errors(path, rows, out);
  }
  for (int l = 0; !problem->compressed && l < out.cols; l++) {
    for (int k = 0; k < out.rows; k++) {
      column(out, l)[k] = column(path->errors, l)[rows[k]];
    }
  }
  matrix_scale(sqrt(problem->observations / problem->total_weight), out);
  return out;
}
