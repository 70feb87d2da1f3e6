/* The product of a sparse matrix, given as a list of entries, with a view. */
#include "design/view_columns.h"

/* What sparse columns need: the entries of row i are start[i] .. start[i + 1] - 1, their values
 * include the row's scale, and `ones` is the sketch of a column of ones, for centring. */
typedef struct {
  int *start;
  double *value;
  double *ones;
} entry_index;

static entry_index index_entries(const view *a, const entry_list *s, int size) {
  const entry_index index = {work_ints((size_t)a->n_rows + 1), work_doubles(s->count),
                             work_zeros(size)};
  int e = 0;
  for (int i = 0; i < a->n_rows; i++) {
    index.start[i] = e;
    for (; e < s->count && s->row[e] == i; e++) {
      index.value[e] = s->value[e] * row_scale_of(a, i);
      index.ones[s->target[e]] += index.value[e];
    }
  }
  index.start[a->n_rows] = e;
  return index;
}

static void add_sparse_column(const view *a, int j, const entry_list *s, const entry_index *index,
                              int size, double *out) {
  const nonzeros x = sparse_column(a, j, 0, a->n_rows);
  const double scale = scale_of(a, j);
  for (int k = 0; k < x.count; k++) {
    const int *range = index->start + (x.row[k] - a->first_row);
    for (int e = range[0]; e < range[1]; e++) {
      out[s->target[e]] += index->value[e] * scale * x.value[k];
    }
  }
  if (a->center) {
    axpy(size, -center_of(a, j) * scale, index->ones, out);
  }
}

static void add_dense_column(const view *a, int j, const entry_list *s, double *out) {
  double picked[STRIP];
  for (int strip = 0; strip < block_count(s->count, STRIP); strip++) {
    const int first = strip * STRIP;
    const int count = block_length(s->count, STRIP, first);
    pick_from_column(a, j, s->row + first, count, picked);
    for (int e = 0; e < count; e++) {
      out[s->target[first + e]] += s->value[first + e] * picked[e];
    }
  }
}

static void combine_stored_rows(const view *a, const entry_list *s, matrix out) {
  const entry_index index = view_is_sparse(a) ? index_entries(a, s, out.rows) : (entry_index){0};
  const int threads =
      thread_count(view_is_sparse(a) ? 4 * view_cost(a) : 4.0 * s->count * a->n_cols);
  PARALLEL(threads)
  for (int j = 0; j < a->n_cols; j++) {
    if (index.start && is_sparse_column(a, j)) {
      add_sparse_column(a, j, s, &index, out.rows, column(out, j));
    } else {
      add_dense_column(a, j, s, column(out, j));
    }
  }
}

/* Adds weight * rows first .. first + count - 1 of column j of A, but leaves a sparse column's
 * centre to the caller. `out` is a whole column. */
static void add_column_stripe(const view *a, int j, double weight, int first, int count,
                              double *out) {
  if (is_sparse_column(a, j)) {
    const nonzeros x = sparse_column(a, j, first, count);
    const double scale = weight * scale_of(a, j);
    for (int k = 0; k < x.count; k++) {
      const int i = x.row[k] - a->first_row;
      out[i] += scale * row_scale_of(a, i) * x.value[k];
    }
    return;
  }
  double scratch[STRIP];
  for (int strip = 0; strip < block_count(count, STRIP); strip++) {
    const int top = first + strip * STRIP;
    const int length = block_length(first + count, STRIP, top);
    axpy(length, weight, view_column(a, j, top, length, scratch), out + top);
  }
}

static void combine_stored_columns(const view *a, const entry_list *s, matrix out) {
  double *shift = work_zeros(out.cols);
  for (int e = 0; a->center && e < s->count; e++) {
    const int j = s->row[e];
    shift[s->target[e]] +=
        is_sparse_column(a, j) ? s->value[e] * center_of(a, j) * scale_of(a, j) : 0;
  }
  const int threads = thread_count(view_cost(a) * s->count / max_int(a->n_cols, 1));
  const int stripe = view_is_sparse(a) ? a->n_rows / threads + 1 : STRIP;
  PARALLEL(threads)
  for (int k = 0; k < block_count(a->n_rows, stripe); k++) {
    const int first = k * stripe;
    const int count = block_length(a->n_rows, stripe, first);
    for (int e = 0; e < s->count; e++) {
      add_column_stripe(a, s->row[e], s->value[e], first, count, column(out, s->target[e]));
    }
    for (int t = 0; t < out.cols; t++) {
      for (int i = first; shift[t] != 0 && i < first + count; i++) {
        column(out, t)[i] -= shift[t] * row_scale_of(a, i);
      }
    }
  }
}

void view_add_entries(const view *a, const entry_list *s, matrix out) {
  if (s->count == 0) {
    return;
  }
  const work_mark mark = work_here();
  if (a->transposed) {
    combine_stored_columns(a, s, out);
  } else {
    combine_stored_rows(a, s, out);
  }
  work_release(mark);
}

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
