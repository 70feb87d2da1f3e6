/* Dense blocks: a matrix, or columns that are products of variables. */
#include "design/block/dense.h"

#include <math.h>

/* Columns for each task of a thread. */
enum { BATCH = 16 };

view view_of_matrix(matrix a) {
  column_block *only = work_alloc(1, sizeof(column_block));
  *only = (column_block){&dense_kind, .n_cols = a.cols, .cells.reals = a.data, .stride = a.stride};
  return view_of_storage(storage_of(only, 1, a.rows, NULL));
}

view ones_beside(const view *a) {
  static const dense_column one = {NULL, 0};
  column_block *only = work_alloc(1, sizeof(column_block));
  *only = (column_block){&dense_kind, .n_cols = 1, .columns = &one};
  return (view){.data = storage_of(only, 1, a->data->n_rows, NULL),
                .first_row = a->first_row,
                .n_rows = a->n_rows,
                .n_cols = 1,
                .row_scale = a->row_scale};
}

static const double *read_dense(const column_block *b, int j, int top, const int *rows, int count,
                                double *scratch) {
  const size_t offset = (size_t)j * (size_t)b->stride;
  const data_vector single = {.reals = b->cells.reals ? b->cells.reals + offset : NULL,
                              .integers = b->cells.integers ? b->cells.integers + offset : NULL};
  const dense_column x = b->columns ? b->columns[j] : (dense_column){&single, 1};
  if (x.n_vectors == 1 && x.vectors->reals && !rows) {
    return x.vectors->reals + top;
  }
  if (x.n_vectors == 0) {
    SIMD
    for (int i = 0; i < count; i++) {
      scratch[i] = 1;
    }
  }
  for (int k = 0; k < x.n_vectors; k++) {
    read_vector(x.vectors[k], top, rows, count, k > 0, scratch);
  }
  return scratch;
}

static double cell_cost(const view *a) { return (double)a->n_rows * a->n_cols; }

void dense_column_sums(const view *a, const double *center, double total, matrix sums) {
  (void)total;
  const int threads = thread_count(cell_cost(a));
  PARALLEL(threads)
  for (int j = 0; j < a->n_cols; j++) {
    double scratch[STRIP];
    double found[2] = {0, 0};
    for (int strip = 0; strip < block_count(a->n_rows, STRIP); strip++) {
      const int first = strip * STRIP;
      const int count = block_length(a->n_rows, STRIP, first);
      const double *root = a->row_scale ? row_scales(a) + first : NULL;
      kernels()->moments(stored_column(a, j, first, count, scratch), center[j], root, count, found);
    }
    column(sums, 0)[j] = found[0];
    column(sums, 1)[j] = found[1];
  }
}

static void add_row_squares(const view *a, double *out) {
  enum { ROWS = 4 * STRIP };
  const int threads = thread_count(cell_cost(a));
  PARALLEL(threads)
  for (int k = 0; k < block_count(a->n_rows, ROWS); k++) {
    const int first = k * ROWS;
    const int count = block_length(a->n_rows, ROWS, first);
    double scratch[ROWS];
    for (int j = 0; j < a->n_cols; j++) {
      const double *x = view_column(a, j, first, count, scratch);
      SIMD
      for (int i = 0; i < count; i++) {
        out[first + i] += x[i] * x[i];
      }
    }
  }
}

static column_peak peak_of(const view *a, int j) {
  column_peak peak = {0, 0};
  double scratch[STRIP];
  for (int strip = 0; strip < block_count(a->n_rows, STRIP); strip++) {
    const int count = block_length(a->n_rows, STRIP, strip * STRIP);
    const double *x = view_column(a, j, strip * STRIP, count, scratch);
    for (int i = 0; i < count; i++) {
      note_peak(x[i], strip * STRIP + i, &peak);
    }
  }
  return peak;
}

static void peaks(const view *a, column_peak *out) {
  const int threads = thread_count(cell_cost(a));
  PARALLEL(threads)
  for (int batch = 0; batch < block_count(a->n_cols, BATCH); batch++) {
    const int first = batch * BATCH;
    for (int j = first; j < first + block_length(a->n_cols, BATCH, first); j++) {
      out[j] = peak_of(a, j);
    }
  }
}

/* The first row of column j whose value is not finite, or -1. */
static int first_bad_row(const view *a, int j) {
  double scratch[STRIP];
  for (int strip = 0; strip < block_count(a->n_rows, STRIP); strip++) {
    const int count = block_length(a->n_rows, STRIP, strip * STRIP);
    const double *x = stored_column(a, j, strip * STRIP, count, scratch);
    const bool suspect = !isfinite(dot(count, x, x));
    for (int i = 0; suspect && i < count; i++) {
      if (!isfinite(x[i])) {
        return strip * STRIP + i;
      }
    }
  }
  return -1;
}

cell_place dense_first_bad_value(const view *a) {
  int *bad_row = work_ints(a->n_cols);
  const int threads = thread_count(cell_cost(a));
  PARALLEL(threads)
  for (int j = 0; j < a->n_cols; j++) {
    bad_row[j] = first_bad_row(a, j);
  }
  for (int j = 0; j < a->n_cols; j++) {
    if (bad_row[j] >= 0) {
      return (cell_place){bad_row[j], j};
    }
  }
  return NOWHERE;
}

const block_kind dense_kind = {.read = read_dense,
                               .cost = cell_cost,
                               .multiply = dense_multiply,
                               .crossprod = dense_crossprod,
                               .sketch_rows = dense_sketch_rows,
                               .sketch_columns = dense_sketch_columns,
                               .sign_rows = dense_sign_rows,
                               .sign_columns = dense_sign_columns,
                               .add_gram = dense_add_gram,
                               .column_sums = dense_column_sums,
                               .add_row_squares = add_row_squares,
                               .peaks = peaks,
                               .first_bad_value = dense_first_bad_value};
