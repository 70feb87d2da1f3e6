#include "base/buckets.h"

#include <string.h>

#include "base/workspace.h"

bucket_sort buckets_new(size_t count) {
  return (bucket_sort){count, memset(work_ints(count + 2), 0, (count + 2) * sizeof(int))};
}

/* Leaves each bucket's first place in the cell after its own. Giving out the places moves that cell
 * on to the start of the next bucket, where it belongs. */
void buckets_open(bucket_sort sort) {
  for (size_t k = 0; k < sort.count; k++) {
    sort.start[k + 2] += sort.start[k + 1];
  }
}
