/* A'A v with compensated sums. Near a least-squares solution both A v and A' times it are small
 * differences of large terms, and their rounding decides the last digits of an ill-conditioned fit.
 * A sum is a pair of doubles, high and low. */
#include <string.h>

#include "design/block/block.h"

enum {
  BLOCK = 16 * TILE, /* rows that stay in the cache between the two products */
  STRIPES = 8        /* partial sums; fixed, so that the thread count cannot change the total */
};

/* t = (X v) times the squared row scales. Returns |A v|^2. */
static double weighted_product(const operand *x, const double *v, int first, int count, double *t) {
  double low[BLOCK] = {0};
  double scratch[BLOCK];
  double weight[TILE];
  memset(t, 0, count * sizeof(double));
  for (int j = 0; j < x->cols; j++) {
    const double *values = x->read(x->source, j, first, count, scratch);
    for (int i = 0; i < TILE; i++) {
      weight[i] = v[j];
    }
    for (int i = 0; i < count; i += TILE) {
      kernels()->add_exact_products(values + i, weight, block_length(count, TILE, i), t + i,
                                    low + i);
    }
  }
  const double *scale = x->row_scale ? x->row_scale + first : NULL;
  axpy(count, 1, low, t);
  kernels()->affine(t, 0, 1, scale, count, t);
  const double squares = dot(count, t, t);
  kernels()->affine(t, 0, 1, scale, count, t);
  return squares;
}

/* Column j of `sums` holds TILE running sums of column j of X times t: the highs, then the lows. */
static void add_crossprod(const operand *x, const double *t, int first, int count, matrix sums) {
  double scratch[BLOCK];
  for (int j = 0; j < x->cols; j++) {
    const double *values = x->read(x->source, j, first, count, scratch);
    for (int i = 0; i < count; i += TILE) {
      kernels()->add_exact_products(values + i, t + i, block_length(count, TILE, i),
                                    column(sums, j), column(sums, j) + TILE);
    }
  }
}

static double total_of(const double *terms, int count) {
  const double one = 1;
  double high = 0;
  double low = 0;
  for (int k = 0; k < count; k++) {
    kernels()->add_exact_products(terms + k, &one, 1, &high, &low);
  }
  return high + low;
}

void view_compensated_normal(const view *a, matrix v, double *out) {
  const work_mark mark = work_here();
  const operand x = as_operand(a);
  const int n_blocks = block_count(x.rows, BLOCK);
  const int n_stripes = min_int(n_blocks, STRIPES);
  const matrix sums = matrix_zeros(n_stripes * 2 * TILE, x.cols);
  double squares[STRIPES] = {0};
  const int threads = thread_count(4 * view_cost(a));
  PARALLEL(threads)
  for (int s = 0; s < n_stripes; s++) {
    double t[BLOCK];
    for (int k = s; k < n_blocks; k += n_stripes) {
      const int count = block_length(x.rows, BLOCK, k * BLOCK);
      squares[s] += weighted_product(&x, v.data, k * BLOCK, count, t);
      add_crossprod(&x, t, k * BLOCK, count, matrix_rows(sums, s * 2 * TILE, 2 * TILE));
    }
  }
  for (int j = 0; j < x.cols; j++) {
    out[j] += total_of(column(sums, j), sums.rows);
  }
  out[x.cols] += total_of(squares, n_stripes);
  work_release(mark);
  checkpoint();
}
