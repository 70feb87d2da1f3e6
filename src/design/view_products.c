/* Products of a view with dense matrices. They are taken on X as stored, and the centre and scales
 * are applied to the small factor and to the result. */
#include <string.h>

#include "design/view_columns.h"

enum {
  BLOCK = 2048,        /* rows per task */
  MAX_STRIPES = 16,    /* partial sums; fixed, so that the thread count cannot change the total */
  BLAS_COLUMNS = 3,    /* from this many vectors on, the BLAS beats a pass for each */
  BLAS_CELLS = 1 << 19 /* of a block that is computed for the BLAS */
};

static double *thread_scratch(int threads, int rows) {
  return work_doubles((size_t)threads * PANEL * rows);
}

static double *own_scratch(double *scratch, int rows) {
  return scratch + (size_t)thread_id() * PANEL * rows;
}

/* Rows in each stripe, a multiple of `block`. */
static int stripe_rows(int n_rows, int block) {
  return max_int(block_count(block_count(n_rows, block), MAX_STRIPES), 1) * block;
}

static void add_columns_together(matrix parts, double *out) {
  for (int s = 0; s < parts.cols; s++) {
    axpy(parts.rows, 1, column(parts, s), out);
  }
}

static void dense_vector_product(const view *x, const double *v, double *out) {
  const int threads = thread_count(view_cost(x));
  double *scratch = thread_scratch(threads, BLOCK);
  PARALLEL(threads)
  for (int k = 0; k < block_count(x->n_rows, BLOCK); k++) {
    const int first = k * BLOCK;
    add_block_product(x, first, block_length(x->n_rows, BLOCK, first), v,
                      own_scratch(scratch, BLOCK), out + first);
  }
}

static void dense_vector_crossprod(const view *x, const double *y, double *out) {
  const int threads = thread_count(view_cost(x));
  double *scratch = thread_scratch(threads, BLOCK);
  PARALLEL(threads)
  for (int p = 0; p < block_count(x->n_cols, PANEL); p++) {
    const int j = p * PANEL;
    const view panel = view_cols(x, j, block_length(x->n_cols, PANEL, j));
    for (int k = 0; k < block_count(x->n_rows, BLOCK); k++) {
      const int first = k * BLOCK;
      add_block_crossprod(&panel, first, block_length(x->n_rows, BLOCK, first), y + first,
                          own_scratch(scratch, BLOCK), out + j);
    }
  }
}

static void blas_product(const view *x, orientation as, matrix b, matrix out) {
  const bool in_place = is_stored_matrix(x);
  const int rows =
      min_int(x->n_rows, max_int((in_place ? 64 * BLAS_CELLS : BLAS_CELLS) / x->n_cols, 64));
  const matrix scratch = matrix_new(in_place ? 0 : rows, x->n_cols);
  for (int k = 0; k < block_count(x->n_rows, rows); k++) {
    const int first = k * rows;
    const view part = view_rows(x, first, block_length(x->n_rows, rows, first));
    const matrix block = dense_block(&part, scratch);
    if (as == TRANSPOSED) {
      add_product(1, block, TRANSPOSED, matrix_rows(b, first, block.rows), AS_IS, out);
    } else {
      add_product(1, block, AS_IS, b, AS_IS, matrix_rows(out, first, block.rows));
    }
    checkpoint();
  }
}

static void sparse_vector_product(const view *x, const double *v, double *out) {
  const int threads = thread_count(view_cost(x));
  const int stripe = x->n_rows / threads + 1;
  PARALLEL(threads)
  for (int s = 0; s < block_count(x->n_rows, stripe); s++) {
    const int count = block_length(x->n_rows, stripe, s * stripe);
    for (int j = 0; j < x->n_cols; j++) {
      const nonzeros stored = sparse_column(x, j, s * stripe, count);
      for (int e = 0; e < stored.count; e++) {
        out[stored.row[e] - x->first_row] += v[j] * stored.value[e];
      }
    }
  }
}

static void sparse_vector_crossprod(const view *x, const double *y, double *out) {
  const int threads = thread_count(view_cost(x));
  const int batch = x->n_cols / (16 * threads) + 1;
  PARALLEL(threads)
  for (int k = 0; k < block_count(x->n_cols, batch); k++) {
    for (int j = k * batch; j < k * batch + block_length(x->n_cols, batch, k * batch); j++) {
      const nonzeros stored = sparse_column(x, j, 0, x->n_rows);
      double sum = 0;
      for (int e = 0; e < stored.count; e++) {
        sum += stored.value[e] * y[stored.row[e] - x->first_row];
      }
      out[j] += sum;
    }
  }
}

/* One panel's worth of b and out. `tall` holds a panel with a row for each row of X. */
static void sparse_panel_product(const view *x, orientation as, matrix b, matrix out,
                                 double *tall) {
  if (as == TRANSPOSED) {
    const double *columns[PANEL];
    for (int c = 0; c < PANEL; c++) {
      columns[c] = column(b, min_int(c, b.cols - 1));
    }
    kernels()->interleave(columns, x->n_rows, tall);
  } else {
    memset(tall, 0, (size_t)x->n_rows * PANEL * sizeof(double));
  }
  for (int j = 0; j < x->n_cols; j++) {
    const nonzeros stored = sparse_column(x, j, 0, x->n_rows);
    double row[PANEL] = {0};
    if (as == TRANSPOSED) {
      kernels()->gather(tall, stored.row, x->first_row, stored.value, stored.count, row);
      for (int c = 0; c < b.cols; c++) {
        column(out, c)[j] += row[c];
      }
    } else {
      for (int c = 0; c < b.cols; c++) {
        row[c] = column(b, c)[j];
      }
      kernels()->scatter(row, stored.row, x->first_row, stored.value, stored.count, tall);
    }
  }
  for (int i = 0; as == AS_IS && i < x->n_rows; i++) {
    for (int c = 0; c < b.cols; c++) {
      column(out, c)[i] += tall[(size_t)i * PANEL + c];
    }
  }
}

static void sparse_product(const view *x, orientation as, matrix b, matrix out) {
  const int n_panels = block_count(b.cols, PANEL);
  const int threads = min_int(thread_count(view_cost(x) * b.cols), n_panels);
  double *scratch = thread_scratch(threads, x->n_rows);
  PARALLEL(threads)
  for (int p = 0; p < n_panels; p++) {
    const int width = block_length(b.cols, PANEL, p * PANEL);
    sparse_panel_product(x, as, matrix_cols(b, p * PANEL, width),
                         matrix_cols(out, p * PANEL, width), own_scratch(scratch, x->n_rows));
  }
}

/* out += X b or X' b, for columns that are all sparse or all dense. */
static void add_segment_product(const view *x, orientation as, matrix b, matrix out) {
  const bool sparse = view_is_sparse(x);
  if (b.cols >= BLAS_COLUMNS) {
    (sparse ? sparse_product : blas_product)(x, as, b, out);
    return;
  }
  for (int c = 0; c < b.cols; c++) {
    if (as == TRANSPOSED) {
      (sparse ? sparse_vector_crossprod : dense_vector_crossprod)(x, column(b, c), column(out, c));
    } else {
      (sparse ? sparse_vector_product : dense_vector_product)(x, column(b, c), column(out, c));
    }
  }
}

static void stored_product(const view *a, orientation as, matrix b, matrix out) {
  const view x = bare(a);
  int edges[MAX_SEGMENTS + 1] = {0, x.n_cols};
  const int n_segments =
      view_is_sparse(&x) || b.cols >= BLAS_COLUMNS ? segment_edges(&x, edges) : 1;
  matrix_clear(out);
  for (int s = 0; x.n_rows > 0 && s < n_segments; s++) {
    const view segment = view_cols(&x, edges[s], edges[s + 1] - edges[s]);
    if (as == TRANSPOSED) {
      add_segment_product(&segment, as, b, matrix_rows(out, edges[s], segment.n_cols));
    } else {
      add_segment_product(&segment, as, matrix_rows(b, edges[s], segment.n_cols), out);
    }
  }
}

static matrix scaled_rows(const double *weight, matrix b) {
  const matrix out = weight ? matrix_clone(b) : b;
  matrix_scale_rows(weight, out);
  return out;
}

static const double *col_scales(const view *a) {
  return a->col_scale ? a->col_scale + a->first_col : NULL;
}

static double center_shift(const view *a, const double *scaled) {
  return a->center ? dot(a->n_cols, a->center + a->first_col, scaled) : 0;
}

static double sum_of(int n, const double *x) {
  double total = 0;
  SIMD_SUM(total)
  for (int i = 0; i < n; i++) {
    total += x[i];
  }
  return total;
}

/* From X'y and the sum of y, makes the same product for the centred and scaled columns. */
static void finish_crossprod(const view *a, double y_sum, double *out) {
  if (a->center) {
    axpy(a->n_cols, -y_sum, a->center + a->first_col, out);
  }
  matrix_scale_rows(col_scales(a), matrix_at(out, a->n_cols, 1));
}

static void oriented_product(const view *a, orientation as, matrix b, matrix out) {
  const work_mark mark = work_here();
  const matrix scaled = scaled_rows(as == TRANSPOSED ? row_scales(a) : col_scales(a), b);
  stored_product(a, as, scaled, out);
  for (int c = 0; c < b.cols; c++) {
    double *result = column(out, c);
    if (as == TRANSPOSED) {
      finish_crossprod(a, a->center ? sum_of(b.rows, column(scaled, c)) : 0, result);
    } else if (a->center || a->row_scale) {
      kernels()->affine(result, center_shift(a, column(scaled, c)), 1, row_scales(a), a->n_rows,
                        result);
    }
  }
  work_release(mark);
}

void view_multiply(const view *a, matrix b, matrix out) {
  oriented_product(a, a->transposed ? TRANSPOSED : AS_IS, b, out);
}

void view_crossprod(const view *a, matrix b, matrix out) {
  oriented_product(a, a->transposed ? AS_IS : TRANSPOSED, b, out);
}

/* Sparse columns have no blocks of rows worth keeping in the cache, so this makes two passes. */
static void sparse_sweep(const view *a, matrix v, row_function *f, const void *context,
                         int n_totals, double *out) {
  const matrix t = matrix_new(a->n_rows, 1);
  const matrix result = matrix_new(a->n_cols, 1);
  const int stripe = stripe_rows(a->n_rows, BLOCK);
  const matrix totals = matrix_zeros(n_totals, block_count(a->n_rows, stripe));
  const int threads = thread_count(4.0 * a->n_rows);
  view_multiply(a, v, t);
  PARALLEL(threads)
  for (int s = 0; s < totals.cols; s++) {
    const int first = s * stripe;
    f(context, first, block_length(a->n_rows, stripe, first), t.data + first, column(totals, s));
  }
  view_crossprod(a, t, result);
  axpy(a->n_cols, 1, result.data, out);
  add_columns_together(totals, out + a->n_cols);
}

static void dense_sweep(const view *a, matrix v, row_function *f, const void *context, int n_totals,
                        double *out) {
  /* A block should stay in the cache, but short pieces of columns stream badly from memory. */
  const int block =
      min_int(max_int((1 << 16) / max_int(a->n_cols, 1) / PANEL * PANEL, 1024), BLOCK);
  const int stripe = stripe_rows(a->n_rows, block);
  const matrix sums = matrix_zeros(a->n_cols + n_totals, block_count(a->n_rows, stripe));
  const double *scaled = scaled_rows(col_scales(a), v).data;
  const double shift = center_shift(a, scaled);
  const int threads = thread_count(view_cost(a));
  double *scratch = thread_scratch(threads, block);
  PARALLEL(threads)
  for (int s = 0; s < sums.cols; s++) {
    const int end = s * stripe + block_length(a->n_rows, stripe, s * stripe);
    double t_sum = 0;
    for (int first = s * stripe; first < end; first += block_length(end, block, first)) {
      const int count = block_length(end, block, first);
      const double *weight = a->row_scale ? row_scales(a) + first : NULL;
      double t[BLOCK];
      memset(t, 0, count * sizeof(double));
      add_block_product(a, first, count, scaled, own_scratch(scratch, block), t);
      kernels()->affine(t, shift, 1, weight, count, t);
      f(context, first, count, t, column(sums, s) + a->n_cols);
      matrix_scale_rows(weight, matrix_at(t, count, 1));
      t_sum += sum_of(count, t);
      add_block_crossprod(a, first, count, t, own_scratch(scratch, block), column(sums, s));
    }
    finish_crossprod(a, t_sum, column(sums, s));
  }
  add_columns_together(sums, out);
}

void view_sweep(const view *a, matrix v, row_function *f, const void *context, int n_totals,
                double *out) {
  const work_mark mark = work_here();
  (view_is_sparse(a) ? sparse_sweep : dense_sweep)(a, v, f, context, n_totals, out);
  work_release(mark);
  checkpoint();
}
