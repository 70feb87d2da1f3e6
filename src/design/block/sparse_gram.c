/* The Gram matrix from the nonzero values alone. A batch of rows is copied twice, compressed by
 * column and by row, and each value of a column is multiplied by the others in its row. */
#include "design/block/sparse.h"
#include "design/view/sparse.h"

enum { BATCH_NONZEROS = 1 << 21 };

/* Above this share of nonzeros, filling in the zeros is the faster way. */
static const double sparse_limit = 0.1;

bool sparse_gram_pays(const view *a) { return view_cost(a) < sparse_limit * a->n_rows * a->n_cols; }

static void add_batch(const view *a, matrix out) {
  const view stored = view_compressed(a);
  const view flipped = view_flipped(&stored);
  const compressed columns = block_at(a->transposed ? &flipped : &stored, 0)->sparse;
  const compressed rows = block_at(a->transposed ? &stored : &flipped, 0)->sparse;
  const int threads = thread_count(4 * view_cost(a));
  PARALLEL(threads)
  for (int j = 0; j < out.cols; j++) {
    double *sums = column(out, j);
    for (int e = columns.start[j]; e < columns.start[j + 1]; e++) {
      const int *range = rows.start + columns.row[e];
      for (int k = range[0]; k < range[1] && rows.row[k] <= j; k++) {
        sums[rows.row[k]] += columns.value[e] * rows.value[k];
      }
    }
  }
}

void sparse_add_gram(const view *a, matrix out) {
  add_in_batches(add_batch, a, BATCH_NONZEROS / (view_cost(a) / view_height(a) + 1), out);
}
