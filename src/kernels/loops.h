/* The kernels, written once on the compiler's vector types. The including file defines LANES (the
 * doubles in a register), TARGET, the type `vec`, transpose() for a square of LANES registers,
 * store_floats() and load_floats() for one register, product_error() for what rounding took from a
 * product, TILE_COLS (as many as leave a tile of a product in registers), and KERNEL_SET and
 * KERNEL_NAME for the table. For NEON, whose multiplications take a factor from any lane of a
 * register, it also defines MULTIPLIES_BY_LANE. */

#include <string.h>

#include "kernels/pragmas.h"

/* GCC fuses a multiplication with an addition unasked, and clang only from version 14. */
#ifdef __clang__
#pragma STDC FP_CONTRACT ON
#endif

enum { PARTS = PANEL / LANES }; /* registers in a panel's row */

#define INLINE static inline TARGET __attribute__((always_inline))

INLINE vec load(const double *from) {
  vec value;
  memcpy(&value, from, sizeof value);
  return value;
}

INLINE void store(double *to, vec value) { memcpy(to, &value, sizeof value); }

INLINE vec broadcast(double value) { return (vec){0} + value; }

#include "kernels/columns.h"
#include "kernels/elementary.h"
#include "kernels/panels.h"
#include "kernels/random.h"

#define SINGLE 0
#define NAMED(name) name##_double
#include "kernels/products.h"
#define SINGLE 1
#define NAMED(name) name##_single
#include "kernels/products.h"

const kernel_set KERNEL_SET = {
    .name = KERNEL_NAME,
    .products = {&products_double, &products_single},
    .interleave = interleave,
    .scatter_signs = scatter_signs,
    .scatter_pieces = scatter_pieces,
    .scatter = scatter,
    .add_levels = add_levels,
    .tabulate = tabulate,
    .gather = gather,
    .combine = combine,
    .combine_many = combine_many,
    .dots = dots,
    .add_exact_products = add_exact_products,
    .affine = affine,
    .exponentials = exponentials,
    .logarithms = logarithms,
    .moments = moments,
    .hadamard = hadamard,
    .philox = philox,
    .distinct_codes = distinct_codes,
};
