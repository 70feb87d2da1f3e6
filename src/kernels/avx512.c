#include "kernels/kernels.h"

#ifdef SKETCHFIT_X86_KERNELS
#include <immintrin.h>

#include "kernels/pragmas.h"
#include "kernels/unaligned.h"

#define LANES 8
#define REGISTERS 32
#define TARGET __attribute__((target("avx512f,fma")))
#define KERNEL_SET avx512_kernels
#define KERNEL_NAME "avx512"

typedef __m512d vec;

static inline TARGET __attribute__((always_inline)) void transpose(vec *square) {
  vec pairs[8];
  vec quads[8];
  UNROLL
  for (int c = 0; c < 8; c += 2) {
    pairs[c] = _mm512_unpacklo_pd(square[c], square[c + 1]);
    pairs[c + 1] = _mm512_unpackhi_pd(square[c], square[c + 1]);
  }
  UNROLL
  for (int k = 0; k < 4; k++) {
    const int c = k / 2 * 4 + k % 2;
    quads[c] = _mm512_shuffle_f64x2(pairs[c], pairs[c + 2], 0x88);
    quads[c + 2] = _mm512_shuffle_f64x2(pairs[c], pairs[c + 2], 0xdd);
  }
  UNROLL
  for (int c = 0; c < 4; c++) {
    square[c] = _mm512_shuffle_f64x2(quads[c], quads[c + 4], 0x88);
    square[c + 4] = _mm512_shuffle_f64x2(quads[c], quads[c + 4], 0xdd);
  }
}

static inline TARGET __attribute__((always_inline)) void store_floats(float *to, vec value) {
  _mm256_storeu_ps(to, _mm512_cvtpd_ps(value));
}

static inline TARGET __attribute__((always_inline)) vec load_floats(const float *from) {
  return _mm512_cvtps_pd(_mm256_loadu_ps(from));
}

static inline TARGET __attribute__((always_inline)) vec product_error(vec x, vec y, vec product) {
  return _mm512_fmsub_pd(x, y, product);
}

#include "kernels/loops.h"
#endif
