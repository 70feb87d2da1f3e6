#include "linalg/entries.h"

#include <limits.h>
#include <stdlib.h>

entry_list entry_list_new(size_t count) {
  work_require(16.0 * (double)count);
  if (count >= INT_MAX) {
    fail("too_many_entries", (double)count, 0);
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
