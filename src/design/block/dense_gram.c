/* The Gram matrix by matrix products, which fill in the zeros of any sparse or coded columns. */
#include "design/block/dense.h"
#include "linalg/products.h"

enum { BATCH_VALUES = 1 << 19 };

/* The BLAS reads columns of doubles where they are stored. Only the other columns are copied for
 * it. */
static void add_blas_gram(const view *a, matrix out) {
  const view x = upright(a);
  matrix *runs = work_alloc(x.data->n_blocks, sizeof(matrix));
  for (int s = 0, left = 0; left < x.n_cols; left += runs[s++].cols) {
    const view run = blas_run_at(&x, left);
    runs[s] = as_matrix(&run, matrix_new(is_stored_matrix(&run) ? 0 : x.n_rows, run.n_cols));
    if (a->transposed) {
      add_gram(runs[s], TRANSPOSED, out);
      continue;
    }
    add_gram(runs[s], AS_IS, matrix_part(out, left, left, run.n_cols, run.n_cols));
    for (int t = 0, top = 0; t < s; top += runs[t++].cols) {
      add_product(1, runs[t], TRANSPOSED, runs[s], AS_IS,
                  matrix_part(out, top, left, runs[t].cols, run.n_cols));
    }
  }
}

void dense_add_gram(const view *a, matrix out) {
  const view x = upright(a);
  const view middle = blas_run_at(&x, x.n_cols / 2);
  const bool in_place = is_stored_matrix(&middle);
  if (kernels_take_gram(view_width(a), view_height(a), in_place)) {
    const operand both = as_operand(a);
    packed_gram(1, &both, a->transposed ? TRANSPOSED : AS_IS, out);
  } else {
    add_in_batches(add_blas_gram, a, (in_place ? 8.0 : 1.0) * BATCH_VALUES / view_width(a), out);
  }
}
