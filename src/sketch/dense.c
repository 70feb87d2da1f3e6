/* Dense sketches. Gaussian and Rademacher ones are made a block of columns at a time; an orthogonal
 * one is a Gaussian one made orthonormal, and so exists only as a whole. */
#include <math.h>

#include "linalg/lapack.h"
#include "sketch/operator.h"

/* Large, because each block switches between OpenMP's threads and those of the BLAS. */
enum { BLOCK_CELLS = 1 << 22 };

/* `count` rows of S' from `first_row` on, before scaling. */
static matrix independent_rows(const sketch_operator *op, uint64_t first_row, int count) {
  const matrix out = matrix_new(count, op->size);
  const size_t size = op->size;
  const int threads = thread_count(4.0 * (double)cell_count(out));
  double *scratch = work_doubles(size * threads * PANEL);
  PARALLEL(threads)
  for (int g = 0; g < block_count(count, 8 * PANEL); g++) {
    double *rows = scratch + size * thread_id() * PANEL;
    const int end = g * 8 * PANEL + block_length(count, 8 * PANEL, g * 8 * PANEL);
    for (int first = g * 8 * PANEL; first < end; first += PANEL) {
      const int height = block_length(end, PANEL, first);
      for (int i = 0; i < height; i++) {
        random_stream stream;
        stream_start(&stream, op->key, first_row + first + i);
        if (op->method == &rademacher_method) {
          random_signs(&stream, size, rows + i * size);
        } else {
          random_normals(&stream, size, rows + i * size);
        }
      }
      for (int t = 0; t < op->size; t++) {
        for (int i = 0; i < height; i++) {
          column(out, t)[first + i] = rows[i * size + t];
        }
      }
    }
  }
  return out;
}

/* All of S', before scaling. A Gaussian matrix twice as tall as wide is well conditioned, so
 * Cholesky gives the same Q as Householder at a fraction of the cost. */
static matrix orthonormal_rows(const sketch_operator *op) {
  const matrix q = independent_rows(op, 0, op->n);
  checkpoint();
  if (op->n / 2 > op->size + 16) {
    const matrix r = gram(q, AS_IS);
    require_lapack_success(!cholesky(r));
    checkpoint();
    solve_right(r, AS_IS, q);
  } else {
    qr_basis(q);
  }
  return q;
}

static bool is_orthogonal(const sketch_operator *op) { return op->method == &orthogonal_method; }

static int block_rows(const sketch_operator *op) {
  return is_orthogonal(op) ? op->n : max_int(BLOCK_CELLS / op->size, 1);
}

static matrix operator_rows(const sketch_operator *op, uint64_t first_row, int count) {
  return is_orthogonal(op) ? matrix_rows(orthonormal_rows(op), (int)first_row, count)
                           : independent_rows(op, first_row, count);
}

static double entry_scale(const sketch_operator *op) {
  return op->scale * sqrt((is_orthogonal(op) ? op->n : 1.0) / op->size);
}

static void apply(const sketch_operator *op, const view *a, matrix out) {
  const int height = view_height(a);
  const int rows = block_rows(op);
  const matrix part = matrix_new(view_width(a), op->size);
  const matrix sum = a->transposed ? out : matrix_zeros(part.rows, part.cols);
  for (int k = 0; k < block_count(height, rows); k++) {
    const work_mark mark = work_here();
    const view block = view_rows(a, k * rows, block_length(height, rows, k * rows));
    view_crossprod(&block, operator_rows(op, block.origin, view_height(&block)), part);
    matrix_add(entry_scale(op), part, sum);
    work_release(mark);
    checkpoint();
  }
  if (!a->transposed) {
    matrix_add(1, matrix_transposed(sum), out);
  }
}

static void adjoint(const sketch_operator *op, matrix y, int first, matrix out) {
  const int rows = block_rows(op);
  for (int k = 0; k < block_count(out.rows, rows); k++) {
    const work_mark mark = work_here();
    const int count = block_length(out.rows, rows, k * rows);
    add_product(entry_scale(op), operator_rows(op, (uint64_t)first + (uint64_t)k * rows, count),
                AS_IS, y, AS_IS, matrix_rows(out, k * rows, count));
    work_release(mark);
    checkpoint();
  }
}

/* The mean of an inverse Wishart matrix. */
static double gaussian_gain(const sketch_operator *op, double d) {
  return projection_gain(op, d + 1);
}

static int same_order(int n) { return n; }

const sketch_method gaussian_method = {
    .name = "gaussian", .streams = true, .apply = apply, .adjoint = adjoint, .gain = gaussian_gain};

const sketch_method rademacher_method = {.name = "rademacher",
                                         .streams = true,
                                         .apply = apply,
                                         .adjoint = adjoint,
                                         .gain = projection_gain};

const sketch_method orthogonal_method = {.name = "orthogonal",
                                         .apply = apply,
                                         .adjoint = adjoint,
                                         .gain = orthogonal_gain,
                                         .order = same_order};
