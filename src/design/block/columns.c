/* Reading the columns of a view, whatever their kind. */
#include <limits.h>
#include <math.h>
#include <string.h>

#include "design/block/block.h"

/* R's missing integer is INT_MIN. It becomes NaN, as does a code that is no level. */
static inline double integer_value(int value) { return value == INT_MIN ? (double)NAN : value; }

static inline double level_value(const data_vector *x, int code) {
  const unsigned level = (unsigned)code - 1;
  return level < (unsigned)x->n_levels ? x->by_level[level] : (double)NAN;
}

/* Inlined so that the compiler can move the tests of the two options out of the loops. */
static inline __attribute__((always_inline)) void
read_values(data_vector x, int top, const int *rows, int count, bool multiply, double *out) {
  if (x.reals) {
    SIMD
    for (int i = 0; i < count; i++) {
      out[i] = (multiply ? out[i] : 1) * x.reals[top + (rows ? rows[i] : i)];
    }
  } else if (x.by_level) {
    SIMD
    for (int i = 0; i < count; i++) {
      out[i] = (multiply ? out[i] : 1) * level_value(&x, x.integers[top + (rows ? rows[i] : i)]);
    }
  } else {
    SIMD
    for (int i = 0; i < count; i++) {
      /* NOLINTNEXTLINE(clang-analyzer-core.NullDereference): a vector has reals or integers */
      out[i] = (multiply ? out[i] : 1) * integer_value(x.integers[top + (rows ? rows[i] : i)]);
    }
  }
}

void read_vector(data_vector x, int top, const int *rows, int count, bool multiply, double *out) {
  if (rows) {
    read_values(x, top, rows, count, multiply, out);
  } else if (multiply) {
    read_values(x, top, NULL, count, true, out);
  } else {
    read_values(x, top, NULL, count, false, out);
  }
}

const double *column_address(const view *a, int j) {
  const column_block *b = block_at(a, j);
  const int index = a->first_col + j - b->first_col;
  if (b->cells.reals) {
    return b->cells.reals + (size_t)index * (size_t)b->stride + a->first_row;
  }
  const dense_column *x = b->columns ? b->columns + index : NULL;
  return x && x->n_vectors == 1 && x->vectors->reals ? x->vectors->reals + a->first_row : NULL;
}

const double *stored_column(const view *a, int j, int first, int count, double *scratch) {
  const column_block *b = block_at(a, j);
  return b->kind->read(b, a->first_col + j - b->first_col, a->first_row + first, NULL, count,
                       scratch);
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
  const column_block *b = block_at(a, j);
  b->kind->read(b, a->first_col + j - b->first_col, a->first_row, rows, count, out);
  if (is_transformed(a)) {
    const double center = center_of(a, j);
    const double scale = scale_of(a, j);
    for (int i = 0; i < count; i++) {
      out[i] = (out[i] - center) * scale * row_scale_of(a, rows[i]);
    }
  }
}

bool is_stored_matrix(const view *a) {
  const column_block *b = block_at(a, 0);
  return b->cells.reals && !is_transformed(a) && offset_in_block(a) + a->n_cols <= b->n_cols;
}

matrix as_matrix(const view *a, matrix scratch) {
  if (is_stored_matrix(a)) {
    /* The one place where the data lose their `const`: callers only pass the handle to the BLAS. */
    return (matrix){(double *)column_address(a, 0), a->n_rows, a->n_cols, block_at(a, 0)->stride};
  }
  const matrix out = matrix_corner(scratch, a->n_rows, a->n_cols);
  view_fill(a, out);
  return out;
}

static const double *read_source(const void *source, int j, int first, int count, double *scratch) {
  return stored_column(source, j, first, count, scratch);
}

static const double *source_address(const void *source, int j) { return column_address(source, j); }

operand as_operand(const view *a) {
  return (operand){read_source, source_address, a,          a->n_rows,
                   a->n_cols,   row_scales(a),  centers(a), col_scales(a)};
}

view blas_run_at(const view *a, int j) {
  const view rest = view_cols(a, j, a->n_cols - j);
  if (rest.n_cols == 0 || is_transformed(a)) {
    return rest;
  }
  const column_block *last = block_at(a, j);
  const column_block *end = block_at(a, a->n_cols - 1);
  while (last < end && !last->cells.reals && !last[1].cells.reals) {
    last++;
  }
  return view_cols(a, j, min_int(rest.n_cols, last->first_col + last->n_cols - rest.first_col));
}
