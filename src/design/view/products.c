/* Products of a view with dense matrices. They are taken on X as stored, and the centre and scales
 * are applied to the small factor and to the result. */
#include <string.h>

#include "design/block/dense.h"

enum {
  BLOCK = 2048,    /* the most rows that a sweep takes at a time */
  MAX_STRIPES = 16 /* partial sums; fixed, so that the thread count cannot change the total */
};

/* out += X b or X'b, over all parts or only those that skip zeros. */
static void add_stored_product(const view *a, orientation as, bool all, matrix b, matrix out) {
  const view x = bare(a);
  const work_mark mark = work_here();
  EACH_PART (part, &x) {
    const block_kind *kind = kind_of(&part);
    const int j = place_in(a, &part);
    if (x.n_rows == 0 || !(all || kind->skips_zeros)) {
      continue;
    }
    if (as == TRANSPOSED) {
      kind->crossprod(&part, b, matrix_rows(out, j, part.n_cols));
    } else {
      kind->multiply(&part, matrix_rows(b, j, part.n_cols), out);
    }
    work_release(mark);
  }
}

static matrix scaled_rows(const double *weight, matrix b) {
  const matrix out = weight ? matrix_clone(b) : b;
  matrix_scale_rows(weight, out);
  return out;
}

static double center_shift(const view *a, const double *scaled) {
  return a->center ? dot(a->n_cols, centers(a), scaled) : 0;
}

static double sum_of(int n, const double *x) {
  double total = 0;
  SIMD_SUM(total)
  for (int i = 0; i < n; i++) {
    total += x[i];
  }
  return total;
}

/* From X'y and the sum of y, makes the same product for the centred and scaled columns. */
static void finish_crossprod(const view *a, double y_sum, double *out) {
  if (a->center) {
    axpy(a->n_cols, -y_sum, centers(a), out);
  }
  matrix_scale_rows(col_scales(a), matrix_at(out, a->n_cols, 1));
}

static void oriented_product(const view *a, orientation as, matrix b, matrix out) {
  const work_mark mark = work_here();
  const matrix scaled = scaled_rows(as == TRANSPOSED ? row_scales(a) : col_scales(a), b);
  matrix_clear_fresh(out);
  add_stored_product(a, as, true, scaled, out);
  for (int c = 0; c < b.cols; c++) {
    double *result = column(out, c);
    if (as == TRANSPOSED) {
      finish_crossprod(a, a->center ? sum_of(b.rows, column(scaled, c)) : 0, result);
    } else if (a->center || a->row_scale) {
      kernels()->affine(result, center_shift(a, column(scaled, c)), 1, row_scales(a), a->n_rows,
                        result);
    }
  }
  work_release(mark);
}

void view_multiply(const view *a, matrix b, matrix out) {
  oriented_product(a, a->transposed ? TRANSPOSED : AS_IS, b, out);
}

void view_crossprod(const view *a, matrix b, matrix out) {
  oriented_product(a, a->transposed ? AS_IS : TRANSPOSED, b, out);
}

typedef struct {
  const view *a;
  int n_dense;     /* columns */
  const double *v; /* scaled */
  double shift;    /* what centring takes from X v */
  row_function *f;
  const void *context;
  double *t; /* for parts that skip zeros: their share of X v, and then f's result. Else NULL. */
} sweep;

/* Adds to `sums` the dense parts' X't, one after another, then f's totals. Returns the sum of t. */
static double sweep_rows(const sweep *job, int first, int count, double *scratch, double *sums) {
  const view *a = job->a;
  const double *weight = a->row_scale ? row_scales(a) + first : NULL;
  double own[BLOCK];
  double *t = job->t ? job->t + first : memset(own, 0, count * sizeof(double));
  EACH_PART (part, a) {
    if (!kind_of(&part)->skips_zeros) {
      add_strip_product(&part, first, count, job->v + place_in(a, &part), scratch, t);
    }
  }
  kernels()->affine(t, job->shift, 1, weight, count, t);
  job->f(job->context, first, count, t, sums + job->n_dense);
  matrix_scale_rows(weight, matrix_at(t, count, 1));
  EACH_PART (part, a) {
    if (!kind_of(&part)->skips_zeros) {
      add_strip_crossprod(&part, first, count, t, scratch, sums);
      sums += part.n_cols;
    }
  }
  return sum_of(count, t);
}

static int dense_column_count(const view *a) {
  int count = 0;
  EACH_PART (part, a) {
    count += kind_of(&part)->skips_zeros ? 0 : part.n_cols;
  }
  return count;
}

/* Rearranges the sums of sweep_rows() into a value for each column of `a`, followed by the
 * totals. */
static matrix spread_sums(const view *a, const double *sums, int n_totals) {
  const matrix out = matrix_zeros(a->n_cols + n_totals, 1);
  EACH_PART (part, a) {
    if (!kind_of(&part)->skips_zeros) {
      memcpy(out.data + place_in(a, &part), sums, part.n_cols * sizeof(double));
      sums += part.n_cols;
    }
  }
  memcpy(out.data + a->n_cols, sums, n_totals * sizeof(double));
  return out;
}

/* Dense parts are read once, a block of rows at a time. Sparse and coded parts gain nothing from
 * the cache, so they are read twice: for X v before the sweep, and for X't after it. */
void view_sweep(const view *a, matrix v, row_function *f, const void *context, int n_totals,
                double *out) {
  const work_mark mark = work_here();
  const matrix scaled = scaled_rows(col_scales(a), v);
  const matrix t = matrix_zeros(view_is_dense(a) ? 0 : a->n_rows, 1);
  const sweep job = {a,       dense_column_count(a), scaled.data, center_shift(a, scaled.data), f,
                     context, t.rows ? t.data : NULL};
  add_stored_product(a, AS_IS, false, scaled, t);

  /* A block should stay in the cache, but short pieces of columns stream badly from memory. */
  const int block = view_cost(a) > 32.0 * a->n_rows ? BLOCK / 2 : BLOCK;
  const int n_blocks = block_count(a->n_rows, block);
  const int stripe = max_int(block_count(n_blocks, MAX_STRIPES), 1);
  const matrix sums =
      matrix_zeros(job.n_dense + n_totals, max_int(block_count(n_blocks, stripe), 1));
  double *t_sums = work_zeros(sums.cols);
  const int threads = thread_count(view_cost(a) + 4.0 * a->n_rows);
  double *scratch = work_doubles((size_t)threads * PANEL * block);
  PARALLEL(threads)
  for (int s = 0; s < sums.cols; s++) {
    for (int k = s * stripe; k < min_int((s + 1) * stripe, n_blocks); k++) {
      t_sums[s] += sweep_rows(&job, k * block, block_length(a->n_rows, block, k * block),
                              scratch + (size_t)thread_id() * PANEL * block, column(sums, s));
    }
  }
  for (int s = 1; s < sums.cols; s++) {
    axpy(sums.rows, 1, column(sums, s), sums.data);
  }
  const matrix total = spread_sums(a, sums.data, n_totals);
  add_stored_product(a, TRANSPOSED, false, t, total);
  finish_crossprod(a, sum_of(sums.cols, t_sums), total.data);
  axpy(total.rows, 1, total.data, out);
  work_release(mark);
  checkpoint();
}
