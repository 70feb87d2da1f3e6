/* Products and triangular solves of dense matrices, by the BLAS or by the package's kernels. The
 * choice follows from the shapes and from current.products, never from a clock. */
#include "linalg/products.h"

#include <R_ext/BLAS.h>

#include "linalg/packed.h"

enum {
  LEAST_PRODUCT = 1 << 13, /* multiplications, below which packing costs more than it saves */
  NARROW_GRAM = 400,       /* columns up to which the kernels beat a tuned BLAS on a tall matrix */
  SMALL_TRIANGLE = 16
};

static const double one = 1;
static const int unit_step = 1;

static const char *blas_flag(orientation as) { return as == TRANSPOSED ? "T" : "N"; }

bool kernels_multiply(double rows, double cols, double inner) {
  return current.products == PRODUCTS_OWN && rows * cols * inner >= LEAST_PRODUCT;
}

bool kernels_take_gram(int order, double inner, bool in_place) {
  const bool tall = inner >= 4.0 * order && inner * order * order >= LEAST_PRODUCT;
  return kernels_multiply(order, order, inner) ||
         (current.products == PRODUCTS_MIXED && tall && (order <= NARROW_GRAM || !in_place));
}

void add_product(double weight, matrix a, orientation a_as, matrix b, orientation b_as,
                 matrix out) {
  const int inner = a_as == TRANSPOSED ? a.rows : a.cols;
  if (cell_count(out) == 0 || inner == 0) {
    return;
  }
  if (out.cols == 1 && b_as == AS_IS) {
    F77_CALL(dgemv)
    (blas_flag(a_as), &a.rows, &a.cols, &weight, a.data, &a.stride, b.data, &unit_step, &one,
     out.data, &unit_step FCONE);
  } else if (kernels_multiply(out.rows, out.cols, inner)) {
    const operand left = operand_of(&a);
    const operand right = operand_of(&b);
    packed_product(weight, &left, a_as, &right, b_as, out);
  } else {
    F77_CALL(dgemm)
    (blas_flag(a_as), blas_flag(b_as), &out.rows, &out.cols, &inner, &weight, a.data, &a.stride,
     b.data, &b.stride, &one, out.data, &out.stride FCONE FCONE);
  }
}

static void add_weighted_gram(double weight, matrix a, orientation a_as, matrix out) {
  const int inner = a_as == TRANSPOSED ? a.cols : a.rows;
  if (kernels_take_gram(out.rows, inner, true)) {
    const operand both = operand_of(&a);
    packed_gram(weight, &both, a_as, out);
  } else if (cell_count(a) > 0) {
    F77_CALL(dsyrk)
    ("U", a_as == TRANSPOSED ? "N" : "T", &out.rows, &inner, &weight, a.data, &a.stride, &one,
     out.data, &out.stride FCONE FCONE);
  }
}

void add_gram(matrix a, orientation a_as, matrix out) { add_weighted_gram(1, a, a_as, out); }

void subtract_gram(matrix a, orientation a_as, matrix out) { add_weighted_gram(-1, a, a_as, out); }

matrix product(matrix a, orientation a_as, matrix b, orientation b_as) {
  const matrix out =
      matrix_zeros(a_as == TRANSPOSED ? a.cols : a.rows, b_as == TRANSPOSED ? b.rows : b.cols);
  add_product(1, a, a_as, b, b_as, out);
  return out;
}

matrix gram(matrix a, orientation a_as) {
  const int n = a_as == TRANSPOSED ? a.rows : a.cols;
  const matrix out = matrix_zeros(n, n);
  add_gram(a, a_as, out);
  matrix_symmetrize(out);
  return out;
}

int leading_half(int order) {
  return current.products == PRODUCTS_OWN && order > SMALL_TRIANGLE ? order / 2 : 0;
}

halved_triangle halve(matrix r, int half) {
  const int rest = r.rows - half;
  return (halved_triangle){matrix_corner(r, half, half), matrix_part(r, 0, half, half, rest),
                           matrix_part(r, half, half, rest, rest)};
}

static void solve_by_blas(const char *side, matrix r, orientation r_as, matrix out) {
  if (cell_count(out) > 0) {
    F77_CALL(dtrsm)
    (side, "U", blas_flag(r_as), "N", &out.rows, &out.cols, &one, r.data, &r.stride, out.data,
     &out.stride FCONE FCONE FCONE FCONE);
  }
}

void solve_left(matrix r, orientation r_as, matrix out) {
  const int half = leading_half(out.rows);
  if (out.cols == 1 && out.rows > 0) {
    F77_CALL(dtrsv)
    ("U", blas_flag(r_as), "N", &out.rows, r.data, &r.stride, out.data,
     &unit_step FCONE FCONE FCONE);
  } else if (half == 0) {
    solve_by_blas("L", r, r_as, out);
  } else {
    const halved_triangle parts = halve(r, half);
    const matrix top = matrix_rows(out, 0, half);
    const matrix bottom = matrix_rows(out, half, out.rows - half);
    const bool down = r_as == TRANSPOSED;
    solve_left(down ? parts.first : parts.last, r_as, down ? top : bottom);
    add_product(-1, parts.corner, r_as, down ? top : bottom, AS_IS, down ? bottom : top);
    solve_left(down ? parts.last : parts.first, r_as, down ? bottom : top);
  }
}

void solve_right(matrix r, orientation r_as, matrix out) {
  const int half = leading_half(out.cols);
  if (half == 0) {
    solve_by_blas("R", r, r_as, out);
    return;
  }
  const halved_triangle parts = halve(r, half);
  const matrix left = matrix_cols(out, 0, half);
  const matrix right = matrix_cols(out, half, out.cols - half);
  const bool across = r_as == AS_IS;
  solve_right(across ? parts.first : parts.last, r_as, across ? left : right);
  add_product(-1, across ? left : right, AS_IS, parts.corner, r_as, across ? right : left);
  solve_right(across ? parts.last : parts.first, r_as, across ? right : left);
}
