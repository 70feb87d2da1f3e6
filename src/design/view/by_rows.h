/* Verbs that take a view a row at a time, many times over. Sparse data are stored by column, so for
 * them it pays to sort the values by row first. */
#ifndef SKETCHFIT_VIEW_BY_ROWS_H
#define SKETCHFIT_VIEW_BY_ROWS_H

#include "design/view/view.h"

typedef struct {
  view a;
  bool sorted; /* `rows` exists */
  view rows;   /* A before centring and scaling, as the transpose of sparse columns */
} row_reader;

/* Sorts a sparse matrix into workspace, unless it is transposed already or there is no room. */
row_reader row_reader_of(const view *a);

/* out = A'A b */
void rows_normal_product(const row_reader *reader, matrix b, matrix out);

/* Cuts the out.cols listed rows into blocks B of out.rows, and adds the upper triangle of each B B'
 * to that block's columns of `out`. For a view without centre or scales, and not transposed. */
void rows_add_grams(const row_reader *reader, const int *rows, matrix out);

/* For each listed row i in turn, moves each column of x the shortest way to make A[i, ] x = b[i, ].
 * `squares` holds every row's squared norm. For a view without centre or scales. */
void rows_project(const row_reader *reader, const int *rows, int count, const double *squares,
                  matrix b, matrix x);

#endif
