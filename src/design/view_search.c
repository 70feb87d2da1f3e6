/* Searching the columns of a view for values that stand out, or that are not finite. */
#include <math.h>

#include "design/view_columns.h"

static void note_value(double value, int row, column_peak *peak) {
  if (value * value > peak->square) {
    *peak = (column_peak){value * value, row};
  }
}

static column_peak peak_of(const view *a, int j) {
  column_peak peak = {0, 0};
  if (is_sparse_column(a, j)) {
    const nonzeros x = sparse_column(a, j, 0, a->n_rows);
    for (int e = 0; e < x.count; e++) {
      const int i = x.row[e] - a->first_row;
      note_value((x.value[e] - center_of(a, j)) * scale_of(a, j) * row_scale_of(a, i), i, &peak);
    }
    return peak;
  }
  double scratch[STRIP];
  for (int strip = 0; strip < block_count(a->n_rows, STRIP); strip++) {
    const int count = block_length(a->n_rows, STRIP, strip * STRIP);
    const double *x = view_column(a, j, strip * STRIP, count, scratch);
    for (int i = 0; i < count; i++) {
      note_value(x[i], strip * STRIP + i, &peak);
    }
  }
  return peak;
}

void view_peaks(const view *a, column_peak *out) {
  enum { BATCH = 16 };
  const int threads = thread_count(view_cost(a));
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
  if (is_sparse_column(a, j)) {
    const nonzeros x = sparse_column(a, j, 0, a->n_rows);
    for (int e = 0; e < x.count; e++) {
      if (!isfinite(x.value[e])) {
        return x.row[e] - a->first_row;
      }
    }
    return -1;
  }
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

void view_check_finite(const view *a) {
  const work_mark mark = work_here();
  int *bad_row = work_ints(a->n_cols);
  const int threads = thread_count(view_cost(a));
  PARALLEL(threads)
  for (int j = 0; j < a->n_cols; j++) {
    bad_row[j] = first_bad_row(a, j);
  }
  for (int j = 0; j < a->n_cols; j++) {
    if (bad_row[j] >= 0) {
      fail_on(a->data->subject, "non_finite", a->first_row + bad_row[j] + 1, a->first_col + j + 1);
    }
  }
  work_release(mark);
}

void view_check_result(const view *a, matrix result) {
  if (!matrix_is_finite(result)) {
    view_check_finite(a);
    fail_on(a->data->subject, "overflow", 0, 0);
  }
}
