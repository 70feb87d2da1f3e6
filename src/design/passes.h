/* The passes of plain linear algebra. A is the whole design, responses included. */
#ifndef SKETCHFIT_PASSES_H
#define SKETCHFIT_PASSES_H

#include "design/design.h"

/* A'A, and its upper triangle alone. */
matrix design_gram(const design *data);
matrix design_upper_gram(const design *data);

/* A'A v for a column v, and below it the squared norm of A v. */
matrix design_normal(const design *data, matrix v);

/* The Gram matrix of the columns of A b. */
matrix design_product_gram(const design *data, matrix b);

/* Of each column, under the weights, before any standardising. */
typedef struct {
  matrix mean;
  matrix squares; /* summed around the mean */
  double total_weight;
} column_moments;

column_moments design_moments(const design *data);

extern const verb gram_verb, normal_verb, product_gram_verb, moments_verb;

#endif
