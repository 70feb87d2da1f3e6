/* Sums that tell whether the columns of a model frame have changed by more than rounding. Fits
 * keep them, so the rows' weights are part of the saved format. */
#include <limits.h>
#include <math.h>

#include "base/xxhash.h"
#include "ffi/ffi.h"

/* The weight of a row is that of its place in a block, times that of the block. */
enum { BLOCK = 1024 };

/* One of the two is NULL. */
typedef struct {
  const double *reals;
  const int *ints;
} stored_column;

/* As good as random, between 1/2 and 1 in size, and of either sign. */
static double weight_of(int index, int stream) {
  const double uniform = (double)(xxh64_word(index, stream) >> 11) * 0x1p-53;
  return uniform < 0.5 ? uniform - 1 : uniform;
}

/* A value that is not finite is counted as this number, so that the sum still shows changes in the
 * others. Any number that data are unlikely to hold would do. */
static const double stand_in = 0.6180339887;

static void sum_block(stored_column x, int first, int count, const double *weights, double *sums) {
  double sum = 0;
  double size = 0;
  if (x.ints) {
    SIMD_SUM(sum, size)
    for (int i = 0; i < count; i++) {
      const double value = x.ints[first + i] == INT_MIN ? stand_in : x.ints[first + i];
      sum += weights[i] * value;
      size += fabs(value);
    }
  } else {
    SIMD_SUM(sum, size)
    for (int i = 0; i < count; i++) {
      sum += weights[i] * x.reals[first + i];
      size += fabs(x.reals[first + i]);
    }
    if (!isfinite(size)) {
      sum = size = 0;
      for (int i = 0; i < count; i++) {
        const double value = isfinite(x.reals[first + i]) ? x.reals[first + i] : stand_in;
        sum += weights[i] * value;
        size += fabs(value);
      }
    }
  }
  sums[0] += weight_of(first / BLOCK, 1) * sum;
  sums[1] += size;
}

/* For each column of a list of vectors and matrices, its weighted sum and its absolute sum. */
SEXP ffi_fingerprint(SEXP settings, SEXP variables, SEXP rows) {
  ffi_begin(settings);
  const int n = int_from_r(rows, "rows", 1, INT_MAX);
  require_sound(TYPEOF(variables) == VECSXP, "variables");
  R_xlen_t n_cols = 0;
  for (R_xlen_t j = 0; j < XLENGTH(variables); j++) {
    n_cols += Rf_xlength(VECTOR_ELT(variables, j)) / n;
  }
  require_sound(n_cols <= INT_MAX, "variables");
  stored_column *columns = work_alloc(n_cols, sizeof(stored_column));
  for (R_xlen_t j = 0, k = 0; j < XLENGTH(variables); j++) {
    SEXP x = VECTOR_ELT(variables, j);
    const R_xlen_t length = Rf_xlength(x);
    for (R_xlen_t at = 0; at + n <= length; at += n) {
      columns[k++] = TYPEOF(x) == REALSXP
                         ? (stored_column){.reals = REAL_RO(x) + at}
                         : (stored_column){.ints = ints_from_r(x, "variables", length) + at};
    }
  }
  double weights[BLOCK];
  for (int i = 0; i < BLOCK; i++) {
    weights[i] = weight_of(i, 0);
  }
  const matrix sums = matrix_zeros(2, (int)n_cols);
  const int threads = thread_count((double)n * sums.cols);
  PARALLEL(threads)
  for (int k = 0; k < sums.cols; k++) {
    for (int block = 0; block < block_count(n, BLOCK); block++) {
      const int first = block * BLOCK;
      sum_block(columns[k], first, block_length(n, BLOCK, first), weights, column(sums, k));
    }
  }
  return matrix_to_r(sums);
}
