/* Orthonormal bases that grow a block at a time. */
#ifndef SKETCHFIT_BASIS_H
#define SKETCHFIT_BASIS_H

#include "base/random.h"
#include "linalg/matrix.h"

/* The first `known` columns of `basis` are orthonormal. Makes the others so too, in place, and
 * returns the matrix C for which the old columns equal the new `basis` times C. A column that
 * depends on the others is replaced by a random direction. */
matrix basis_extend(matrix basis, int known, random_key key);

/* Replaces the first mix.cols columns of `basis` by its first mix.rows columns times `mix`. */
void basis_rotate(matrix basis, matrix mix);

/* Adds to each column a random vector of about `share` times its length, or of length 1 to a column
 * of zeros. */
void perturb_columns(matrix a, double share, random_key key);

#endif
