#include "base/buckets.h"

#include <string.h>

#include "base/workspace.h"

bucket_sort buckets_new(size_t count) {
  return (bucket_sort){count, memset(work_ints(count + 2), 0, (count + 2) * sizeof(int))};
}

/* Stores the first place of bucket k in start[k + 1]. Each place that is given out adds 1 to that
 * entry, so it ends as the start of bucket k + 1, as it should. */
void buckets_open(bucket_sort sort) {
  for (size_t k = 0; k < sort.count; k++) {
    sort.start[k + 2] += sort.start[k + 1];
  }
}
