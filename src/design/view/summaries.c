/* What each column or each row of a view comes to: its moments, its norm, its largest value, and
 * whether it is finite. */
#include <math.h>

#include "design/block/block.h"

static double weight_total(const view *a) {
  return a->row_scale ? dot(a->n_rows, row_scales(a), row_scales(a)) : a->n_rows;
}

/* The corrected two-pass algorithm, which is exact for a constant column. */
static void part_moments(const view *part, double total, double *mean, double *squares) {
  const double share = total > 0 ? 1 / total : 0;
  const work_mark mark = work_here();
  const matrix sums = matrix_new(part->n_cols, 2);
  matrix_clear(matrix_at(mean, part->n_cols, 1));
  for (int round = 0; round < 2; round++) {
    kind_of(part)->column_sums(part, mean, total, sums);
    axpy(part->n_cols, share, sums.data, mean);
  }
  for (int j = 0; j < part->n_cols; j++) {
    squares[j] = fmax(column(sums, 1)[j] - sums.data[j] * sums.data[j] * share, 0);
  }
  work_release(mark);
}

/* Dense columns go a few at a time, so that the second pass may find them in the cache. */
double view_moments(const view *a, double *mean, double *squares) {
  enum { CACHED_CELLS = 1 << 20 };
  const double total = weight_total(a);
  EACH_PART (part, a) {
    const int batch = kind_of(&part)->skips_zeros
                          ? part.n_cols
                          : max_int(CACHED_CELLS / max_int(a->n_rows, 1), current.max_threads);
    for (int k = 0; k < block_count(part.n_cols, batch); k++) {
      const view some = view_cols(&part, k * batch, block_length(part.n_cols, batch, k * batch));
      part_moments(&some, total, mean + place_in(a, &some), squares + place_in(a, &some));
    }
  }
  return total;
}

static void stored_column_squares(const view *a, double *out) {
  const matrix sums = matrix_new(a->n_cols, 2);
  const double *center = a->center ? centers(a) : work_zeros(a->n_cols);
  const double total = weight_total(a);
  EACH_PART (part, a) {
    const int j = place_in(a, &part);
    kind_of(&part)->column_sums(&part, center + j, total, matrix_rows(sums, j, part.n_cols));
  }
  for (int j = 0; j < a->n_cols; j++) {
    out[j] = column(sums, 1)[j] * scale_of(a, j) * scale_of(a, j);
  }
}

static void stored_row_squares(const view *a, double *out) {
  const view plain = view_unweighted(a);
  matrix_clear(matrix_at(out, a->n_rows, 1));
  EACH_PART (part, &plain) {
    kind_of(&part)->add_row_squares(&part, out);
  }
  for (int i = 0; i < a->n_rows; i++) {
    out[i] = out[i] < 0 ? 0 : out[i] * row_scale_of(a, i) * row_scale_of(a, i);
  }
}

void view_row_squares(const view *a, double *out) {
  const work_mark mark = work_here();
  if (a->transposed) {
    stored_column_squares(a, out);
  } else {
    stored_row_squares(a, out);
  }
  work_release(mark);
}

void view_peaks(const view *a, column_peak *out) {
  const work_mark mark = work_here();
  EACH_PART (part, a) {
    kind_of(&part)->peaks(&part, out + place_in(a, &part));
    work_release(mark);
  }
}

void view_check_finite(const view *a) {
  const work_mark mark = work_here();
  EACH_PART (part, a) {
    const cell_place bad = kind_of(&part)->first_bad_value(&part);
    if (bad.row >= 0) {
      fail_on(a->data->subject, "status_non_finite", a->first_row + bad.row + 1,
              part.first_col + bad.col + 1);
    }
    work_release(mark);
  }
}

void view_check_result(const view *a, matrix result) {
  if (!matrix_is_finite(result)) {
    view_check_finite(a);
    fail_on(a->data->subject, "status_overflow", 0, 0);
  }
}
