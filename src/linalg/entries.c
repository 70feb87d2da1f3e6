#include "linalg/entries.h"

#include <limits.h>
#include <stdlib.h>

entry_list entry_list_new(size_t count) {
  work_require(16.0 * (double)count);
  if (count >= INT_MAX) {
    fail("status_too_many_entries", (double)count, 0);
  }
  return (entry_list){(int)count, work_ints(count), work_ints(count), work_doubles(count)};
}

static int compare_keys(const void *left, const void *right) {
  const uint64_t a = *(const uint64_t *)left;
  const uint64_t b = *(const uint64_t *)right;
  return (a > b) - (a < b);
}

entry_list entries_selecting(const int *rows, const double *weight, int count) {
  const entry_list s = entry_list_new(count);
  const work_mark mark = work_here();
  uint64_t *keys = work_alloc(count, sizeof(uint64_t));
  for (int e = 0; e < count; e++) {
    keys[e] = (uint64_t)rows[e] << 32 | (uint64_t)e;
  }
  qsort(keys, count, sizeof(uint64_t), compare_keys);
  for (int e = 0; e < count; e++) {
    s.row[e] = (int)(keys[e] >> 32);
    s.target[e] = (int)(keys[e] & UINT32_MAX);
    s.value[e] = weight ? weight[s.target[e]] : 1;
  }
  work_release(mark);
  return s;
}

void entries_add_adjoint(const entry_list *s, matrix y, matrix out) {
  const int threads = thread_count((double)s->count * y.cols);
  PARALLEL(threads)
  for (int c = 0; c < y.cols; c++) {
    const double *from = column(y, c);
    double *to = column(out, c);
    for (int e = 0; e < s->count; e++) {
      to[s->row[e]] += s->value[e] * from[s->target[e]];
    }
  }
}

entry_list entries_of_signs(sign_codes s, int count) {
  const double value[2] = {s.size, -s.size};
  const entry_list out = entry_list_new((size_t)count * s.per_row);
  const int threads = thread_count(out.count);
  const int stripe = count / threads + 1;
  PARALLEL(threads)
  for (int k = 0; k < threads; k++) {
    for (int i = k * stripe; i < min_int((k + 1) * stripe, count); i++) {
      for (int e = i * s.per_row; e < (i + 1) * s.per_row; e++) {
        out.row[e] = i;
        out.target[e] = (int)(s.codes[e] >> 1);
        out.value[e] = value[s.codes[e] & 1];
      }
    }
  }
  return out;
}

entry_list entries_within(const entry_list *s, int first, int count, double weight) {
  int begin = 0;
  for (int step = s->count; step > 0; step /= 2) {
    while (step <= s->count - begin && s->row[begin + step - 1] < first) {
      begin += step;
    }
  }
  int end = begin;
  while (end < s->count && s->row[end] - first < count) {
    end++;
  }
  const entry_list out = entry_list_new(end - begin);
  for (int e = 0; e < out.count; e++) {
    out.row[e] = s->row[begin + e] - first;
    out.target[e] = s->target[begin + e];
    out.value[e] = s->value[begin + e] * weight;
  }
  return out;
}

const int *entries_by_row(const entry_list *s, int n_rows) {
  int *start = work_ints((size_t)n_rows + 1);
  for (int i = 0, e = 0; i <= n_rows; i++) {
    while (e < s->count && s->row[e] < i) {
      e++;
    }
    start[i] = e;
  }
  return start;
}
