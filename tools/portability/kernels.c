/* The kernels that are called directly, at each length up to a few registers. The others are
 * reached through the products and sketches of fits.c. */
#include <math.h>

#include "checks.h"
#include "linalg/packed.h"

enum { LONGEST = 70, RESULTS = 5 };
static const double rounding = 1e-12;

static void check_columns(int n) {
  const matrix x = normal_matrix(n, PANEL);
  const matrix weights = normal_matrix(PANEL, RESULTS);
  const double *y = normal_matrix(n, 1).data;
  const double *columns[PANEL];
  for (int c = 0; c < PANEL; c++) {
    columns[c] = column(x, c);
  }
  const matrix many = matrix_zeros(n, RESULTS);
  double *one = work_zeros(n);
  double dots[PANEL];
  kernels()->combine_many(columns, weights.data, RESULTS, n, columns, many.data, many.stride);
  kernels()->combine(columns, weights.data, n, one);
  kernels()->dots(columns, y, n, dots);
  for (int i = 0; i < n; i++) {
    for (int k = 0; k < RESULTS; k++) {
      double sum = 0;
      for (int c = 0; c < PANEL; c++) {
        sum += columns[c][i] * column(weights, k)[c];
      }
      expect_near("combine_many", column(many, k)[i], sum, rounding);
    }
    expect_near("combine", one[i], many.data[i], rounding);
    for (int c = 0; c < PANEL; c++) {
      dots[c] -= columns[c][i] * y[i];
    }
  }
  for (int c = 0; c < PANEL; c++) {
    expect_near("dots", dots[c], 0, rounding);
  }
}

static void check_elementwise(int n) {
  const matrix x = normal_matrix(n, 1);
  const double *root = normal_matrix(n, 1).data;
  double *scaled = work_doubles(n);
  double moments[2] = {0};
  kernels()->affine(x.data, 3, 2, root, n, scaled);
  kernels()->moments(x.data, 3, root, n, moments);
  const matrix powers = matrix_clone(x);
  kernels()->exponentials(powers.data, n);
  const matrix logs = matrix_clone(powers);
  kernels()->logarithms(logs.data, n);
  for (int i = 0; i < n; i++) {
    const double value = (x.data[i] - 3) * root[i];
    expect_near("affine", scaled[i], 2 * value, rounding);
    expect_near("exponentials", powers.data[i] / exp(x.data[i]), 1, 1e-15);
    expect_near("logarithms", logs.data[i], log(powers.data[i]), 2e-15);
    moments[0] -= root[i] * value;
    moments[1] -= value * value;
  }
  expect_near("moments", fabs(moments[0]) + fabs(moments[1]), 0, n * rounding);
}

/* Whole numbers of 53 bits, whose product a 128-bit integer holds. The powers of two move one
 * factor to where a careless split would overflow. */
static void check_exact_products(int n) {
  __extension__ typedef __int128 wide;
  const matrix whole = normal_matrix(n, 3);
  const matrix given = matrix_zeros(n, 4);
  const int exponent[3] = {960, -960, 0};
  for (int j = 0; j < 3; j++) {
    for (int i = 0; i < n; i++) {
      column(whole, j)[i] = floor(column(whole, j)[i] * 0x1p50);
      column(given, j)[i] = ldexp(column(whole, j)[i], exponent[j]);
    }
  }
  kernels()->add_exact_products(given.data, column(given, 1), n, column(given, 2),
                                column(given, 3));
  for (int i = 0; i < n; i++) {
    const wide exact = (wide)whole.data[i] * (wide)column(whole, 1)[i] + (wide)column(whole, 2)[i];
    expect_near("add_exact_products", column(given, 3)[i],
                (double)(exact - (wide)column(given, 2)[i]), 0);
  }
}

static void check_levels(int n) {
  int codes[LONGEST];
  int cell[LONGEST];
  for (int i = 0; i < n; i++) {
    codes[i] = i % 5;
  }
  const int strays = kernels()->add_levels(codes, codes, 4, 3, n, cell);
  expect_near("codes of no level", strays, block_count(n, 5), 0);
  for (int i = 0; i < n; i++) {
    expect_near("add_levels", cell[i], codes[i] ? codes[i] + 3 * (codes[i] - 1) : 0, 0);
  }
}

static void check_indexed_rows(int n) {
  enum { GROUPS = 3 };
  const matrix panel = normal_matrix(PANEL, n);
  const double *weight = normal_matrix(n, 1).data;
  int group[LONGEST];
  int backwards[LONGEST];
  for (int i = 0; i < n; i++) {
    group[i] = i % GROUPS;
    backwards[i] = n - i;
  }
  const matrix table = matrix_zeros(PANEL, GROUPS);
  const matrix scattered = matrix_zeros(PANEL, n);
  double gathered[PANEL] = {0};
  kernels()->tabulate(panel.data, group, weight, n, table.data);
  kernels()->scatter(panel.data, backwards, 1, weight, n, scattered.data);
  kernels()->gather(panel.data, backwards, 1, weight, n, gathered);
  for (int c = 0; c < PANEL; c++) {
    for (int i = 0; i < n; i++) {
      expect_near("scatter", column(scattered, n - 1 - i)[c], weight[i] * panel.data[c], rounding);
      column(table, group[i])[c] -= weight[i] * column(panel, i)[c];
      gathered[c] -= weight[i] * column(panel, n - 1 - i)[c];
    }
    expect_near("gather", gathered[c], 0, rounding);
  }
  expect_near("tabulate", norm(PANEL * GROUPS, table.data), 0, rounding);
}

static void check_hadamard(int n) {
  const matrix before = normal_matrix(PANEL, n);
  const matrix after = matrix_clone(before);
  kernels()->hadamard(after.data, n);
  for (int i = 0; i < n; i++) {
    for (int k = 0; k < n; k++) {
      axpy(PANEL, __builtin_parity(i & k) ? 1 : -1, column(before, k), column(after, i));
    }
  }
  expect_near("hadamard", norm(PANEL * n, after.data), 0, rounding);
}

/* The answer that the authors of Philox give for a key and a counter of zeros. */
static void check_philox(void) {
  const uint32_t key[2] = {0};
  const uint32_t known[4] = {0x6627e8d5, 0xe169c58d, 0xbc57ac4c, 0x9b00dbd8};
  philox_batch batch = {{{0}}};
  kernels()->philox(key, &batch);
  for (int k = 0; k < 4 * PHILOX_BATCH; k++) {
    expect_near("philox", batch.word[k % 4][k / 4], known[k % 4], 0);
  }
}

static void check_gram(int n, int d) {
  const matrix x = normal_matrix(n, d);
  const matrix turned = matrix_transposed(x);
  const operand by_column = operand_of(&x);
  const operand by_row = operand_of(&turned);
  const matrix whole = matrix_zeros(d, d);
  const matrix upper = matrix_zeros(d, d);
  const matrix single = matrix_zeros(d, d);
  packed_product(2, &by_row, AS_IS, &by_column, AS_IS, whole);
  packed_gram(-1, &by_column, AS_IS, upper);
  packed_single_gram(&by_column, single);
  for (int j = 0; j < d; j++) {
    for (int i = 0; i < d; i++) {
      const double sum = dot(n, column(x, i), column(x, j));
      expect_near("a product", column(whole, j)[i], 2 * sum, n * 1e-14);
      expect_near("a Gram matrix", column(upper, j)[i], i <= j ? -sum : 0, n * 1e-14);
      expect_near("one in single precision", column(single, j)[i], i <= j ? sum : 0, n * 2e-6);
    }
  }
}

void check_kernels(void) {
  for (int n = 1; n <= LONGEST; n++) {
    check_columns(n);
    check_elementwise(n);
    check_exact_products(n);
    check_levels(n);
    check_indexed_rows(n);
  }
  for (int n = 2; n <= 64; n *= 2) {
    check_hadamard(n);
  }
  check_philox();
  check_gram(21, 3);
  check_gram(300, 101);
}
