/* The kernels, written once on the compiler's vector types. The including file defines:
 *
 *   vec, LANES, REGISTERS          a register's type, the doubles in one, and how many there are
 *   transpose()                    for a square of LANES registers
 *   store_floats(), load_floats()  for one register
 *   product_error()                what rounding took from a product
 *   MULTIPLIES_BY_LANE             for NEON, which can take a factor from any lane of a register
 *   TARGET                         the attribute that allows the instructions
 *   KERNEL_SET, KERNEL_NAME        for the table
 */

#include <string.h>

#include "kernels/pragmas.h"

/* GCC fuses a multiplication with an addition unasked, and clang only from version 14. */
#ifdef __clang__
#pragma STDC FP_CONTRACT ON
#endif

enum { PARTS = PANEL / LANES }; /* registers in a panel's row */

/* A tile of a product takes three quarters of the registers, and leaves the rest to its factors. */
enum { TILE_COLS = REGISTERS * 3 / 4 / TILE_SLIVERS };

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
