/* A counting sort in three steps: count every item, open the buckets, and ask for every item's
 * place. Bucket k then has the places start[k] .. start[k + 1] - 1, in the order of asking. */
#ifndef SKETCHFIT_BUCKETS_H
#define SKETCHFIT_BUCKETS_H

#include <stddef.h>

typedef struct {
  size_t count;
  int *start;
} bucket_sort;

bucket_sort buckets_new(size_t count);

static inline void buckets_count(bucket_sort sort, size_t bucket) { sort.start[bucket + 2]++; }

void buckets_open(bucket_sort sort);

/* Threads may ask at the same time, for different buckets. */
static inline int buckets_place(bucket_sort sort, size_t bucket) {
  return sort.start[bucket + 1]++;
}

#endif
