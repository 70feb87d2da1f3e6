/* The fast CUR decomposition. Columns and rows are picked greedily by their leverage in the
 * leading singular vectors. The best middle factor, C^+ A R^+, is two regressions, and each is
 * solved on a debiased sketch (Niu, Garg, Derezinski and Liao 2026), or exactly if it is given
 * none. */
#include "solve/matrix/cur.h"

#include <math.h>

#include "linalg/basis.h"
#include "linalg/lapack.h"

/* How many entries of S A are held at a time: 32 MB. */
enum { SKETCHED_CELLS = 1 << 22 };

/* The key of the random directions that replace dependent columns. No result depends on them. */
static const random_key filler_key = {{0, 0}};

/* Column-pivoted QR of the basis' transpose, which updates only the squared norms. */
void pick_by_leverage(matrix basis, double *leverage, int *picked) {
  const work_mark mark = work_here();
  basis_extend(basis, 0, filler_key);
  const view rows = view_of_matrix(basis);
  view_row_squares(&rows, leverage);
  const matrix left = matrix_clone(matrix_at(leverage, basis.rows, 1));
  const matrix along = matrix_new(basis.rows, 1);
  const matrix directions = matrix_new(basis.cols, basis.cols);
  for (int k = 0; k < basis.cols; k++) {
    int best = 0;
    for (int i = 1; i < basis.rows; i++) {
      /* The first of near ties wins, so that rounding does not decide. */
      best = left.data[i] > left.data[best] + 1e-9 * fabs(left.data[best]) ? i : best;
    }
    picked[k] = best;
    for (int j = 0; j < basis.cols; j++) {
      column(directions, k)[j] = column(basis, j)[best];
    }
    basis_extend(matrix_cols(directions, 0, k + 1), k, filler_key);
    matrix_clear(along);
    add_product(1, basis, AS_IS, matrix_cols(directions, k, 1), AS_IS, along);
    for (int i = 0; i < basis.rows; i++) {
      left.data[i] -= along.data[i] * along.data[i];
    }
    left.data[best] = -1;
    checkpoint();
  }
  work_release(mark);
}

/* Returns M and leaves an orthonormal Q in `b`, such that M Q' is the pseudoinverse of b with its
 * columns at unit length. Directions below the tolerance are dropped: the product C U R would lose
 * more to rounding than they add. */
static matrix invert_in_place(matrix b) {
  const matrix r = basis_extend(b, 0, filler_key);
  double *shrink = work_doubles(r.cols);
  for (int j = 0; j < r.cols; j++) {
    const double length = norm(r.rows, column(r, j));
    shrink[j] = length > 0 ? 1 / length : 0;
    matrix_scale(shrink[j], matrix_cols(r, j, 1));
  }
  const singular_triplets s = thin_svd(r);
  for (int j = 0; j < r.cols; j++) {
    matrix_scale(s.d[j] > ALIAS_TOLERANCE * s.d[0] ? 1 / s.d[j] : 0, matrix_cols(s.v, j, 1));
  }
  matrix_scale_rows(shrink, s.v);
  return product(s.v, AS_IS, s.u, TRANSPOSED);
}

static bool is_zero(matrix a) {
  bool zero = true;
  for (int j = 0; zero && j < a.cols; j++) {
    zero = norm(a.rows, column(a, j)) == 0;
  }
  return zero;
}

/* The transpose of (S B)^+ S A. It overwrites B, and holds S A for a few columns at a time. */
static matrix regress(const view *a, matrix b, const sketch_spec *spec) {
  const int width = view_width(a);
  const matrix overlap = matrix_zeros(width, b.cols);
  if (!spec || is_zero(b)) {
    const matrix inverse = invert_in_place(b);
    view_crossprod(a, b, overlap);
    return product(overlap, AS_IS, inverse, TRANSPOSED);
  }
  const view predictors = view_of_matrix(b);
  const design data = design_of_view(&predictors, 0);
  const sketcher source = sketcher_prepare(&data, spec, NULL);
  const sketch s = sketcher_draw(&source, 0);
  const matrix inverse = invert_in_place(s.rows);
  const int block = max_int(SKETCHED_CELLS / spec->size, PANEL);
  for (int k = 0; k < block_count(width, block); k++) {
    const work_mark mark = work_here();
    const view part = view_cols(a, k * block, block_length(width, block, k * block));
    add_product(1, operator_apply(&s.op, &part), part.transposed ? AS_IS : TRANSPOSED, s.rows,
                AS_IS, matrix_rows(overlap, k * block, view_width(&part)));
    work_release(mark);
    checkpoint();
  }
  return product(overlap, AS_IS, inverse, TRANSPOSED);
}

matrix cur_middle(const view *a, cur_side columns, cur_side rows) {
  const matrix c = matrix_new(view_height(a), columns.count);
  for (int j = 0; j < columns.count; j++) {
    const view one = view_cols(a, columns.index[j], 1);
    view_fill(&one, matrix_cols(c, j, 1));
  }
  const view coefficients = view_of_matrix(regress(a, c, columns.spec));
  const matrix r = matrix_transposed(view_gather(a, rows.index, rows.count));
  const matrix middle = regress(&coefficients, r, rows.spec);
  view_check_result(a, middle);
  return middle;
}
