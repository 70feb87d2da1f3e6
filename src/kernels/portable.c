/* Two lanes: SSE2 on x86-64, NEON on ARM, and plain arithmetic elsewhere. */
#include "kernels/kernels.h"

#define LANES 2
#define TILE_COLS 4
#define TARGET
#define KERNEL_SET portable_kernels
#define KERNEL_NAME "portable"

typedef double vec __attribute__((vector_size(16)));

static inline void transpose(vec *square) {
  const vec first = {square[0][0], square[1][0]};
  const vec second = {square[0][1], square[1][1]};
  square[0] = first;
  square[1] = second;
}

static inline void store_floats(float *to, vec value) {
  to[0] = (float)value[0];
  to[1] = (float)value[1];
}

static inline vec load_floats(const float *from) { return (vec){from[0], from[1]}; }

#include "kernels/loops.h"
