/* The kernels that read columns as they are stored: a part of loops.h. */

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

/* Vectors of each column that take half of the registers, and results that are summed side by
 * side, so that an addition need not wait for the last. */
enum { HELD = REGISTERS / 2 / PANEL, ABREAST = 4 };

INLINE void combine_held(const vec *held, const double *weights, size_t count, double *out,
                         size_t stride) {
  vec sum[ABREAST * HELD];
  UNROLL
  for (size_t s = 0; s < count * HELD; s++) {
    sum[s] = load(out + s / HELD * stride + s % HELD * LANES);
  }
  UNROLL
  for (size_t c = 0; c < PANEL; c++) {
    UNROLL
    for (size_t s = 0; s < count * HELD; s++) {
      sum[s] += weights[s / HELD * PANEL + c] * held[c * HELD + s % HELD];
    }
  }
  UNROLL
  for (size_t s = 0; s < count * HELD; s++) {
    store(out + s / HELD * stride + s % HELD * LANES, sum[s]);
  }
}

/* A few rows of all the columns stay in registers while the results take their turns. */
static TARGET void combine_many(const double *const *columns, const double *weights, int count,
                                int n, const double *const *ahead, double *out, size_t stride) {
  enum { STEP = HELD * LANES };
  size_t i = 0;
  for (; i + STEP <= (size_t)n; i += STEP) {
    vec held[PANEL * HELD];
    UNROLL
    for (size_t c = 0; c < PANEL; c++) {
      UNROLL
      for (size_t h = 0; h < HELD; h++) {
        __builtin_prefetch(ahead[c] + i + h * LANES, 0, 2);
        held[c * HELD + h] = load(columns[c] + i + h * LANES);
      }
    }
    size_t k = 0;
    for (; k + ABREAST <= (size_t)count; k += ABREAST) {
      combine_held(held, weights + k * PANEL, ABREAST, out + k * stride + i, stride);
    }
    for (; k < (size_t)count; k++) {
      combine_held(held, weights + k * PANEL, 1, out + k * stride + i, stride);
    }
  }
  for (; i < (size_t)n; i++) {
    for (size_t k = 0; k < (size_t)count; k++) {
      for (size_t c = 0; c < PANEL; c++) {
        out[k * stride + i] += weights[k * PANEL + c] * columns[c][i];
      }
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

/* Returns high + x * y, and adds to `low` what rounding takes from that. */
INLINE vec add_exact_product(vec x, vec y, vec high, vec *low) {
  const vec product = x * y;
  const vec sum = high + product;
  const vec added = sum - high;
  *low += product_error(x, y, product) + ((high - (sum - added)) + (product - added));
  return sum;
}

static TARGET void add_exact_products(const double *x, const double *y, int n, double *high,
                                      double *low) {
  int i = 0;
  for (; i + LANES <= n; i += LANES) {
    vec lost = load(low + i);
    store(high + i, add_exact_product(load(x + i), load(y + i), load(high + i), &lost));
    store(low + i, lost);
  }
  for (; i < n; i++) {
    vec lost = {low[i]};
    high[i] = add_exact_product((vec){x[i]}, (vec){y[i]}, (vec){high[i]}, &lost)[0];
    low[i] = lost[0];
  }
}
