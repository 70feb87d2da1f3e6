/* A read-only view of data in memory, and the verbs on it. A view stands for
 *
 *   A = diag(row_scale) (X - 1 center') diag(col_scale),
 *
 * or its transpose, where X is a window on a storage. Nothing above design/ knows which kinds of
 * block that has. */
#ifndef SKETCHFIT_VIEW_H
#define SKETCHFIT_VIEW_H

#include "design/storage.h"
#include "linalg/entries.h"

/* The window and the three vectors, which may be NULL, refer to the storage's rows and columns,
 * whether or not the view is transposed. */
typedef struct {
  const storage *data;
  int first_row;
  int n_rows;
  int first_col;
  int n_cols;
  const double *row_scale;
  const double *center;
  const double *col_scale;
  bool transposed;
  /* The index of the first row of A in the random stream. */
  uint64_t origin;
} view;

static inline int view_height(const view *a) { return a->transposed ? a->n_cols : a->n_rows; }
static inline int view_width(const view *a) { return a->transposed ? a->n_rows : a->n_cols; }

view view_of_storage(const storage *data);
view view_of_matrix(matrix a);
view view_transposed(const view *a);
view view_rows(const view *a, int first, int count);
view view_cols(const view *a, int first, int count);
view view_unweighted(const view *a);
bool view_is_sparse(const view *a); /* whether any of its blocks is */
bool view_is_dense(const view *a);  /* whether all are */

/* Whether column j is dense, and whether the first is a column of ones; before any transposition.
 */
bool view_column_is_dense(const view *a, int j);
bool view_has_intercept(const view *a);

/* The values that one pass reads. */
double view_cost(const view *a);

/* out = A */
void view_fill(const view *a, matrix out);

/* out = A b, and out = A' b */
void view_multiply(const view *a, matrix b, matrix out);
void view_crossprod(const view *a, matrix b, matrix out);

/* Adds A'A to the upper triangle of `out`. */
void view_add_gram(const view *a, matrix out);

/* The same in single precision (see packed_single_gram()). Where that would save no time, it adds
 * nothing and returns false. */
bool view_add_single_gram(const view *a, matrix out);

/* Adds to the upper triangle of `out` the Gram matrix of the out.cols listed columns of A, which
 * are at most 2^14. */
void view_add_gram_among(const view *a, const int *columns, matrix out);

/* out[i] = a'V a for each row a of A and a symmetric V, for a view without centre or scales. */
void view_row_forms(const view *a, matrix v, double *out);

/* out[i] = the squared norm of row i */
void view_row_squares(const view *a, double *out);

/* The weighted mean of each column of X, and the weighted sum of squares around it; the weights
 * are row_scale^2, and their sum is returned. For a view that is not transposed. */
double view_moments(const view *a, double *mean, double *squares);

/* The largest squared value in each column of A, and its row, for a view that is not transposed.
 * The zeros of a sparse or coded column may be ignored. */
typedef struct {
  double square;
  int row;
} column_peak;

void view_peaks(const view *a, column_peak *out);

/* Sketches are written in the orientation of the storage: `out` holds S A, or (S A)' if the view
 * is transposed. */
matrix sketch_matrix_for(const view *a, int size);

/* out += S A, as a sketch. */
void view_add_entries(const view *a, const entry_list *s, matrix out);
void view_add_signs(const view *a, sign_codes s, matrix out);

/* The given rows of A, in a new matrix. `rows` may repeat and need not be sorted. */
matrix view_gather(const view *a, const int *rows, int count);

/* Replaces t[0 .. count - 1], which belong to the rows from `first` on, and adds to `totals`. It
 * runs inside a parallel region. */
typedef void row_function(const void *context, int first, int count, double *t, double *totals);

/* Adds A' f(A v) to the first view_width() values of `out` and f's totals to the `n_totals` that
 * follow, reading the data from memory once. For a view that is not transposed. */
void view_sweep(const view *a, matrix v, row_function *f, const void *context, int n_totals,
                double *out);

/* Adds A'A v to the first view_width() values of `out` and |A v|^2 to the next, as if in twice the
 * precision. For a view that is dense, and not transposed, centred or scaled by column. */
void view_compensated_normal(const view *a, matrix v, double *out);

/* Panels for the sketching kernels. A tile is TILE rows of one panel. */

typedef struct {
  const view *a;
  int first_col;
  panel_units units;
  const double *stored[PANEL];
  const double *ahead[PANEL]; /* runs of TILE values that the next read will need, to prefetch */
} panel_reader;

/* Reads the panel from column `first_col` on; columns past the last read as zeros. Both functions
 * are safe in a parallel region. */
panel_reader panel_reader_at(const view *a, int first_col);
void panel_read(panel_reader *reader, int first_row, int count, double *tile);

/* Adds weight * `panel`, a sketch of the columns from `first_col` on, to the sketch `out`. */
void panel_add_to_sketch(const view *a, int first_col, double weight, const double *panel,
                         matrix out);

/* Fails, naming the row and column, if the data hold a value that is not finite. */
void view_check_finite(const view *a);

/* A bad value shows in anything computed from all rows, so the data are searched only if `result`
 * is not finite. */
void view_check_result(const view *a, matrix result);

#endif
