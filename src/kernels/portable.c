/* Two lanes: SSE2 on x86-64, NEON on ARM, and plain arithmetic elsewhere. */
#include "kernels/kernels.h"

#define LANES 2
#define TARGET
#define KERNEL_SET portable_kernels
#define KERNEL_NAME "portable"

#ifdef __aarch64__
#include <arm_neon.h>
#define REGISTERS 32
#define MULTIPLIES_BY_LANE
#else
#define REGISTERS 16
#endif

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

#ifdef __aarch64__
static inline vec load_floats(const float *from) { return vcvt_f64_f32(vld1_f32(from)); }
#else
static inline vec load_floats(const float *from) { return (vec){from[0], from[1]}; }
#endif

#if defined(__aarch64__)
static inline vec product_error(vec x, vec y, vec product) { return vfmaq_f64(-product, x, y); }
#elif defined(__FP_FAST_FMA)
static inline vec product_error(vec x, vec y, vec product) {
  return (vec){__builtin_fma(x[0], y[0], -product[0]), __builtin_fma(x[1], y[1], -product[1])};
}
#else
/* x rounded to 26 bits. Rounding the bits as an integer spares a scaling that could overflow. */
static inline vec upper_half(vec x) {
  typedef uint64_t words __attribute__((vector_size(sizeof(vec))));
  return (vec)(((words)x + (UINT64_C(1) << 26)) >> 27 << 27);
}

/* Products of halves are exact (Dekker 1971). Without the instruction, fma() is far slower. */
static inline vec product_error(vec x, vec y, vec product) {
  const vec x_high = upper_half(x);
  const vec y_high = upper_half(y);
  const vec x_low = x - x_high;
  const vec y_low = y - y_high;
  return x_high * y_high - product + x_high * y_low + x_low * y_high + x_low * y_low;
}
#endif

#include "kernels/loops.h"
