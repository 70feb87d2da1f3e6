/* Access to single columns of the storage, for design/view*.c alone. Columns are numbered within
 * the window and `transposed` is ignored. All of it is safe in a parallel region. */
#ifndef SKETCHFIT_VIEW_COLUMNS_H
#define SKETCHFIT_VIEW_COLUMNS_H

#include "design/view.h"

/* The stored values of a sparse column; `row` counts from the top of the storage. */
typedef struct {
  const int *row;
  const double *value;
  int count;
} nonzeros;

/* Rows per call for loops that keep a column's scratch on the stack. */
enum { STRIP = 512 };

static inline double center_of(const view *a, int j) {
  return a->center ? a->center[a->first_col + j] : 0;
}

static inline double scale_of(const view *a, int j) {
  return a->col_scale ? a->col_scale[a->first_col + j] : 1;
}

static inline const double *row_scales(const view *a) {
  return a->row_scale ? a->row_scale + a->first_row : NULL;
}

static inline double row_scale_of(const view *a, int i) {
  return a->row_scale ? a->row_scale[a->first_row + i] : 1;
}

static inline bool is_transformed(const view *a) {
  return a->row_scale || a->center || a->col_scale;
}

/* The view in the storage's orientation; and X itself, without scales and centre as well. */
view upright(const view *a);
view bare(const view *a);

/* The part of the window that lies in the body: its first column, and how many. */
int body_start(const view *a);
int body_width(const view *a);

/* Whether A is a matrix of doubles just as stored. */
bool is_stored_matrix(const view *a);

/* Cuts the columns into runs, so that a body that can be used as stored is a run of its own. Run s
 * is edges[s] .. edges[s + 1] - 1. Returns their number. */
enum { MAX_SEGMENTS = 3 };
int segment_edges(const view *a, int *edges);

/* A for the BLAS to read: in place if possible, else filled into `scratch`. */
matrix dense_block(const view *a, matrix scratch);

bool is_sparse_column(const view *a, int j);
nonzeros sparse_column(const view *a, int j, int first, int count);

/* Where column j of X starts if it is stored as doubles, else NULL. */
const double *column_address(const view *a, int j);

/* Rows first .. first + count - 1 of column j of X, and of A: in place if possible, else in
 * `scratch`. */
const double *stored_column(const view *a, int j, int first, int count, double *scratch);
const double *view_column(const view *a, int j, int first, int count, double *scratch);

/* The listed rows of column j of A, which is not sparse. */
void pick_from_column(const view *a, int j, const int *rows, int count, double *out);

/* out += X[rows, ] v, and out += X[rows, ]' y. With computed columns `scratch` holds PANEL * count
 * values. */
void add_block_product(const view *a, int first, int count, const double *v, double *scratch,
                       double *out);
void add_block_crossprod(const view *a, int first, int count, const double *y, double *scratch,
                         double *out);

#endif
