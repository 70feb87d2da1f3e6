#include "solve/glm/loss/loss.h"

#include "design/passes.h"

/* Dense rows should stay in the cache from one product to the next. Sparse ones are stored by
 * column, so each batch of them costs a visit to every column. */
int rows_at_a_time(const view *block, int n_vectors) {
  enum { CACHED_CELLS = 1 << 20, LEAST_ROWS = 512, SPARSE_CELLS = 1 << 22 };
  const int rows = view_is_dense(block) ? CACHED_CELLS / (block->n_cols + n_vectors)
                                        : max_int(SPARSE_CELLS / n_vectors, block->n_cols);
  return min_int(max_int(rows, LEAST_ROWS), max_int(block->n_rows, 1));
}

static void add_to_hessian_product(const view *block, const pass *request, matrix sum) {
  const matrix v = request->inputs[0];
  const int rows = rows_at_a_time(block, v.cols);
  const matrix image = matrix_new(rows, v.cols);
  const matrix back = matrix_new(v.rows, v.cols);
  for (int k = 0; k < block_count(block->n_rows, rows); k++) {
    const view part = view_rows(block, k * rows, block_length(block->n_rows, rows, k * rows));
    view_multiply(&part, v, matrix_rows(image, 0, part.n_rows));
    view_crossprod(&part, matrix_rows(image, 0, part.n_rows), back);
    matrix_add(1, back, sum);
    checkpoint();
  }
}

const verb hessian_product_verb = {"hessian_product", add_to_hessian_product, NULL};

matrix product_by_rows(const loss *self, const loss_hessian *h, matrix v) {
  (void)self;
  const pass request = {.verb = &hessian_product_verb, .inputs = {v}};
  return v.cols == 1 ? matrix_rows(design_normal(&h->rows, v), 0, v.rows)
                     : design_run(&h->rows, &request, v.rows, v.cols);
}
