#include "solve/lm/bootstrap.h"

#include <math.h>

/* The distinct rows of a resample, each times the square root of the number of times that it was
 * drawn. */
static matrix resample(matrix rows, int n_certain, random_stream *stream) {
  double *weight = work_zeros(rows.rows);
  for (int i = 0; i < rows.rows; i++) {
    weight[i < n_certain ? i : n_certain + (int)random_below(stream, rows.rows - n_certain)]++;
  }
  int *drawn = work_ints(rows.rows);
  int count = 0;
  for (int i = 0; i < rows.rows; i++) {
    if (weight[i] > 0) {
      weight[count] = sqrt(weight[i]);
      drawn[count++] = i;
    }
  }
  const matrix out = matrix_new(count, rows.cols);
  for (int j = 0; j < rows.cols; j++) {
    for (int e = 0; e < count; e++) {
      column(out, j)[e] = weight[e] * column(rows, j)[drawn[e]];
    }
  }
  return out;
}

/* Each resample regresses the residuals on the whitened predictors. That problem is well
 * conditioned, and its solution gives the change in the coefficients directly. */
bootstrap_draws bootstrap_sketch(matrix rows, int d, int n_certain, int reps, random_key key) {
  const int k = rows.cols - d;
  const factor f = factor_rows(rows, gram(rows, AS_IS), d, NO_PENALTY);
  const matrix whitened = matrix_new(rows.rows, f.rank + k);
  matrix_copy(factor_whiten_rows(&f, rows), whitened);
  matrix_copy(refine_on_rows(&f, rows, factor_coefficients(&f)), matrix_cols(whitened, f.rank, k));
  const bootstrap_draws draws = {matrix_new(d * k, reps), matrix_new(k, reps)};
  for (int rep = 0; rep < reps; rep++) {
    report_progress("Resampling", rep, reps);
    const work_mark mark = work_here();
    random_stream stream;
    stream_start(&stream, key, rep);
    const matrix sample = resample(whitened, n_certain, &stream);
    const factor refit = factor_rows(sample, gram(sample, AS_IS), f.rank, NO_PENALTY);
    const matrix z = factor_coefficients(&refit);
    const matrix change = factor_unwhiten(&f, z);
    const double lost = refit.rank < f.rank ? (double)INFINITY : 0;
    for (int c = 0; c < k; c++) {
      kernels()->affine(column(change, c), lost, 1, NULL, d,
                        column(draws.changes, rep) + (size_t)c * d);
      column(draws.losses, rep)[c] = lost + dot(f.rank, column(z, c), column(z, c));
    }
    work_release(mark);
  }
  return draws;
}
