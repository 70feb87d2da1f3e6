/* The inner loops, in one table for each instruction set. */
#ifndef SKETCHFIT_KERNELS_H
#define SKETCHFIT_KERNELS_H

#include <stddef.h>
#include <stdint.h>

/* A panel is PANEL vectors stored side by side: each of its rows is one cache line, so a single
 * vector instruction serves all of them. Panels are aligned to cache lines. */
enum { PANEL = 8 };

typedef struct {
  double center[PANEL];
  double scale[PANEL];
} panel_units;

#define AS_STORED ((panel_units){{0}, {1, 1, 1, 1, 1, 1, 1, 1}})

/* Rows that are read at a time. */
enum { TILE = 64 };

/* Values of a column that are held in registers at a time. */
enum { PIECE = 32 };

enum { PHILOX_BATCH = 64 };

/* Word w of counter i is word[w][i]. */
typedef struct {
  uint32_t word[4][PHILOX_BATCH];
} philox_batch;

/* Matrix products, in one precision. Their factors are packed in slivers: `lanes` vectors side by
 * side, so that a step along the inner dimension is one register. A tile of the result, which is
 * summed in registers, is TILE_SLIVERS slivers tall and `tile_cols` wide. */
enum { TILE_SLIVERS = 3, MAX_LANES = 16, MAX_TILE_COLS = 8 };

typedef struct {
  int lanes;
  int tile_cols;
  int value_size;

  /* sliver[i, c] = (columns[c][i] - center[c]) * scale[c] * row_scale[i]; row_scale may be NULL.
   * Meanwhile it fetches n values of each column of `ahead`. */
  void (*pack_columns)(const double *const *columns, const double *center, const double *scale,
                       const double *row_scale, int n, const double *const *ahead, void *sliver);

  /* Deals x out to one row of each of `count` slivers, which lie `gap` values apart. */
  void (*pack_row)(const double *x, int count, size_t gap, void *row);

  /* tile += weight * a'b, over `depth` rows. `b` may start within a sliver. */
  void (*multiply)(const void *a, const void *b, size_t gap, int depth, double weight, double *tile,
                   size_t stride);
} product_kernels;

typedef enum { DOUBLE_PRECISION, SINGLE_PRECISION } precision;

typedef struct {
  const char *name;
  const product_kernels *products[2]; /* by precision */

  /* panel[i, c] = (columns[c][i] - center[c]) * scale[c] * row_scale[i]; row_scale may be NULL */
  void (*interleave)(const double *const *columns, const panel_units *units,
                     const double *row_scale, int n, double *panel);

  /* Each code is twice a row of `sums`, plus 1 for a minus sign. Adds row i of the panel to the
   * rows that its `per_row` codes name, and meanwhile fetches n values of each column of `ahead`.
   */
  void (*scatter_signs)(const double *panel, int n, const uint32_t *codes, int per_row,
                        const double *const *ahead, double *sums);

  /* The same for rows of PIECE values, of which row i is (pieces[i] - center[i]) * scale[i]. */
  void (*scatter_pieces)(const double *const *pieces, const double *center, const double *scale,
                         int n, const uint32_t *codes, int per_row, double *sums);

  /* sums[index[e] - base, ] += value[e] * row */
  void (*scatter)(const double *row, const int *index, int base, const double *value, int n,
                  double *sums);

  /* cell[i] = before[i] + stride * (codes[i] - 1), where `before` may be NULL for 0. Returns how
   * many codes are none of the `n_levels`; those count as the first. */
  int (*add_levels)(const int *before, const int *codes, int n_levels, int stride, int n,
                    int *cell);

  /* sums[cell[i], ] += weight[i] * panel[i, ]; `weight` may be NULL */
  void (*tabulate)(const double *panel, const int *cell, const double *weight, int n, double *sums);

  /* row += sum of value[e] * panel[index[e] - base, ] */
  void (*gather)(const double *panel, const int *index, int base, const double *value, int n,
                 double *row);

  /* out += sum of weight[c] * columns[c], over PANEL columns */
  void (*combine)(const double *const *columns, const double *weight, int n, double *out);

  /* The same for `count` results that lie `stride` apart, each with PANEL weights of its own.
   * Meanwhile it fetches n values of each column of `ahead`. */
  void (*combine_many)(const double *const *columns, const double *weights, int count, int n,
                       const double *const *ahead, double *out, size_t stride);

  /* out[c] = columns[c] . y, over PANEL columns */
  void (*dots)(const double *const *columns, const double *y, int n, double *out);

  /* high + low += x * y, element by element, where `low` collects what rounding takes from `high`
   * (Ogita, Rump and Oishi 2005). */
  void (*add_exact_products)(const double *x, const double *y, int n, double *high, double *low);

  /* out = (x - center) * scale * row_scale; row_scale may be NULL, and out may be x */
  void (*affine)(const double *x, double center, double scale, const double *row_scale, int n,
                 double *out);

  /* In place, to within a few units in the last place. The first takes x as lying between -708 and
   * 709; the second is for positive x, and reads 0 as the smallest normal number. */
  void (*exponentials)(double *x, int n);
  void (*logarithms)(double *x, int n);

  /* Adds to out[0] and out[1] the sums of w (x - center) and w (x - center)^2, where w is the
   * square of `root`, or 1 if that is NULL. */
  void (*moments)(const double *x, double center, const double *root, int n, double *out);

  /* The unnormalised Walsh-Hadamard transform of a panel, in place; n is a power of two. */
  void (*hadamard)(double *panel, size_t n);

  /* Replaces each counter by its Philox4x32-10 output. */
  void (*philox)(const uint32_t *key, philox_batch *batch);

  /* Turns random words into the codes of scatter_signs(): for each of PHILOX_BATCH rows, `per_row`
   * distinct targets below `size`. Entry e of row i is words[e * PHILOX_BATCH + i]. */
  void (*distinct_codes)(uint32_t *words, int per_row, uint32_t size);
} kernel_set;

/* For Windows, some versions of GCC before 10 cannot compile AVX-512 (GCC bug 65782). */
#if defined(__x86_64__) && (!defined(_WIN32) || defined(__clang__) || __GNUC__ >= 10)
#define SKETCHFIT_X86_KERNELS 1
extern const kernel_set avx2_kernels;
extern const kernel_set avx512_kernels;
#endif
extern const kernel_set portable_kernels;

/* The sets that this processor runs, slowest first; NULL past the last. */
const kernel_set *available_kernels(int index);

#endif
