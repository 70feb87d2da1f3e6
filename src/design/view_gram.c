/* The Gram matrix of a view. */
#include "design/view_columns.h"
#include "design/view_sparse.h"

enum { BLOCK_CELLS = 1 << 19, BLOCK_NONZEROS = 1 << 21 };

/* Above this share of nonzeros, filling in the zeros for the BLAS is the faster way. */
static const double sparse_limit = 0.1;

/* Stored doubles go to the BLAS in place, and only the columns around them are computed. */
static void add_dense_gram(const view *a, matrix out) {
  const view x = upright(a);
  int edges[MAX_SEGMENTS + 1];
  const int n_segments = segment_edges(&x, edges);
  matrix blocks[MAX_SEGMENTS];
  for (int s = 0; s < n_segments; s++) {
    const view segment = view_cols(&x, edges[s], edges[s + 1] - edges[s]);
    blocks[s] = dense_block(&segment,
                            matrix_new(is_stored_matrix(&segment) ? 0 : x.n_rows, segment.n_cols));
    if (a->transposed) {
      add_gram(blocks[s], TRANSPOSED, out);
      continue;
    }
    const matrix strip = matrix_cols(out, edges[s], segment.n_cols);
    add_gram(blocks[s], AS_IS, matrix_rows(strip, edges[s], segment.n_cols));
    for (int t = 0; t < s; t++) {
      add_product(1, blocks[t], TRANSPOSED, blocks[s], AS_IS,
                  matrix_rows(strip, edges[t], blocks[t].cols));
    }
  }
}

/* With A = B - u v' and B sparse: A'A = B'B - z v' - v z', where z = B'u - (u'u / 2) v. */
static void subtract_centring(const view *a, const storage *columns, matrix out) {
  double *by_row = work_doubles(a->n_rows);
  double *by_col = work_doubles(a->n_cols);
  for (int i = 0; i < a->n_rows; i++) {
    by_row[i] = row_scale_of(a, i);
  }
  for (int j = 0; j < a->n_cols; j++) {
    by_col[j] = is_sparse_column(a, j) ? center_of(a, j) * scale_of(a, j) : 0;
  }
  const double *u = a->transposed ? by_col : by_row;
  const double *v = a->transposed ? by_row : by_col;
  double *z = work_zeros(out.cols);
  axpy(out.cols, -dot(view_height(a), u, u) / 2, v, z);
  for (int j = 0; j < out.cols; j++) {
    for (int e = columns->col_start[j]; e < columns->col_start[j + 1]; e++) {
      z[j] += columns->reals[e] * u[columns->row_index[e]];
    }
    axpy(j + 1, -v[j], z, column(out, j));
    axpy(j + 1, -z[j], v, column(out, j));
  }
}

static void add_sparse_gram(const view *a, matrix out) {
  const view stored = view_compressed(a);
  const view flipped = view_flipped(&stored);
  const storage *columns = a->transposed ? flipped.data : stored.data;
  const storage *rows = a->transposed ? stored.data : flipped.data;
  const int threads = thread_count(4 * view_cost(a));
  PARALLEL(threads)
  for (int j = 0; j < out.cols; j++) {
    double *sums = column(out, j);
    for (int e = columns->col_start[j]; e < columns->col_start[j + 1]; e++) {
      const int *range = rows->col_start + columns->row_index[e];
      for (int k = range[0]; k < range[1] && rows->row_index[k] <= j; k++) {
        sums[rows->row_index[k]] += columns->reals[e] * rows->reals[k];
      }
    }
  }
  if (a->center) {
    subtract_centring(a, columns, out);
  }
}

void view_add_gram(const view *a, matrix out) {
  const int height = view_height(a);
  const int width = view_width(a);
  if (height == 0 || width == 0) {
    return;
  }
  const double per_row = view_cost(a) / height;
  const bool sparse = view_is_sparse(a) && per_row < sparse_limit * width;
  const int cells =
      a->data->col_start || is_transformed(a) || !a->data->reals ? BLOCK_CELLS : 8 * BLOCK_CELLS;
  const int block =
      min_int(height, max_int(sparse ? (int)(BLOCK_NONZEROS / (per_row + 1)) : cells / width, 512));
  for (int k = 0; k < block_count(height, block); k++) {
    const work_mark mark = work_here();
    const view part = view_rows(a, k * block, block_length(height, block, k * block));
    if (sparse) {
      add_sparse_gram(&part, out);
    } else {
      add_dense_gram(&part, out);
    }
    work_release(mark);
    checkpoint();
  }
}
