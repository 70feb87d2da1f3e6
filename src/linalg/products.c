/* Products and triangular solves of dense matrices, by the BLAS or by the package's kernels. The
 * choice follows from the shapes and from current.products, never from a clock. */
#include "linalg/products.h"

#include <R_ext/BLAS.h>

#include "linalg/packed.h"

enum {
  LEAST_PRODUCT = 1 << 13, /* multiplications, below which packing costs more than it saves */
  NARROW_GRAM = 400,       /* columns up to which the kernels beat a tuned BLAS on a tall matrix */
  VECTOR_SLOWDOWN = 100,   /* of a product with one vector, on one thread */
  SMALL_TRIANGLE = 16
};

/* Once woken, the threads of a tuned BLAS spin for a tenth of a second, and halve the speed of
 * OpenMP's. Only a product of this many multiplications is worth that. */
static const double worth_waking = 2e9;

static const double one = 1;
static const int unit_step = 1;

static const char *blas_flag(orientation as) { return as == TRANSPOSED ? "T" : "N"; }

static bool spares_blas(double multiplications) {
  return current.products == PRODUCTS_OWN ||
         (current.products == PRODUCTS_MIXED && multiplications < worth_waking);
}

bool kernels_multiply(double rows, double cols, double inner) {
  return rows * cols * inner >= LEAST_PRODUCT && spares_blas(rows * cols * inner);
}

bool kernels_take_gram(int order, double inner, bool in_place) {
  const bool tall = inner >= 4.0 * order && inner * order * order >= LEAST_PRODUCT;
  return kernels_multiply(order, order / 2.0, inner) ||
         (current.products == PRODUCTS_MIXED && tall && (order <= NARROW_GRAM || !in_place));
}

static void add_vector_product(double weight, matrix a, orientation a_as, const double *b,
                               double *out) {
  for (int j = 0; j < a.cols; j += PANEL) {
    const int width = block_length(a.cols, PANEL, j);
    const double *columns[PANEL];
    double values[PANEL];
    for (int c = 0; c < PANEL; c++) {
      columns[c] = column(a, j + min_int(c, width - 1));
      values[c] = a_as == AS_IS && c < width ? weight * b[j + c] : 0;
    }
    if (a_as == AS_IS) {
      kernels()->combine(columns, values, a.rows, out);
    } else {
      kernels()->dots(columns, b, a.rows, values);
      axpy(width, weight, values, out + j);
    }
  }
}

void add_product(double weight, matrix a, orientation a_as, matrix b, orientation b_as,
                 matrix out) {
  const int inner = a_as == TRANSPOSED ? a.rows : a.cols;
  const bool by_vector = out.cols == 1 && b_as == AS_IS;
  if (cell_count(out) == 0 || inner == 0) {
    return;
  }
  if (by_vector && spares_blas(VECTOR_SLOWDOWN * (double)cell_count(a))) {
    add_vector_product(weight, a, a_as, b.data, out.data);
  } else if (by_vector) {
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
  return order > SMALL_TRIANGLE && spares_blas((double)order * order * order / 2) ? order / 2 : 0;
}

halved_triangle halve(matrix r, int half) {
  const int rest = r.rows - half;
  return (halved_triangle){matrix_corner(r, half, half), matrix_part(r, 0, half, half, rest),
                           matrix_part(r, half, half, rest, rest)};
}

/* out = r^-1 out by substitution, for a small triangle. The rows of `out` are `step` apart, and
 * each is `count` neighbouring values. */
static void substitute(matrix r, orientation r_as, double *out, size_t step, int count) {
  for (int k = 0; k < r.rows; k++) {
    const int i = r_as == TRANSPOSED ? k : r.rows - 1 - k;
    double *row = out + i * step;
    for (int done = 0; done < k; done++) {
      const int j = r_as == TRANSPOSED ? done : r.rows - 1 - done;
      axpy(count, -column(r, max_int(i, j))[min_int(i, j)], out + j * step, row);
    }
    kernels()->affine(row, 0, 1 / column(r, i)[i], NULL, count, row);
  }
}

/* On the left, a few columns at a time are turned on their side. */
static void solve_small(bool on_left, matrix r, orientation r_as, matrix out) {
  enum { PIECE_LENGTH = 128 };
  const int length = on_left ? out.cols : out.rows;
  const int threads = thread_count((double)length * r.rows * r.rows);
  PARALLEL(threads)
  for (int k = 0; k < block_count(length, PIECE_LENGTH); k++) {
    const int first = k * PIECE_LENGTH;
    const int count = block_length(length, PIECE_LENGTH, first);
    if (!on_left) {
      substitute(r, r_as == AS_IS ? TRANSPOSED : AS_IS, out.data + first, out.stride, count);
      continue;
    }
    double turned[SMALL_TRIANGLE][PIECE_LENGTH];
    for (int c = 0; c < count; c++) {
      for (int i = 0; i < r.rows; i++) {
        turned[i][c] = column(out, first + c)[i];
      }
    }
    substitute(r, r_as, (double *)turned, PIECE_LENGTH, count);
    for (int c = 0; c < count; c++) {
      for (int i = 0; i < r.rows; i++) {
        column(out, first + c)[i] = turned[i][c];
      }
    }
  }
}

static void solve_whole(bool on_left, matrix r, orientation r_as, matrix out) {
  if (r.rows <= SMALL_TRIANGLE && current.products != PRODUCTS_BLAS) {
    solve_small(on_left, r, r_as, out);
  } else if (cell_count(out) > 0) {
    F77_CALL(dtrsm)
    (on_left ? "L" : "R", "U", blas_flag(r_as), "N", &out.rows, &out.cols, &one, r.data, &r.stride,
     out.data, &out.stride FCONE FCONE FCONE FCONE);
  }
}

void solve_left(matrix r, orientation r_as, matrix out) {
  const int half = leading_half(out.rows);
  if (out.cols == 1 && out.rows > 0) {
    F77_CALL(dtrsv)
    ("U", blas_flag(r_as), "N", &out.rows, r.data, &r.stride, out.data,
     &unit_step FCONE FCONE FCONE);
  } else if (half == 0) {
    solve_whole(true, r, r_as, out);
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
    solve_whole(false, r, r_as, out);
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
