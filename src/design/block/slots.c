/* Blocks with the same number of entries in every row, as hashed terms have. A product reads them
 * row by row. So the entries need no sorting by column, the loops have a fixed length that the
 * processor can predict, and the coefficients of frequent columns stay in the cache. */
#include <math.h>
#include <string.h>

#include "design/block/block.h"

typedef struct {
  const int *column;
  const double *value;
} row_entries;

static row_entries entries_of(const view *x, const slotted *slots, int row) {
  const size_t at = (size_t)(x->first_row + row) * slots->per_row;
  return (row_entries){slots->column + at, slots->value + at};
}

static double slots_cost(const view *x) {
  return (double)x->n_rows * block_at(x, 0)->slots.per_row;
}

/* Zeros, `width` for each column of the whole block and for the one past its last. */
static double *block_zeros(const view *x, int width) {
  return work_zeros(((size_t)block_at(x, 0)->n_cols + 1) * width);
}

static void vector_product(const view *x, const double *v, double *out) {
  const slotted *slots = &block_at(x, 0)->slots;
  double *padded = block_zeros(x, 1);
  memcpy(padded + offset_in_block(x), v, x->n_cols * sizeof(double));
  const int threads = thread_count(slots_cost(x));
  PARALLEL(threads)
  for (int k = 0; k < block_count(x->n_rows, STRIP); k++) {
    for (int i = k * STRIP; i < k * STRIP + block_length(x->n_rows, STRIP, k * STRIP); i++) {
      const row_entries row = entries_of(x, slots, i);
      double sum = 0;
      for (int e = 0; e < slots->per_row; e++) {
        sum += row.value[e] * padded[row.column[e]];
      }
      out[i] += sum;
    }
  }
}

static void vector_crossprod(const view *x, const double *y, double *out) {
  const slotted *slots = &block_at(x, 0)->slots;
  double *sums = block_zeros(x, 1);
  for (int i = 0; i < x->n_rows; i++) {
    const row_entries row = entries_of(x, slots, i);
    for (int e = 0; e < slots->per_row; e++) {
      sums[row.column[e]] += row.value[e] * y[i];
    }
  }
  axpy(x->n_cols, 1, sums + offset_in_block(x), out);
}

/* One panel's worth of b and out. `wide` is a panel with a row for each column of the block. */
static void panel_product(const view *x, orientation as, matrix b, matrix out, double *wide) {
  const slotted *slots = &block_at(x, 0)->slots;
  double *window = wide + (size_t)offset_in_block(x) * PANEL;
  memset(wide, 0, ((size_t)block_at(x, 0)->n_cols + 1) * PANEL * sizeof(double));
  for (int j = 0; as == AS_IS && j < x->n_cols; j++) {
    for (int c = 0; c < b.cols; c++) {
      window[(size_t)j * PANEL + c] = column(b, c)[j];
    }
  }
  for (int i = 0; i < x->n_rows; i++) {
    const row_entries row = entries_of(x, slots, i);
    double lanes[PANEL] = {0};
    if (as == AS_IS) {
      kernels()->gather(wide, row.column, 0, row.value, slots->per_row, lanes);
      for (int c = 0; c < b.cols; c++) {
        column(out, c)[i] += lanes[c];
      }
    } else {
      for (int c = 0; c < b.cols; c++) {
        lanes[c] = column(b, c)[i];
      }
      kernels()->scatter(lanes, row.column, 0, row.value, slots->per_row, wide);
    }
  }
  for (int j = 0; as == TRANSPOSED && j < x->n_cols; j++) {
    for (int c = 0; c < b.cols; c++) {
      column(out, c)[j] += window[(size_t)j * PANEL + c];
    }
  }
}

static void oriented_product(const view *x, orientation as, matrix b, matrix out) {
  if (b.cols == 1) {
    if (as == AS_IS) {
      vector_product(x, b.data, out.data);
    } else {
      vector_crossprod(x, b.data, out.data);
    }
    return;
  }
  const size_t length = ((size_t)block_at(x, 0)->n_cols + 1) * PANEL;
  const int n_panels = block_count(b.cols, PANEL);
  const int threads = min_int(thread_count(slots_cost(x) * b.cols), max_int(n_panels, 1));
  double *scratch = work_doubles(threads * length);
  PARALLEL(threads)
  for (int p = 0; p < n_panels; p++) {
    const int width = block_length(b.cols, PANEL, p * PANEL);
    panel_product(x, as, matrix_cols(b, p * PANEL, width), matrix_cols(out, p * PANEL, width),
                  scratch + thread_id() * length);
  }
}

static void multiply(const view *x, matrix b, matrix out) { oriented_product(x, AS_IS, b, out); }

static void crossprod(const view *x, matrix b, matrix out) {
  oriented_product(x, TRANSPOSED, b, out);
}

static cell_place first_bad_value(const view *x) {
  const slotted *slots = &block_at(x, 0)->slots;
  for (int i = 0; i < x->n_rows; i++) {
    const row_entries row = entries_of(x, slots, i);
    for (int e = 0; e < slots->per_row; e++) {
      const int j = row.column[e] - offset_in_block(x);
      if (!isfinite(row.value[e]) && j >= 0 && j < x->n_cols) {
        return (cell_place){i, j};
      }
    }
  }
  return NOWHERE;
}

const block_kind slots_kind = {.skips_zeros = true,
                               .cost = slots_cost,
                               .multiply = multiply,
                               .crossprod = crossprod,
                               .first_bad_value = first_bad_value};
