/* The kernels, written once on the compiler's vector types. The including file defines LANES (the
 * doubles in a register), TARGET, the type `vec`, transpose() for a square of LANES registers,
 * store_floats() and load_floats() for one register, TILE_COLS (as many as leave a tile of a
 * product in registers), and KERNEL_SET and KERNEL_NAME for the table. */

#include <string.h>

#include "kernels/pragmas.h"

enum { PARTS = PANEL / LANES }; /* registers in a panel's row */

#define INLINE static inline TARGET __attribute__((always_inline))

INLINE vec load(const double *from) {
  vec value;
  memcpy(&value, from, sizeof value);
  return value;
}

INLINE void store(double *to, vec value) { memcpy(to, &value, sizeof value); }

INLINE void load_row(const double *from, vec *row) {
  UNROLL
  for (size_t p = 0; p < PARTS; p++) {
    row[p] = load(from + p * LANES);
  }
}

INLINE void add_row(double *to, double weight, const vec *row) {
  UNROLL
  for (size_t p = 0; p < PARTS; p++) {
    store(to + p * LANES, load(to + p * LANES) + weight * row[p]);
  }
}

static TARGET void interleave(const double *const *columns, int n, double *panel) {
  const double *from[PANEL];
  memcpy(from, columns, sizeof from);
  size_t i = 0;
  for (; i + LANES <= (size_t)n; i += LANES) {
    UNROLL
    for (size_t p = 0; p < PARTS; p++) {
      vec square[LANES];
      UNROLL
      for (size_t c = 0; c < LANES; c++) {
        square[c] = load(from[p * LANES + c] + i);
      }
      transpose(square);
      UNROLL
      for (size_t r = 0; r < LANES; r++) {
        store(panel + (i + r) * PANEL + p * LANES, square[r]);
      }
    }
  }
  for (; i < (size_t)n; i++) {
    for (size_t c = 0; c < PANEL; c++) {
      panel[i * PANEL + c] = from[c][i];
    }
  }
}

INLINE void scatter_sign_rows(const double *panel, size_t n, const uint32_t *codes, size_t per_row,
                              const double *const *ahead, double *sums) {
  static const double sign[2] = {1, -1};
  for (size_t i = 0; i < n; i++) {
    __builtin_prefetch(ahead[i % PANEL] + (i - i % PANEL), 0, 2);
    vec row[PARTS];
    load_row(panel + i * PANEL, row);
    UNROLL
    for (size_t e = 0; e < per_row; e++) {
      const size_t code = codes[i * per_row + e];
      add_row(sums + (code >> 1) * PANEL, sign[code & 1], row);
    }
  }
}

/* The two usual counts are constants, so that their loops unroll fully. */
static TARGET void scatter_signs(const double *panel, int n, const uint32_t *codes, int per_row,
                                 const double *const *ahead, double *sums) {
  if (per_row == 1) {
    scatter_sign_rows(panel, n, codes, 1, ahead, sums);
  } else if (per_row == 8) {
    scatter_sign_rows(panel, n, codes, 8, ahead, sums);
  } else {
    scatter_sign_rows(panel, n, codes, per_row, ahead, sums);
  }
}

/* Each piece lies in a page of its own, where the processor does not fetch ahead by itself. It is
 * read once, so it is fetched without pushing the sums out of the cache. */
static TARGET void scatter_pieces(const double *const *pieces, const double *center,
                                  const double *scale, int n, const uint32_t *codes, int per_row,
                                  double *sums) {
  enum { DISTANCE = 16 };
  static const double sign[2] = {1, -1};
  for (int i = 0; i < n; i++) {
    const double *later = pieces[i < n - DISTANCE ? i + DISTANCE : i];
    __builtin_prefetch(later + PIECE - 1, 0, 0);
    vec row[PIECE / PANEL][PARTS];
    UNROLL
    for (size_t line = 0; line < PIECE / PANEL; line++) {
      __builtin_prefetch(later + line * PANEL, 0, 0);
      UNROLL
      for (size_t p = 0; p < PARTS; p++) {
        row[line][p] = (load(pieces[i] + line * PANEL + p * LANES) - center[i]) * scale[i];
      }
    }
    for (int e = 0; e < per_row; e++) {
      const size_t code = *codes++;
      UNROLL
      for (size_t line = 0; line < PIECE / PANEL; line++) {
        add_row(sums + (code >> 1) * PIECE + line * PANEL, sign[code & 1], row[line]);
      }
    }
  }
}

static TARGET void scatter(const double *row, const int *index, int base, const double *value,
                           int n, double *sums) {
  vec held[PARTS];
  load_row(row, held);
  for (int e = 0; e < n; e++) {
    add_row(sums + (size_t)(index[e] - base) * PANEL, value[e], held);
  }
}

static TARGET int add_levels(const int *before, const int *codes, int n_levels, int stride, int n,
                             int *cell) {
  typedef unsigned words __attribute__((vector_size(sizeof(vec))));
  enum { WIDTH = sizeof(words) / sizeof(int) };
  words known = {0};
  int i = 0;
  for (; i + WIDTH <= n; i += WIDTH) {
    words level;
    words start = {0};
    memcpy(&level, codes + i, sizeof level);
    if (before) {
      memcpy(&start, before + i, sizeof start);
    }
    level -= 1;
    const words valid = (words)(level < (unsigned)n_levels);
    known -= valid;
    level = stride == 1 ? start + (level & valid) : start + (level & valid) * (unsigned)stride;
    memcpy(cell + i, &level, sizeof level);
  }
  int missing = i;
  for (int lane = 0; lane < WIDTH; lane++) {
    missing -= (int)known[lane];
  }
  for (; i < n; i++) {
    const int valid = codes[i] >= 1 && codes[i] <= n_levels;
    missing += !valid;
    cell[i] = (before ? before[i] : 0) + (valid ? (codes[i] - 1) * stride : 0);
  }
  return missing;
}

static TARGET void tabulate(const double *panel, const int *cell, const double *weight, int n,
                            double *sums) {
  for (size_t i = 0; i < (size_t)n; i++) {
    vec row[PARTS];
    load_row(panel + i * PANEL, row);
    add_row(sums + (size_t)cell[i] * PANEL, weight ? weight[i] : 1, row);
  }
}

static TARGET void gather(const double *panel, const int *index, int base, const double *value,
                          int n, double *row) {
  vec sum[PARTS] = {{0}};
  for (int e = 0; e < n; e++) {
    const double *from = panel + (size_t)(index[e] - base) * PANEL;
    UNROLL
    for (size_t p = 0; p < PARTS; p++) {
      sum[p] += value[e] * load(from + p * LANES);
    }
  }
  add_row(row, 1, sum);
}

static TARGET void combine(const double *const *columns, const double *weight, int n, double *out) {
  const double *from[PANEL];
  double by[PANEL];
  memcpy(from, columns, sizeof from);
  memcpy(by, weight, sizeof by);
  int i = 0;
  for (; i + LANES <= n; i += LANES) {
    vec sum = load(out + i);
    UNROLL
    for (int c = 0; c < PANEL; c++) {
      sum += by[c] * load(from[c] + i);
    }
    store(out + i, sum);
  }
  for (; i < n; i++) {
    for (int c = 0; c < PANEL; c++) {
      out[i] += by[c] * from[c][i];
    }
  }
}

static TARGET void dots(const double *const *columns, const double *y, int n, double *out) {
  vec sum[PANEL] = {{0}};
  int i = 0;
  for (; i + LANES <= n; i += LANES) {
    const vec factor = load(y + i);
    UNROLL
    for (int c = 0; c < PANEL; c++) {
      sum[c] += factor * load(columns[c] + i);
    }
  }
  UNROLL
  for (size_t p = 0; p < PARTS; p++) {
    vec *square = sum + p * LANES;
    transpose(square);
    UNROLL
    for (int r = 1; r < LANES; r++) {
      square[0] += square[r];
    }
    store(out + p * LANES, square[0]);
  }
  for (; i < n; i++) {
    for (int c = 0; c < PANEL; c++) {
      out[c] += y[i] * columns[c][i];
    }
  }
}

static TARGET void affine(const double *x, double center, double scale, const double *row_scale,
                          int n, double *out) {
  int i = 0;
  for (; i + LANES <= n; i += LANES) {
    vec value = (load(x + i) - center) * scale;
    if (row_scale) {
      value *= load(row_scale + i);
    }
    store(out + i, value);
  }
  for (; i < n; i++) {
    out[i] = (x[i] - center) * scale * (row_scale ? row_scale[i] : 1);
  }
}

static TARGET void moments(const double *x, double center, const double *root, int n, double *out) {
  enum { CHAINS = 4 }; /* independent sums, so that an addition need not wait for the last */
  vec linear[CHAINS] = {{0}};
  vec square[CHAINS] = {{0}};
  size_t i = 0;
  for (; i + (size_t)CHAINS * LANES <= (size_t)n; i += (size_t)CHAINS * LANES) {
    UNROLL
    for (size_t c = 0; c < CHAINS; c++) {
      vec weight = (vec){0} + 1;
      if (root) {
        weight = load(root + i + c * LANES);
      }
      const vec value = weight * (load(x + i + c * LANES) - center);
      linear[c] += weight * value;
      square[c] += value * value;
    }
  }
  for (size_t c = 1; c < CHAINS; c++) {
    linear[0] += linear[c];
    square[0] += square[c];
  }
  for (int lane = 0; lane < LANES; lane++) {
    out[0] += linear[0][lane];
    out[1] += square[0][lane];
  }
  for (; i < (size_t)n; i++) {
    const double weight = root ? root[i] : 1;
    const double value = weight * (x[i] - center);
    out[0] += weight * value;
    out[1] += value * value;
  }
}

/* Joins `radix` transforms of `span` doubles each, with all their levels held in registers. */
INLINE void butterflies(double *panel, size_t span, size_t radix) {
  for (size_t i = 0; i < span; i += LANES) {
    vec point[8];
    UNROLL
    for (size_t r = 0; r < radix; r++) {
      point[r] = load(panel + r * span + i);
    }
    UNROLL
    for (size_t level = 0; level < 3; level++) {
      const size_t half = (size_t)1 << level;
      UNROLL
      for (size_t r = 0; r < radix; r++) {
        if (r & half) {
          const vec low = point[r - half];
          point[r - half] = low + point[r];
          point[r] = low - point[r];
        }
      }
    }
    UNROLL
    for (size_t r = 0; r < radix; r++) {
      store(panel + r * span + i, point[r]);
    }
  }
}

/* Depth first, so that every level but the last few works inside the cache. */
static TARGET void hadamard(double *panel, size_t n) {
  if (n == 2) {
    butterflies(panel, PANEL, 2);
  } else if (n == 4) {
    butterflies(panel, PANEL, 4);
  } else if (n >= 8) {
    const size_t span = n / 8 * PANEL;
    for (size_t r = 0; n > 8 && r < 8; r++) {
      hadamard(panel + r * span, n / 8);
    }
    butterflies(panel, span, 8);
  }
}

static TARGET void philox(const uint32_t *key, philox_batch *batch) {
  const uint32_t key0 = key[0];
  const uint32_t key1 = key[1];
  for (uint32_t round = 0; round < 10; round++) {
    SIMD
    for (int i = 0; i < PHILOX_BATCH; i++) {
      const uint64_t first = (uint64_t)0xD2511F53U * batch->word[0][i];
      const uint64_t second = (uint64_t)0xCD9E8D57U * batch->word[2][i];
      batch->word[0][i] =
          (uint32_t)(second >> 32) ^ batch->word[1][i] ^ (key0 + round * 0x9E3779B9U);
      batch->word[1][i] = (uint32_t)second;
      batch->word[2][i] =
          (uint32_t)(first >> 32) ^ batch->word[3][i] ^ (key1 + round * 0xBB67AE85U);
      batch->word[3][i] = (uint32_t)first;
    }
  }
}

/* Floyd's algorithm, which needs no rejection. The lowest bit of a word is its sign. */
static TARGET void distinct_codes(uint32_t *words, int per_row, uint32_t size) {
  for (size_t e = 0; e < (size_t)per_row; e++) {
    const uint32_t last = size - (uint32_t)per_row + (uint32_t)e;
    uint32_t *code = words + e * PHILOX_BATCH;
    SIMD
    for (int i = 0; i < PHILOX_BATCH; i++) {
      code[i] = 2 * (uint32_t)(((uint64_t)(code[i] & ~1U) * (last + 1)) >> 32) + (code[i] & 1);
    }
    for (size_t before = 0; before < e; before++) {
      const uint32_t *taken = words + before * PHILOX_BATCH;
      SIMD
      for (int i = 0; i < PHILOX_BATCH; i++) {
        code[i] = (code[i] ^ taken[i]) < 2 ? 2 * last + (code[i] & 1) : code[i];
      }
    }
  }
}

static TARGET void add_exact_products(const double *x, const double *y, int n, double *high,
                                      double *low) {
  SIMD
  for (int i = 0; i < n; i++) {
    const double product = x[i] * y[i];
    const double sum = high[i] + product;
    const double added = sum - high[i];
    low[i] += __builtin_fma(x[i], y[i], -product) + ((high[i] - (sum - added)) + (product - added));
    high[i] = sum;
  }
}

#include "kernels/elementary.h"

#define SINGLE 0
#define NAMED(name) name##_double
#include "kernels/products.h"
#define SINGLE 1
#define NAMED(name) name##_single
#include "kernels/products.h"

const kernel_set KERNEL_SET = {
    .name = KERNEL_NAME,
    .products = {&products_double, &products_single},
    .interleave = interleave,
    .scatter_signs = scatter_signs,
    .scatter_pieces = scatter_pieces,
    .scatter = scatter,
    .add_levels = add_levels,
    .tabulate = tabulate,
    .gather = gather,
    .combine = combine,
    .dots = dots,
    .add_exact_products = add_exact_products,
    .affine = affine,
    .exponentials = exponentials,
    .logarithms = logarithms,
    .moments = moments,
    .hadamard = hadamard,
    .philox = philox,
    .distinct_codes = distinct_codes,
};
