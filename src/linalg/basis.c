/* Block Gram-Schmidt with Cholesky QR, which runs at the speed of a matrix product. Both lose
 * orthogonality when the columns are nearly dependent, so they repeat until they are not. */
#include "linalg/basis.h"

#include <float.h>
#include <math.h>

#include "linalg/lapack.h"

enum {
  MAX_ROUNDS = 12,    /* of orthogonalising; a few suffice unless the values are not finite */
  ROTATED_ROWS = 2048 /* at a time, so that a rotation needs no second copy of the basis */
};

/* Cholesky QR is trusted if at least this share of each column's squared length lies outside the
 * span of the columns before it. */
static const double min_new_share = 1e-11;

void perturb_columns(matrix a, double share, random_key key) {
  const work_mark mark = work_here();
  double *noise = work_doubles(a.rows);
  for (int j = 0; j < a.cols; j++) {
    random_stream stream;
    stream_start(&stream, key, j);
    random_normals(&stream, a.rows, noise);
    const double length = norm(a.rows, column(a, j));
    axpy(a.rows, (length > 0 ? share * length : 1) / sqrt(a.rows), noise, column(a, j));
  }
  work_release(mark);
}

/* Whether the columns kept most of their length when `overlap` was taken out, and are so close to
 * orthogonal that one Cholesky step leaves only rounding. */
static bool is_settled(matrix overlap, matrix g) {
  double skew = 0;
  for (int j = 0; j < g.cols; j++) {
    const double square = column(g, j)[j];
    skew += dot(overlap.rows, column(overlap, j), column(overlap, j)) / square;
    for (int i = 0; i < j; i++) {
      skew += 2 * (column(g, j)[i] / square) * (column(g, j)[i] / column(g, i)[i]);
    }
  }
  return skew < 0.25;
}

/* Leaves Q in `block` and R in `r`, unless that would be inaccurate. */
static bool try_cholesky_qr(matrix block, matrix g, matrix r) {
  matrix_copy(g, r);
  bool sound = matrix_is_finite(g) && cholesky(r);
  for (int j = 0; sound && j < g.cols; j++) {
    const double pivot = column(r, j)[j] * column(r, j)[j];
    sound = pivot > 1e-280 && pivot > min_new_share * column(g, j)[j];
  }
  if (sound) {
    solve_right(r, AS_IS, block);
  }
  return sound;
}

/* A little noise, of the size of rounding error, gives each dependent column a direction of its own
 * outside the basis. */
static void householder_qr(matrix block, random_key key, matrix r) {
  const matrix before = matrix_clone(block);
  perturb_columns(block, 2 * DBL_EPSILON, key);
  qr_basis(block);
  matrix_copy(product(block, TRANSPOSED, before, AS_IS), r);
}

matrix basis_extend(matrix basis, int known, random_key key) {
  const int count = basis.cols - known;
  const matrix old = matrix_cols(basis, 0, known);
  const matrix block = matrix_cols(basis, known, count);
  const matrix coefficients = matrix_zeros(basis.cols, count);
  const matrix on_block = matrix_rows(coefficients, known, count);
  for (int j = 0; j < count; j++) {
    column(on_block, j)[j] = 1;
  }
  bool done = false;
  for (int round = 0; !done; round++) {
    if (round == MAX_ROUNDS) {
      fail("status_lapack", 1, 0);
    }
    const work_mark mark = work_here();
    const matrix overlap = product(old, TRANSPOSED, block, AS_IS);
    add_product(-1, old, AS_IS, overlap, AS_IS, block);
    add_product(1, overlap, AS_IS, on_block, AS_IS, matrix_rows(coefficients, 0, known));
    const matrix g = gram(block, AS_IS);
    const matrix r = matrix_new(count, count);
    const bool settled = is_settled(overlap, g);
    if ((settled || round < 2) && try_cholesky_qr(block, g, r)) {
      done = settled;
    } else {
      householder_qr(block, key_split(key, round), r);
      done = known == 0;
    }
    matrix_copy(product(r, AS_IS, on_block, AS_IS), on_block);
    work_release(mark);
  }
  return coefficients;
}

void basis_rotate(matrix basis, matrix mix) {
  for (int k = 0; k < block_count(basis.rows, ROTATED_ROWS); k++) {
    const work_mark mark = work_here();
    const int first = k * ROTATED_ROWS;
    const matrix rows = matrix_rows(basis, first, block_length(basis.rows, ROTATED_ROWS, first));
    matrix_copy(product(matrix_cols(rows, 0, mix.rows), AS_IS, mix, AS_IS), rows);
    work_release(mark);
  }
}
