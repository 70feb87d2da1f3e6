/* X'Y from a sketch of the rows. */
#ifndef SKETCHFIT_CROSSPROD_H
#define SKETCHFIT_CROSSPROD_H

#include "sketch/sketcher.h"

/* out = (S X)'(S Y), where `y` may be `x` itself. Sampling by row norm takes the product of the
 * norms in X and Y. Returns an estimate of the root mean square of the error's Frobenius norm, or
 * NaN for a sketch of one row. */
double sketched_crossprod(const view *x, const view *y, const sketch_spec *spec, matrix out);

#endif
