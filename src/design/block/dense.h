/* The verbs of dense blocks that have files of their own. */
#ifndef SKETCHFIT_DENSE_H
#define SKETCHFIT_DENSE_H

#include "design/block/block.h"

/* dense_products.c */

void dense_multiply(const view *x, matrix b, matrix out);
void dense_crossprod(const view *x, matrix b, matrix out);

/* out += X[rows, ] v, and out += X[rows, ]' y. `scratch` holds PANEL * count values. Both are safe
 * in a parallel region. */
void add_strip_product(const view *x, int first, int count, const double *v, double *scratch,
                       double *out);
void add_strip_crossprod(const view *x, int first, int count, const double *y, double *scratch,
                         double *out);

/* dense_gram.c */

void dense_add_gram(const view *a, matrix out);

/* dense_sketch.c */

void dense_sketch_rows(const view *a, const entry_list *s, matrix out);
void dense_sign_rows(const view *a, sign_codes s, matrix out);
void dense_sign_columns(const view *a, sign_codes s, matrix out);

/* This and the next two work on any kind of block, but take as long as if it had no zeros. */
void dense_sketch_columns(const view *a, const entry_list *s, matrix out);

/* dense.c */

void dense_column_sums(const view *a, const double *center, double total, matrix sums);
cell_place dense_first_bad_value(const view *a);

/* A column of ones, with the rows and row scales of `a`. */
view ones_beside(const view *a);

#endif
