/* The quadratic form a'V a of each row a of a view, such as its variance or its leverage. For two
 * coded terms with the contrasts C and D, a row's share is one entry of the table C V D'. The other
 * columns go through a matrix product. */
#include "design/block/coded_split.h"

static void add_rest_forms(const split_view *a, matrix v, double *out) {
  const int count = a->rest.n_cols;
  const matrix b = matrix_zeros(v.rows, count);
  for (int k = 0; k < count; k++) {
    axpy(v.rows, 2, column(v, a->rest_place[k]), column(b, k));
    for (int l = 0; l < count; l++) {
      column(b, k)[a->rest_place[l]] /= 2;
    }
  }
  const int rows = max_int((1 << 19) / max_int(count, 1), STRIP);
  const matrix image = matrix_new(min_int(rows, a->whole.n_rows), count);
  double *scratch = work_doubles(image.rows);
  for (int k = 0; k < block_count(a->whole.n_rows, rows); k++) {
    const int first = k * rows;
    const view part = view_rows(&a->whole, first, block_length(a->whole.n_rows, rows, first));
    view_multiply(&part, b, matrix_rows(image, 0, part.n_rows));
    for (int j = 0; j < count; j++) {
      const double *x = stored_column(&a->rest, j, first, part.n_rows, scratch);
      SIMD
      for (int i = 0; i < part.n_rows; i++) {
        out[first + i] += x[i] * column(image, j)[i];
      }
    }
    checkpoint();
  }
}

/* `table` has a row for each cell of `left`, and a column for each of `right`. */
static void add_pair_forms(const view *left, const view *right, double weight, matrix table,
                           double *out) {
  const int n_left = term_in(left)->n_slices;
  const int n_pairs = n_left * term_in(right)->n_slices;
  const int threads = thread_count(4.0 * left->n_rows * n_pairs);
  PARALLEL(threads)
  for (int k = 0; k < block_count(left->n_rows, STRIP); k++) {
    const int count = block_length(left->n_rows, STRIP, k * STRIP);
    cell_strip y;
    cell_strip z;
    for (int pair = 0; pair < n_pairs; pair++) {
      read_cells(left, pair % n_left, k * STRIP, NULL, count, &y);
      read_cells(right, pair / n_left, k * STRIP, NULL, count, &z);
      for (int i = 0; i < count; i++) {
        out[k * STRIP + i] += weight * (y.value ? y.value[i] : 1) * (z.value ? z.value[i] : 1) *
                              column(table, z.cell[i])[y.cell[i]];
      }
    }
  }
}

void view_row_forms(const view *a, matrix v, double *out) {
  const work_mark outer = work_here();
  const split_view split = view_split(a);
  matrix_clear(matrix_at(out, a->n_rows, 1));
  add_rest_forms(&split, v, out);
  const work_mark mark = work_here();
  for (const view *right = split.terms; right < split.terms + split.n_terms; right++) {
    for (const view *left = split.terms; left <= right; left++) {
      const matrix own =
          matrix_part(v, place_in(a, right), place_in(a, left), right->n_cols, left->n_cols);
      const matrix table = to_cells(left, PLAIN, matrix_transposed(to_cells(right, PLAIN, own)));
      add_pair_forms(left, right, left == right ? 1 : 2, table, out);
      work_release(mark);
      checkpoint();
    }
  }
  work_release(outer);
}
