#include "kernels/kernels.h"

#ifdef SKETCHFIT_X86_KERNELS
#include <immintrin.h>

#include "kernels/unaligned.h"

#define LANES 4
#define REGISTERS 16
#define TARGET __attribute__((target("avx2,fma")))
#define KERNEL_SET avx2_kernels
#define KERNEL_NAME "avx2"

typedef __m256d vec;

static inline TARGET __attribute__((always_inline)) void transpose(vec *square) {
  const vec even_top = _mm256_unpacklo_pd(square[0], square[1]);
  const vec odd_top = _mm256_unpackhi_pd(square[0], square[1]);
  const vec even_bottom = _mm256_unpacklo_pd(square[2], square[3]);
  const vec odd_bottom = _mm256_unpackhi_pd(square[2], square[3]);
  square[0] = _mm256_permute2f128_pd(even_top, even_bottom, 0x20);
  square[1] = _mm256_permute2f128_pd(odd_top, odd_bottom, 0x20);
  square[2] = _mm256_permute2f128_pd(even_top, even_bottom, 0x31);
  square[3] = _mm256_permute2f128_pd(odd_top, odd_bottom, 0x31);
}

static inline TARGET __attribute__((always_inline)) void store_floats(float *to, vec value) {
  _mm_storeu_ps(to, _mm256_cvtpd_ps(value));
}

static inline TARGET __attribute__((always_inline)) vec load_floats(const float *from) {
  return _mm256_cvtps_pd(_mm_loadu_ps(from));
}

static inline TARGET __attribute__((always_inline)) vec product_error(vec x, vec y, vec product) {
  return _mm256_fmsub_pd(x, y, product);
}

#include "kernels/loops.h"
#endif
