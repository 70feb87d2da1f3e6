#include "design/passes.h"

/* Squares may overflow where the data do not; the caller then turns to design_triangle(). */
static void add_to_gram(const view *block, const pass *request, matrix sum) {
  (void)request;
  view_add_gram(block, sum);
  const matrix diagonal = {sum.data, 1, sum.cols, sum.stride + 1};
  if (!matrix_is_finite(diagonal)) {
    view_check_finite(block);
  }
}

const verb gram_verb = {"gram", add_to_gram, NULL};

matrix design_upper_gram(const design *data) {
  return design_run(data, &(pass){.verb = &gram_verb}, data->n_cols, data->n_cols);
}

matrix design_gram(const design *data) {
  const matrix sum = design_upper_gram(data);
  matrix_symmetrize(sum);
  return sum;
}

static void add_squares(const void *context, int first, int count, double *t, double *totals) {
  (void)context;
  (void)first;
  totals[0] += dot(count, t, t);
}

static void add_to_normal(const view *block, const pass *request, matrix sum) {
  view_sweep(block, request->inputs[0], add_squares, NULL, 1, sum.data);
  view_check_result(block, sum);
}

const verb normal_verb = {"normal", add_to_normal, NULL};

matrix design_normal(const design *data, matrix v) {
  return design_run(data, &(pass){.verb = &normal_verb, .inputs = {v}}, data->n_cols + 1, 1);
}

static void add_to_product_gram(const view *block, const pass *request, matrix sum) {
  enum {
    PRODUCT_CELLS = 1 << 19
  }; /* 4 MB of products, which stay in the cache until they are squared. */
  const matrix b = request->inputs[0];
  const int height = view_height(block);
  const int rows = max_int(min_int(height, PRODUCT_CELLS / max_int(b.cols, 1)), 1);
  const matrix scratch = matrix_new(rows, b.cols);
  for (int k = 0; k < block_count(height, rows); k++) {
    const view part = view_rows(block, k * rows, block_length(height, rows, k * rows));
    const matrix result = matrix_rows(scratch, 0, view_height(&part));
    view_multiply(&part, b, result);
    if (b.cols == 1) {
      sum.data[0] += dot(result.rows, result.data, result.data);
    } else {
      add_gram(result, AS_IS, sum);
    }
  }
  view_check_result(block, sum);
}

const verb product_gram_verb = {"product_gram", add_to_product_gram, NULL};

matrix design_product_gram(const design *data, matrix b) {
  const matrix sum =
      design_run(data, &(pass){.verb = &product_gram_verb, .inputs = {b}}, b.cols, b.cols);
  matrix_symmetrize(sum);
  return sum;
}

/* The columns are the means and the sums of squares; the last row starts with the total weight.
 * Two groups combine by the formula of Chan, Golub and LeVeque. */
static void merge_moments(const pass *request, matrix part, matrix sum) {
  (void)request;
  const int d = sum.rows - 1;
  const double before = sum.data[d];
  const double share = part.data[d] > 0 ? part.data[d] / (before + part.data[d]) : 0;
  for (int j = 0; j < d; j++) {
    const double gap = part.data[j] - sum.data[j];
    sum.data[j] += share * gap;
    column(sum, 1)[j] += column(part, 1)[j] + before * share * gap * gap;
  }
  sum.data[d] += part.data[d];
}

static void add_to_moments(const view *block, const pass *request, matrix sum) {
  const matrix part = matrix_zeros(sum.rows, 2);
  part.data[sum.rows - 1] = view_moments(block, part.data, column(part, 1));
  view_check_result(block, part);
  merge_moments(request, part, sum);
}

const verb moments_verb = {"moments", add_to_moments, merge_moments};

column_moments design_moments(const design *data) {
  const int d = data->n_cols;
  const matrix sum = design_run(data, &(pass){.verb = &moments_verb}, d + 1, 2);
  return (column_moments){matrix_at(sum.data, d, 1), matrix_at(column(sum, 1), d, 1), sum.data[d]};
}
