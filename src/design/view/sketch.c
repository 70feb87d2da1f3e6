/* The product of a sparse matrix S with a view. Each part is sketched by its own kind of block.
 * Sparse and coded parts are sketched without centring, which is then subtracted as a matrix of
 * rank one. */
#include "design/block/dense.h"

static view without_center(const view *part) {
  view out = *part;
  out.center = kind_of(part)->skips_zeros ? NULL : part->center;
  return out;
}

static bool has_skipped_center(const view *part) {
  return part->center && kind_of(part)->skips_zeros;
}

static void subtract_from_rows(const view *part, const double *sketched_ones, matrix out) {
  for (int j = 0; j < part->n_cols; j++) {
    const double shift = center_of(part, j) * scale_of(part, j);
    if (shift != 0) {
      axpy(out.rows, -shift, sketched_ones, column(out, j));
    }
  }
}

static void note_shifts(const view *part, const entry_list *s, double *shift) {
  for (int e = 0; has_skipped_center(part) && e < s->count; e++) {
    shift[s->target[e]] += s->value[e] * center_of(part, s->row[e]) * scale_of(part, s->row[e]);
  }
}

static void subtract_from_columns(const view *a, const double *shift, matrix out) {
  const int threads = thread_count((double)cell_count(out));
  PARALLEL(threads)
  for (int t = 0; t < out.cols; t++) {
    for (int i = 0; shift[t] != 0 && i < out.rows; i++) {
      column(out, t)[i] -= shift[t] * row_scale_of(a, i);
    }
  }
}

/* S is given by its `entries`, or if that is NULL by its `signs`. */
static void sketch_part_rows(const view *part, const entry_list *entries, sign_codes signs,
                             matrix out) {
  const block_kind *kind = kind_of(part);
  const work_mark mark = work_here();
  if (!entries && kind->sign_rows) {
    kind->sign_rows(part, signs, out);
  } else {
    const entry_list s = entries ? *entries : entries_of_signs(signs, part->n_rows);
    kind->sketch_rows(part, &s, out);
  }
  work_release(mark);
}

static void sketch_rows(const view *a, const entry_list *entries, sign_codes signs, matrix out) {
  matrix sketched_ones = {0};
  EACH_PART (part, a) {
    const view plain = without_center(&part);
    const matrix own = matrix_cols(out, place_in(a, &part), part.n_cols);
    sketch_part_rows(&plain, entries, signs, own);
    if (has_skipped_center(&part)) {
      if (!sketched_ones.data) {
        const view ones = ones_beside(a);
        sketched_ones = matrix_zeros(out.rows, 1);
        sketch_part_rows(&ones, entries, signs, sketched_ones);
      }
      subtract_from_rows(&part, sketched_ones.data, own);
    }
  }
}

static void sketch_columns(const view *a, const entry_list *entries, sign_codes signs, matrix out) {
  double *shift = work_zeros(out.cols);
  const work_mark mark = work_here();
  EACH_PART (part, a) {
    const block_kind *kind = kind_of(&part);
    const view plain = without_center(&part);
    const int first = place_in(a, &part);
    sign_codes own = signs;
    own.codes = entries ? NULL : signs.codes + (size_t)first * signs.per_row;
    if (!entries && kind->sign_columns) {
      kind->sign_columns(&plain, own, out);
    } else {
      const entry_list s = !entries ? entries_of_signs(own, part.n_cols)
                           : part.n_cols == a->n_cols
                               ? *entries
                               : entries_within(entries, first, part.n_cols, 1);
      kind->sketch_columns(&plain, &s, out);
      note_shifts(&part, &s, shift);
    }
    work_release(mark);
  }
  subtract_from_columns(a, shift, out);
}

static void add_sketch(const view *a, const entry_list *entries, sign_codes signs, matrix out) {
  const work_mark mark = work_here();
  if (a->transposed) {
    sketch_columns(a, entries, signs, out);
  } else {
    sketch_rows(a, entries, signs, out);
  }
  work_release(mark);
}

void view_add_entries(const view *a, const entry_list *s, matrix out) {
  if (s->count > 0) {
    add_sketch(a, s, (sign_codes){0}, out);
  }
}

void view_add_signs(const view *a, sign_codes s, matrix out) { add_sketch(a, NULL, s, out); }

matrix view_gather(const view *a, const int *rows, int count) {
  const matrix out = matrix_zeros(count, view_width(a));
  const work_mark mark = work_here();
  const entry_list s = entries_selecting(rows, NULL, count);
  const matrix sketch = a->transposed ? sketch_matrix_for(a, count) : out;
  view_add_entries(a, &s, sketch);
  if (a->transposed) {
    matrix_copy(matrix_transposed(sketch), out);
  }
  work_release(mark);
  return out;
}
