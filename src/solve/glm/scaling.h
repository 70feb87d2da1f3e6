/* The columns that a generalised linear model is fitted on, and the way back to the data's units.
 */
#ifndef SKETCHFIT_SCALING_H
#define SKETCHFIT_SCALING_H

#include "design/design.h"

typedef struct {
  bool has_intercept;      /* as the first column; without one, nothing is centred */
  bool rescales;           /* to variance 1, or without an intercept to mean square 1 */
  int n_columns;           /* those after this many are left as they are */
  const double *uncentred; /* not 0 for a column that is to keep its mean; may be NULL */
} scaling_plan;

/* Centring and scaling change an unpenalised fit only by making it better conditioned. A constant
 * column gets the scale 0. */
design glm_standardized(const design *data, const scaling_plan *plan);

/* Takes each column of b from the standardised scale to that of the data, in place. */
void to_data_scale(const design *data, matrix b);
matrix from_data_scale(const design *data, matrix b); /* back again, for one column */
matrix covariance_on_data_scale(const design *data, matrix inverse); /* overwrites `inverse` */

#endif
