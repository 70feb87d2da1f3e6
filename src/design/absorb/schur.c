#include "design/absorb/schur.h"

#include "base/buckets.h"

/* Stripes of groups have sums of their own. Their number follows from the data, so that the thread
 * count cannot change a result, and is kept low enough that adding them up costs little. */
static int stripe_count(int n_rows, int size) {
  enum { MOST = 16, LEAST_ROWS = 1 << 15, ROWS_PER_UNKNOWN = 16 };
  const int worthwhile = min_int(n_rows / LEAST_ROWS, max_int(n_rows / ROWS_PER_UNKNOWN / size, 2));
  int count = 1;
  while (2 * count <= min_int(worthwhile, MOST)) {
    count *= 2;
  }
  return count;
}

schur_system schur_of(const factor_set *set, const double *inverse_weight) {
  const int n = set->n_rows;
  const grouping first = set->factors[0];
  const grouping *others = set->factors + 1;
  schur_system s = {.n_factors = set->n_factors - 1,
                    .offset = work_ints(set->n_factors),
                    .n_groups = first.n_levels,
                    .inverse_weight = inverse_weight,
                    .unknowns = work_ints((size_t)n * (set->n_factors - 1)),
                    .weights = set->root_weights ? work_doubles(n) : NULL};
  s.offset[0] = 0;
  for (int k = 0; k < s.n_factors; k++) {
    s.offset[k + 1] = s.offset[k] + others[k].n_levels;
  }
  s.size = s.offset[s.n_factors];

  const bucket_sort sort = buckets_new(first.n_levels);
  for (int i = 0; i < n; i++) {
    if (row_weight(set, i) > 0) {
      buckets_count(sort, first.codes[i] - 1);
    }
  }
  buckets_open(sort);
  for (int i = 0; i < n; i++) {
    if (row_weight(set, i) > 0) {
      const int row = buckets_place(sort, first.codes[i] - 1);
      int *unknowns = unknowns_of(&s, row);
      for (int k = 0; k < s.n_factors; k++) {
        unknowns[k] = s.offset[k] + others[k].codes[i] - 1;
      }
      if (s.weights) {
        s.weights[row] = row_weight(set, i);
      }
    }
  }
  s.start = sort.start;
  s.n_stripes = stripe_count(n, s.size);
  s.stripe_sums = lanes_new((size_t)s.n_stripes * s.size);
  return s;
}

#define INLINED static inline __attribute__((always_inline))

INLINED lanes row_effect(const lanes *x, const int *unknowns, int n_factors) {
  lanes sum = x[unknowns[0]];
  for (int k = 1; k < n_factors; k++) {
    sum = lanes_plus(sum, 1, x[unknowns[k]]);
  }
  return sum;
}

/* The values of a factor with many levels may not fit in the cache, so they are prefetched this
 * many rows ahead. */
enum { ROWS_AHEAD = 24 };

/* Inlined so that the usual numbers of factors become constants. */
INLINED void add_groups(const schur_system *s, int n_factors, int first, int end, const lanes *x,
                        lanes *restrict sums) {
  const int last_row = s->start[end] - 1;
  for (int g = first; g < end; g++) {
    const int top = s->start[g];
    const int bottom = s->start[g + 1];
    if (bottom - top < 2) {
      continue; /* a lone row is its own mean */
    }
    lanes total = {{0}};
    for (int row = top; row < bottom; row++) {
      const int *unknowns = s->unknowns + (size_t)row * n_factors;
      const int soon = unknowns[(size_t)min_int(ROWS_AHEAD, last_row - row) * n_factors];
      __builtin_prefetch(x + soon);
      __builtin_prefetch(sums + soon, 1);
      total = lanes_plus(total, sorted_weight(s, row), row_effect(x, unknowns, n_factors));
    }
    const lanes mean = lanes_times(s->inverse_weight[g], total);
    for (int row = top; row < bottom; row++) {
      const int *unknowns = s->unknowns + (size_t)row * n_factors;
      const lanes deviation = lanes_plus(row_effect(x, unknowns, n_factors), -1, mean);
      const lanes share = lanes_times(sorted_weight(s, row), deviation);
      for (int k = 0; k < n_factors; k++) {
        sums[unknowns[k]] = lanes_plus(sums[unknowns[k]], 1, share);
      }
    }
  }
}

void schur_multiply(const schur_system *s, const lanes *x, lanes *out) {
  const int threads = thread_count(8.0 * s->start[s->n_groups] * s->n_factors);
  PARALLEL(threads)
  for (int stripe = 0; stripe < s->n_stripes; stripe++) {
    const int first = (int)((int64_t)s->n_groups * stripe / s->n_stripes);
    const int end = (int)((int64_t)s->n_groups * (stripe + 1) / s->n_stripes);
    lanes *sums = s->stripe_sums + (size_t)stripe * s->size;
    lanes_clear(s->size, sums);
    if (s->n_factors == 1) {
      add_groups(s, 1, first, end, x, sums);
    } else if (s->n_factors == 2) {
      add_groups(s, 2, first, end, x, sums);
    } else {
      add_groups(s, s->n_factors, first, end, x, sums);
    }
  }
  lanes_clear(s->size, out);
  for (int stripe = 0; stripe < s->n_stripes; stripe++) {
    const lanes *sums = s->stripe_sums + (size_t)stripe * s->size;
    for (int j = 0; j < s->size; j++) {
      out[j] = lanes_plus(out[j], 1, sums[j]);
    }
  }
}

int schur_star(const schur_system *s, int group, int factor, int *place, neighbour *star) {
  int count = 0;
  for (int row = s->start[group]; row < s->start[group + 1]; row++) {
    const int j = unknowns_of(s, row)[factor];
    if (place[j] < 0) {
      place[j] = count;
      star[count++] = (neighbour){.vertex = j, .weight = sorted_weight(s, row)};
    } else {
      star[place[j]].weight += sorted_weight(s, row);
    }
  }
  for (int k = 0; k < count; k++) {
    place[star[k].vertex] = -1;
  }
  return count;
}
