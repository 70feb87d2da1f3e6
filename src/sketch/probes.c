#include "sketch/probes.h"

/* Rows that one thread takes at a time, so that their sums stay in the cache. */
enum { PROBE_STRIP = 256 };

void probe_signs(random_key key, uint64_t origin, matrix out) {
  const int threads = thread_count((double)cell_count(out));
  PARALLEL(threads)
  for (int k = 0; k < block_count(out.rows, PHILOX_BATCH); k++) {
    const int first = k * PHILOX_BATCH;
    philox_batch bits;
    random_row_words(key, origin + first, 0, &bits);
    for (int c = 0; c < out.cols; c++) {
      for (int i = 0; i < block_length(out.rows, PHILOX_BATCH, first); i++) {
        column(out, c)[first + i] = 1 - 2 * (int)(bits.word[c / 32][i] >> c % 32 & 1);
      }
    }
  }
}

leverage_sums leverage_sums_new(int n_rows, int n_groups) {
  return (leverage_sums){matrix_zeros(n_rows, n_groups), matrix_zeros(n_rows, n_groups)};
}

leverage_sums leverage_sums_rows(leverage_sums all, int first, int count) {
  return (leverage_sums){matrix_rows(all.form, first, count), matrix_rows(all.rest, first, count)};
}

static void add_squares(int count, const double *values, double *sums) {
  SIMD
  for (int i = 0; i < count; i++) {
    sums[i] += values[i] * values[i];
  }
}

void add_probes(matrix r, matrix fit, const double *weight, leverage_sums out) {
  const int threads = thread_count((double)cell_count(fit));
  PARALLEL(threads)
  for (int k = 0; k < block_count(fit.rows, PROBE_STRIP); k++) {
    const int top = k * PROBE_STRIP;
    const int count = block_length(fit.rows, PROBE_STRIP, top);
    double scale[PROBE_STRIP];
    for (int i = 0; i < count; i++) {
      scale[i] = weight ? sqrt(weight[top + i]) : 1;
    }
    for (int c = 0; c < fit.cols; c++) {
      const int group = c * out.form.cols / fit.cols;
      const double *probe = column(r, c) + top;
      const double *values = column(fit, c) + top;
      double *rest = column(out.rest, group) + top;
      add_squares(count, values, column(out.form, group) + top);
      SIMD
      for (int i = 0; i < count; i++) {
        const double residual = probe[i] - scale[i] * values[i];
        rest[i] += residual * residual;
      }
    }
  }
}

void set_exact_leverages(matrix whitened, const double *weight, leverage_sums out) {
  const int threads = thread_count((double)cell_count(whitened));
  PARALLEL(threads)
  for (int k = 0; k < block_count(whitened.rows, PROBE_STRIP); k++) {
    const int top = k * PROBE_STRIP;
    const int count = block_length(whitened.rows, PROBE_STRIP, top);
    for (int c = 0; c < whitened.cols; c++) {
      add_squares(count, column(whitened, c) + top, out.form.data + top);
    }
    for (int i = top; i < top + count; i++) {
      out.rest.data[i] = 1 - weight[i] * out.form.data[i];
    }
  }
}
