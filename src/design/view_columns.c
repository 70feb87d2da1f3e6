#include "design/view_columns.h"

#include <limits.h>
#include <math.h>
#include <string.h>

view upright(const view *a) {
  view out = *a;
  out.transposed = false;
  return out;
}

view bare(const view *a) {
  view out = upright(a);
  out.row_scale = out.center = out.col_scale = NULL;
  return out;
}

static int clamp_to_window(const view *a, int stored_col) {
  return min_int(max_int(stored_col - a->first_col, 0), a->n_cols);
}

int body_start(const view *a) { return clamp_to_window(a, a->data->body_first); }

int body_width(const view *a) {
  return clamp_to_window(a, a->data->body_first + a->data->body_cols) - body_start(a);
}

bool is_stored_matrix(const view *a) {
  return a->data->reals && !a->data->col_start && !is_transformed(a) && body_width(a) == a->n_cols;
}

int segment_edges(const view *a, int *edges) {
  const bool usable = a->data->reals && !is_transformed(a) && body_width(a) > 0;
  const int cuts[MAX_SEGMENTS] = {usable ? body_start(a) : 0,
                                  usable ? body_start(a) + body_width(a) : 0, a->n_cols};
  int count = 0;
  edges[0] = 0;
  for (int k = 0; k < MAX_SEGMENTS; k++) {
    if (cuts[k] > edges[count]) {
      edges[++count] = cuts[k];
    }
  }
  return count;
}

matrix dense_block(const view *a, matrix scratch) {
  if (is_stored_matrix(a)) {
    /* The one place where the data lose their `const`: callers only pass the handle to the BLAS. */
    return (matrix){(double *)column_address(a, 0), a->n_rows, a->n_cols, a->data->stride};
  }
  const matrix out = matrix_corner(scratch, a->n_rows, a->n_cols);
  view_fill(a, out);
  return out;
}

/* The place of column j in the body, or -1. */
static inline int body_index(const view *a, int j) {
  const int index = a->first_col + j - a->data->body_first;
  return index >= 0 && index < a->data->body_cols ? index : -1;
}

bool is_sparse_column(const view *a, int j) { return a->data->col_start && body_index(a, j) >= 0; }

/* The first of the sorted rows[low .. high - 1] that is at least `row`. */
static int first_at_least(const int *rows, int low, int high, int row) {
  while (low < high) {
    const int middle = low + (high - low) / 2;
    if (rows[middle] < row) {
      low = middle + 1;
    } else {
      high = middle;
    }
  }
  return low;
}

nonzeros sparse_column(const view *a, int j, int first, int count) {
  const storage *data = a->data;
  const int top = a->first_row + first;
  int begin = data->col_start[body_index(a, j)];
  int end = data->col_start[body_index(a, j) + 1];
  if (top > 0) {
    begin = first_at_least(data->row_index, begin, end, top);
  }
  if (top + count < data->n_rows) {
    end = first_at_least(data->row_index, begin, end, top + count);
  }
  return (nonzeros){data->row_index + begin, data->reals + begin, end - begin};
}

/* Column j, not sparse, as a product of atoms; a column of the body is described in `single`. */
static inline computed_column describe(const view *a, int j, atom *single) {
  const storage *data = a->data;
  const int index = body_index(a, j);
  if (index < 0) {
    const int stored = a->first_col + j;
    return data->computed[stored < data->body_first ? stored : stored - data->body_cols];
  }
  const size_t offset = (size_t)index * (size_t)data->stride;
  *single = data->integers ? (atom){.integers = data->integers + offset}
                           : (atom){.reals = data->reals + offset};
  return (computed_column){single, 1};
}

const double *column_address(const view *a, int j) {
  if (is_sparse_column(a, j)) {
    return NULL;
  }
  atom single;
  const computed_column x = describe(a, j, &single);
  return x.n_atoms == 1 && x.atoms->reals ? x.atoms->reals + a->first_row : NULL;
}

/* R's missing integer is INT_MIN. It becomes NaN, as does a code that is no level. */
static inline double integer_value(int value) { return value == INT_MIN ? (double)NAN : value; }

static inline double level_value(const atom *x, int code) {
  const unsigned level = (unsigned)code - 1;
  return level < (unsigned)x->n_levels ? x->by_level[level] : (double)NAN;
}

/* Sets `out` to an atom's values at top + rows[i], or top + i without `rows`; or multiplies by
 * them. Inlining settles both choices outside the loops. */
static inline __attribute__((always_inline)) void read_atom(atom x, int top, const int *rows,
                                                            int count, bool multiply, double *out) {
  if (x.reals) {
    for (int i = 0; i < count; i++) {
      out[i] = (multiply ? out[i] : 1) * x.reals[top + (rows ? rows[i] : i)];
    }
  } else if (x.by_level) {
    for (int i = 0; i < count; i++) {
      out[i] = (multiply ? out[i] : 1) * level_value(&x, x.integers[top + (rows ? rows[i] : i)]);
    }
  } else {
    for (int i = 0; i < count; i++) {
      /* NOLINTNEXTLINE(clang-analyzer-core.NullDereference): an atom has reals or integers */
      out[i] = (multiply ? out[i] : 1) * integer_value(x.integers[top + (rows ? rows[i] : i)]);
    }
  }
}

static inline __attribute__((always_inline)) void
evaluate(const view *a, int j, int first, const int *rows, int count, double *out) {
  atom single;
  const computed_column x = describe(a, j, &single);
  if (x.n_atoms == 0) {
    SIMD
    for (int i = 0; i < count; i++) {
      out[i] = 1;
    }
    return;
  }
  read_atom(x.atoms[0], a->first_row + first, rows, count, false, out);
  for (int k = 1; k < x.n_atoms; k++) {
    read_atom(x.atoms[k], a->first_row + first, rows, count, true, out);
  }
}

const double *stored_column(const view *a, int j, int first, int count, double *scratch) {
  if (is_sparse_column(a, j)) {
    const nonzeros x = sparse_column(a, j, first, count);
    memset(scratch, 0, count * sizeof(double));
    for (int e = 0; e < x.count; e++) {
      scratch[x.row[e] - a->first_row - first] = x.value[e];
    }
    return scratch;
  }
  const double *address = column_address(a, j);
  if (address) {
    return address + first;
  }
  evaluate(a, j, first, NULL, count, scratch);
  return scratch;
}

const double *view_column(const view *a, int j, int first, int count, double *scratch) {
  const double *x = stored_column(a, j, first, count, scratch);
  if (!is_transformed(a)) {
    return x;
  }
  kernels()->affine(x, center_of(a, j), scale_of(a, j), a->row_scale ? row_scales(a) + first : NULL,
                    count, scratch);
  return scratch;
}

/* On one thread, because the BLAS usually comes next. */
void view_fill(const view *a, matrix out) {
  double scratch[STRIP];
  for (int j = 0; j < a->n_cols; j++) {
    for (int strip = 0; strip < block_count(a->n_rows, STRIP); strip++) {
      const int first = strip * STRIP;
      const int count = block_length(a->n_rows, STRIP, first);
      double *place = a->transposed ? scratch : column(out, j) + first;
      const double *x = view_column(a, j, first, count, place);
      if (a->transposed) {
        for (int i = 0; i < count; i++) {
          column(out, first + i)[j] = x[i];
        }
      } else if (x != place) {
        memcpy(place, x, count * sizeof(double));
      }
    }
  }
}

void pick_from_column(const view *a, int j, const int *rows, int count, double *out) {
  evaluate(a, j, 0, rows, count, out);
  if (is_transformed(a)) {
    const double center = center_of(a, j);
    const double scale = scale_of(a, j);
    for (int i = 0; i < count; i++) {
      out[i] = (out[i] - center) * scale * row_scale_of(a, rows[i]);
    }
  }
}

/* Points `columns` at the PANEL columns from j on, repeating the last to fill up. Returns how many
 * are real. */
static int panel_columns(const view *a, int j, int first, int count, double *scratch,
                         const double **columns) {
  const int width = block_length(a->n_cols, PANEL, j);
  columns[0] = stored_column(a, j, first, count, scratch);
  for (int c = 1; c < PANEL; c++) {
    columns[c] = c < width ? stored_column(a, j + c, first, count, scratch + (size_t)c * count)
                           : columns[c - 1];
  }
  return width;
}

void add_block_product(const view *a, int first, int count, const double *v, double *scratch,
                       double *out) {
  for (int j = 0; j < a->n_cols; j += PANEL) {
    const double *columns[PANEL];
    double weight[PANEL] = {0};
    memcpy(weight, v + j, panel_columns(a, j, first, count, scratch, columns) * sizeof(double));
    kernels()->combine(columns, weight, count, out);
  }
}

/* Backwards, because add_block_product() has just left the last columns in the cache. */
void add_block_crossprod(const view *a, int first, int count, const double *y, double *scratch,
                         double *out) {
  for (int j = (block_count(a->n_cols, PANEL) - 1) * PANEL; j >= 0; j -= PANEL) {
    const double *columns[PANEL];
    double sums[PANEL];
    const int width = panel_columns(a, j, first, count, scratch, columns);
    kernels()->dots(columns, y, count, sums);
    for (int c = 0; c < width; c++) {
      out[j + c] += sums[c];
    }
  }
}
