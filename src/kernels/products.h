/* The kernels of matrix products: a part of loops.h, which includes it once for each precision,
 * with SINGLE and NAMED() defined. */

#if SINGLE
#define REAL float
#define PUT store_floats
#define GET load_floats
#else
#define REAL double
#define PUT store
#define GET load
#endif
#define WIDTH (sizeof(vec) / sizeof(REAL))

static TARGET void NAMED(pack_columns)(const double *const *columns, const double *center,
                                       const double *scale, const double *row_scale, int n,
                                       const double *const *ahead, void *sliver) {
  REAL *out = sliver;
  size_t i = 0;
  for (; i + LANES <= (size_t)n; i += LANES) {
    vec weight = broadcast(1);
    if (row_scale) {
      weight = load(row_scale + i);
    }
    UNROLL
    for (size_t left = 0; left < WIDTH; left += LANES) {
      vec square[LANES];
      UNROLL
      for (size_t c = 0; c < LANES; c++) {
        __builtin_prefetch(ahead[left + c] + i, 0, 2);
        square[c] = (load(columns[left + c] + i) - center[left + c]) * scale[left + c] * weight;
      }
      transpose(square);
      UNROLL
      for (size_t r = 0; r < LANES; r++) {
        PUT(out + (i + r) * WIDTH + left, square[r]);
      }
    }
  }
  for (; i < (size_t)n; i++) {
    for (size_t c = 0; c < WIDTH; c++) {
      out[i * WIDTH + c] =
          (REAL)((columns[c][i] - center[c]) * scale[c] * (row_scale ? row_scale[i] : 1));
    }
  }
}

static TARGET void NAMED(pack_row)(const double *x, int count, size_t gap, void *row) {
  for (size_t s = 0; s < (size_t)count; s++) {
    UNROLL
    for (size_t left = 0; left < WIDTH; left += LANES) {
      PUT((REAL *)row + s * gap + left, load(x + s * WIDTH + left));
    }
  }
}

static TARGET void NAMED(multiply)(const void *a, const void *b, size_t gap, int depth,
                                   double weight, double *tile, size_t stride) {
  typedef REAL lanes __attribute__((vector_size(sizeof(vec))));
  const REAL *left = a;
  const REAL *right = b;
  lanes sum[TILE_COLS][TILE_SLIVERS];
  UNROLL
  for (size_t c = 0; c < TILE_COLS; c++) {
    UNROLL
    for (size_t s = 0; s < TILE_SLIVERS; s++) {
      __builtin_prefetch(tile + c * stride + s * WIDTH, 1);
      sum[c][s] = (lanes){0};
    }
    __builtin_prefetch(tile + c * stride + TILE_SLIVERS * WIDTH - 1, 1);
  }
  for (size_t k = 0; k < depth * WIDTH; k += WIDTH) {
    lanes step[TILE_SLIVERS];
    UNROLL
    for (size_t s = 0; s < TILE_SLIVERS; s++) {
      step[s] = *(const lanes *)(left + s * gap + k);
    }
#ifdef MULTIPLIES_BY_LANE
    /* Loaded one by one, the factors would take eight registers, and only five are free. */
    lanes factors[TILE_COLS / WIDTH];
    UNROLL
    for (size_t s = 0; s < TILE_COLS / WIDTH; s++) {
      factors[s] = *(const lanes *)(right + s * gap + k);
    }
#endif
    UNROLL
    for (size_t c = 0; c < TILE_COLS; c++) {
#ifdef MULTIPLIES_BY_LANE
      const REAL factor = factors[c / WIDTH][c % WIDTH];
#else
      const REAL factor = right[c / WIDTH * gap + k + c % WIDTH];
#endif
      UNROLL
      for (size_t s = 0; s < TILE_SLIVERS; s++) {
        sum[c][s] += step[s] * factor;
      }
    }
  }
  UNROLL
  for (size_t c = 0; c < TILE_COLS; c++) {
    UNROLL
    for (size_t s = 0; s < TILE_SLIVERS; s++) {
      const union {
        lanes whole;
        REAL part[WIDTH];
      } found = {sum[c][s]};
      UNROLL
      for (size_t top = 0; top < WIDTH; top += LANES) {
        double *to = tile + c * stride + s * WIDTH + top;
        store(to, load(to) + weight * GET(found.part + top));
      }
    }
  }
}

static const product_kernels NAMED(products) = {
    WIDTH, TILE_COLS, sizeof(REAL), NAMED(pack_columns), NAMED(pack_row), NAMED(multiply)};

#undef WIDTH
#undef GET
#undef PUT
#undef REAL
#undef NAMED
#undef SINGLE
