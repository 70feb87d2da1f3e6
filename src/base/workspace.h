/* Scratch memory, counted against `sketchfit.max_memory`. It comes from R_alloc(), so it lasts
 * until the call returns and an error or interrupt leaks none of it. */
#ifndef SKETCHFIT_WORKSPACE_H
#define SKETCHFIT_WORKSPACE_H

#include "base/runtime.h"

/* Uninitialised, and aligned to a cache line. */
void *work_alloc(size_t count, size_t size) __attribute__((returns_nonnull));

static inline double *work_doubles(size_t count) { return work_alloc(count, sizeof(double)); }
static inline int *work_ints(size_t count) { return work_alloc(count, sizeof(int)); }
double *work_zeros(size_t count);

/* Fails at once unless `bytes` more would fit in the limit. */
void work_require(double bytes);

/* work_release() hands everything allocated since the mark on to later allocations, so that a loop
 * takes no more memory than one of its rounds. */
typedef const work_block *work_mark;
work_mark work_here(void);
void work_release(work_mark mark);

#endif
