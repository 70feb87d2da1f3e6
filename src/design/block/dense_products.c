/* Products of a dense part with one vector, which are a pass over it, or with many. */
#include <string.h>

#include "design/block/dense.h"
#include "linalg/products.h"

enum {
  BLOCK = 2048, /* rows per task */
  /* From this many vectors on, one matrix product is faster than a pass for each. */
  MANY_VECTORS = 3,
  /* Up to this many vectors, packing X would take longer than multiplying by it. */
  FEW_VECTORS = 16,
  /* The most values that are copied for the BLAS at a time. */
  BLAS_CELLS = 1 << 19
};

/* Points `columns` at the PANEL columns from j on, repeating the last to fill up. Returns how many
 * are real. */
static int panel_columns(const view *x, int j, int first, int count, double *scratch,
                         const double **columns) {
  const int width = block_length(x->n_cols, PANEL, j);
  columns[0] = stored_column(x, j, first, count, scratch);
  for (int c = 1; c < PANEL; c++) {
    columns[c] = c < width ? stored_column(x, j + c, first, count, scratch + (size_t)c * count)
                           : columns[c - 1];
  }
  return width;
}

void add_strip_product(const view *x, int first, int count, const double *v, double *scratch,
                       double *out) {
  for (int j = 0; j < x->n_cols; j += PANEL) {
    const double *columns[PANEL];
    double weight[PANEL] = {0};
    memcpy(weight, v + j, panel_columns(x, j, first, count, scratch, columns) * sizeof(double));
    kernels()->combine(columns, weight, count, out);
  }
}

/* Backwards, because add_strip_product() has just left the last columns in the cache. */
void add_strip_crossprod(const view *x, int first, int count, const double *y, double *scratch,
                         double *out) {
  for (int j = (block_count(x->n_cols, PANEL) - 1) * PANEL; j >= 0; j -= PANEL) {
    const double *columns[PANEL];
    double sums[PANEL];
    const int width = panel_columns(x, j, first, count, scratch, columns);
    kernels()->dots(columns, y, count, sums);
    for (int c = 0; c < width; c++) {
      out[j + c] += sums[c];
    }
  }
}

static void vector_product(const view *x, const double *v, double *out) {
  const int threads = thread_count(view_cost(x));
  double *scratch = work_doubles((size_t)threads * PANEL * BLOCK);
  PARALLEL(threads)
  for (int k = 0; k < block_count(x->n_rows, BLOCK); k++) {
    const int first = k * BLOCK;
    add_strip_product(x, first, block_length(x->n_rows, BLOCK, first), v,
                      scratch + (size_t)thread_id() * PANEL * BLOCK, out + first);
  }
}

static void vector_crossprod(const view *x, const double *y, double *out) {
  const int threads = thread_count(view_cost(x));
  double *scratch = work_doubles((size_t)threads * PANEL * BLOCK);
  PARALLEL(threads)
  for (int p = 0; p < block_count(x->n_cols, PANEL); p++) {
    const int j = p * PANEL;
    const view panel = view_cols(x, j, block_length(x->n_cols, PANEL, j));
    for (int k = 0; k < block_count(x->n_rows, BLOCK); k++) {
      const int first = k * BLOCK;
      add_strip_crossprod(&panel, first, block_length(x->n_rows, BLOCK, first), y + first,
                          scratch + (size_t)thread_id() * PANEL * BLOCK, out + j);
    }
  }
}

/* The rows of b in runs of PANEL, as combine_many() takes them, with zeros after the last. */
static matrix weights_by_panel(matrix b) {
  const matrix weights = matrix_zeros(PANEL * b.cols, block_count(b.rows, PANEL));
  for (int k = 0; k < b.cols; k++) {
    for (int j = 0; j < b.rows; j++) {
      column(weights, j / PANEL)[k * PANEL + j % PANEL] = column(b, k)[j];
    }
  }
  return weights;
}

/* One pass, during which a block of the result stays in the cache. Its columns are padded by a
 * cache line, since otherwise they would all compete for the same few cache sets. */
static void narrow_product(const view *x, matrix b, matrix out) {
  enum { ROWS = 1024 };
  const matrix weights = weights_by_panel(b);
  const int threads = thread_count(view_cost(x) * (1 + b.cols / 16.0));
  const matrix room = matrix_new(ROWS + PANEL, threads * (b.cols + PANEL));
  PARALLEL(threads)
  for (int k = 0; k < block_count(x->n_rows, ROWS); k++) {
    const int first = k * ROWS;
    const int count = block_length(x->n_rows, ROWS, first);
    const matrix sums = matrix_part(room, 0, thread_id() * (b.cols + PANEL), count, b.cols);
    matrix_clear(sums);
    for (int p = 0; p < weights.cols; p++) {
      const double *columns[PANEL];
      const double *ahead[PANEL];
      panel_columns(x, p * PANEL, first, count, column(sums, b.cols), columns);
      for (int c = 0; c < PANEL; c++) {
        const double *next = column_address(x, min_int((p + 1) * PANEL + c, x->n_cols - 1));
        ahead[c] = next ? next + first : columns[c];
      }
      kernels()->combine_many(columns, column(weights, p), b.cols, count, ahead, sums.data,
                              sums.stride);
    }
    matrix_add(1, sums, matrix_rows(out, first, count));
  }
  checkpoint();
}

static void blas_product(const view *x, orientation as, matrix b, matrix out) {
  const bool in_place = is_stored_matrix(x);
  const int rows =
      min_int(x->n_rows, max_int((in_place ? 64 * BLAS_CELLS : BLAS_CELLS) / x->n_cols, 64));
  const matrix scratch = matrix_new(in_place ? 0 : rows, x->n_cols);
  for (int k = 0; k < block_count(x->n_rows, rows); k++) {
    const int first = k * rows;
    const view part = view_rows(x, first, block_length(x->n_rows, rows, first));
    const matrix block = as_matrix(&part, scratch);
    if (as == TRANSPOSED) {
      add_product(1, block, TRANSPOSED, matrix_rows(b, first, block.rows), AS_IS, out);
    } else {
      add_product(1, block, AS_IS, b, AS_IS, matrix_rows(out, first, block.rows));
    }
    checkpoint();
  }
}

static void matrix_product(const view *x, orientation as, matrix b, matrix out) {
  if (kernels_multiply(out.rows, out.cols, b.rows)) {
    const operand left = as_operand(x);
    const operand right = operand_of(&b);
    packed_product(1, &left, as, &right, AS_IS, out);
    return;
  }
  for (view run = blas_run_at(x, 0); run.n_cols > 0;
       run = blas_run_at(x, place_in(x, &run) + run.n_cols)) {
    const int j = place_in(x, &run);
    blas_product(&run, as, as == AS_IS ? matrix_rows(b, j, run.n_cols) : b,
                 as == AS_IS ? out : matrix_rows(out, j, run.n_cols));
  }
}

void dense_multiply(const view *x, matrix b, matrix out) {
  if (b.cols > 1 && b.cols <= FEW_VECTORS && current.products != PRODUCTS_BLAS) {
    narrow_product(x, b, out);
  } else if (b.cols >= MANY_VECTORS) {
    matrix_product(x, AS_IS, b, out);
  } else {
    for (int c = 0; c < b.cols; c++) {
      vector_product(x, column(b, c), column(out, c));
    }
  }
}

void dense_crossprod(const view *x, matrix b, matrix out) {
  if (b.cols >= MANY_VECTORS) {
    matrix_product(x, TRANSPOSED, b, out);
    return;
  }
  for (int c = 0; c < b.cols; c++) {
    vector_crossprod(x, column(b, c), column(out, c));
  }
}
