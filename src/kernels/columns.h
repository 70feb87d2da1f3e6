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
enum { HELD = LANES == 8 ? 2 : 1, ABREAST = 4 };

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

INLINE void add_exact_lanes(const double *x, const double *y, double *high, double *low) {
  const vec before = load(high);
  const vec product = load(x) * load(y);
  const vec sum = before + product;
  const vec added = sum - before;
  const vec sum_error = (before - (sum - added)) + (product - added);
  store(low, load(low) + (product_error(load(x), load(y), product) + sum_error));
  store(high, sum);
}

static TARGET void add_exact_products(const double *x, const double *y, int n, double *high,
                                      double *low) {
  int i = 0;
  for (; i + LANES <= n; i += LANES) {
    add_exact_lanes(x + i, y + i, high + i, low + i);
  }
  for (; i < n; i++) {
    const double left[LANES] = {x[i]};
    const double right[LANES] = {y[i]};
    double sums[2][LANES] = {{high[i]}, {low[i]}};
    add_exact_lanes(left, right, sums[0], sums[1]);
    high[i] = sums[0][0];
    low[i] = sums[1][0];
  }
}
