/* The Gram matrix of a view. A kind of block computes it, and the view sees to the centring. */
#include "design/block/block.h"
#include "design/view/sparse.h"
#include "linalg/products.h"

/* With fewer columns the time goes to reading the data, so single precision would save none. */
enum { SINGLE_COLUMNS = 24 };

/* With A = B - u v', A'A = B'B - z v' - v z', where z = B'u - (u'u / 2) v. */
static void subtract_centring(const view *b, matrix by_col, matrix out) {
  const matrix by_row = matrix_new(b->n_rows, 1);
  for (int i = 0; i < b->n_rows; i++) {
    by_row.data[i] = row_scale_of(b, i);
  }
  const matrix u = b->transposed ? by_col : by_row;
  const matrix v = b->transposed ? by_row : by_col;
  const matrix z = matrix_new(v.rows, 1);
  view_crossprod(b, u, z);
  matrix_add(-dot(u.rows, u.data, u.data) / 2, v, z);
  for (int j = 0; j < out.cols; j++) {
    axpy(j + 1, -v.data[j], z.data, column(out, j));
    axpy(j + 1, -z.data[j], v.data, column(out, j));
  }
}

/* Centring would fill in the zeros of sparse and coded columns, so it is applied to the result. */
static void add_then_centre(const block_kind *kind, const view *a, matrix out) {
  double *kept = a->center ? work_zeros((size_t)a->first_col + a->n_cols) : NULL;
  const matrix shift = matrix_zeros(a->n_cols, 1);
  for (int j = 0; kept && j < a->n_cols; j++) {
    if (view_column_is_dense(a, j)) {
      kept[a->first_col + j] = center_of(a, j);
    } else {
      shift.data[j] = center_of(a, j) * scale_of(a, j);
    }
  }
  view plain = *a;
  plain.center = kept;
  kind->add_gram(&plain, out);
  if (norm(shift.rows, shift.data) != 0) {
    subtract_centring(&plain, shift, out);
  }
}

static const block_kind *kind_for_gram(const view *a) {
  const block_kind *chosen = &dense_kind;
  EACH_PART (part, a) {
    chosen = kind_of(&part)->gram_priority > chosen->gram_priority ? kind_of(&part) : chosen;
  }
  return chosen->gram_pays && chosen->gram_pays(a) ? chosen : &dense_kind;
}

void view_add_gram(const view *a, matrix out) {
  if (a->n_rows == 0 || a->n_cols == 0) {
    return;
  }
  const work_mark mark = work_here();
  const block_kind *kind = kind_for_gram(a);
  if (kind->skips_zeros) {
    add_then_centre(kind, a, out);
  } else {
    kind->add_gram(a, out);
  }
  work_release(mark);
}

void view_add_gram_among(const view *a, const int *columns, matrix out) {
  const int rows = rows_to_pick(a, columns, out.cols);
  for (int k = 0; out.cols > 0 && k < block_count(a->n_rows, rows); k++) {
    const work_mark mark = work_here();
    const view part = view_rows(a, k * rows, block_length(a->n_rows, rows, k * rows));
    const view picked = view_picked(&part, columns, out.cols);
    view_add_gram(&picked, out);
    work_release(mark);
  }
}

bool view_add_single_gram(const view *a, matrix out) {
  const operand both = as_operand(a);
  return current.products != PRODUCTS_BLAS && !a->transposed && view_is_dense(a) &&
         a->n_cols >= SINGLE_COLUMNS && packed_single_gram(&both, out);
}
