/* Several right-hand sides are solved together, since finding a row's levels costs more than the
 * arithmetic on them. A level holds a value for each, side by side. */
#ifndef SKETCHFIT_LANES_H
#define SKETCHFIT_LANES_H

#include <string.h>

#include "base/workspace.h"

enum { N_LANES = 4 };

typedef struct {
  double at[N_LANES];
} lanes;

static inline lanes *lanes_new(size_t count) { return work_alloc(count, sizeof(lanes)); }

static inline void lanes_clear(size_t count, lanes *out) { memset(out, 0, count * sizeof(lanes)); }

/* x + weight * y */
static inline lanes lanes_plus(lanes x, double weight, lanes y) {
  UNROLL
  for (int c = 0; c < N_LANES; c++) {
    x.at[c] += weight * y.at[c];
  }
  return x;
}

static inline lanes lanes_times(double weight, lanes x) {
  UNROLL
  for (int c = 0; c < N_LANES; c++) {
    x.at[c] *= weight;
  }
  return x;
}

#endif
