/* What a kind of block implements, and access to single columns, for design/ alone. Columns are
 * numbered within the window, and `transposed` is ignored unless a verb says otherwise. */
#ifndef SKETCHFIT_BLOCK_H
#define SKETCHFIT_BLOCK_H

#include "design/view/view.h"
#include "linalg/packed.h"

typedef struct {
  int row;
  int col;
} cell_place;

#define NOWHERE ((cell_place){-1, -1})

/* Each operation is given a part of a view: columns within one block, or within neighbouring dense
 * blocks. A kind that `skips_zeros` is not given a centre, because centring would fill in the
 * zeros. The view corrects the result for the centre afterwards. */
struct block_kind {
  bool skips_zeros;

  /* `count` values of column j of the block, from row `top` of the storage on, or at top + rows[i]:
   * in place if possible, else in `scratch`. Safe in a parallel region. */
  const double *(*read)(const column_block *b, int j, int top, const int *rows, int count,
                        double *scratch);

  /* The values that one pass reads. */
  double (*cost)(const view *a);

  /* out += X b, and out += X'b, without the scales. */
  void (*multiply)(const view *x, matrix b, matrix out);
  void (*crossprod)(const view *x, matrix b, matrix out);

  /* out += S A, and out += A S', for S given by its entries or its signs. The verbs for signs may
   * be NULL. */
  void (*sketch_rows)(const view *a, const entry_list *s, matrix out);
  void (*sketch_columns)(const view *a, const entry_list *s, matrix out);
  void (*sign_rows)(const view *a, sign_codes s, matrix out);
  void (*sign_columns)(const view *a, sign_codes s, matrix out);

  /* Adds A'A to the upper triangle of `out`. Since that multiplies each block by every other, these
   * two are given the whole view, which may be transposed and have other kinds of block. Of the
   * kinds in the view, the one with the highest priority does the work if it says that this pays.
   * Otherwise the dense kind does, which can read any block. */
  int gram_priority;
  bool (*gram_pays)(const view *a);
  void (*add_gram)(const view *a, matrix out);

  /* Sets the two columns of `sums` to the sums of w (x - center) and w (x - center)^2 down each
   * column x of X. The weights w are row_scale^2, and add up to `total`. */
  void (*column_sums)(const view *a, const double *center, double total, matrix sums);

  /* Adds the squared norm of each row, for a part without row scales. This verb and the next do
   * see a centre. */
  void (*add_row_squares)(const view *a, double *out);
  void (*peaks)(const view *a, column_peak *out);

  /* A value of X that is not finite, in the first column that has one. */
  cell_place (*first_bad_value)(const view *a);
};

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

static inline const double *centers(const view *a) {
  return a->center ? a->center + a->first_col : NULL;
}

static inline const double *col_scales(const view *a) {
  return a->col_scale ? a->col_scale + a->first_col : NULL;
}

/* design/view/view.c */

/* upright() undoes any transposition. bare() also drops the scales and the centre, which leaves
 * X. */
view upright(const view *a);
view bare(const view *a);

const column_block *block_at(const view *a, int j);

static inline const block_kind *kind_of(const view *part) { return block_at(part, 0)->kind; }

/* The column of its block at which a part starts. */
static inline int offset_in_block(const view *part) {
  return part->first_col - block_at(part, 0)->first_col;
}

/* The part that starts at column j, not transposed; and the part that follows a given one. Past the
 * last column, a part has no columns. */
view part_at(const view *a, int j);
view part_after(const view *a, const view *part);

/* The column of `a` at which a part starts. */
static inline int place_in(const view *a, const view *part) {
  return part->first_col - a->first_col;
}

#define EACH_PART(part, a)                                                                         \
  for (view part = part_at(a, 0); (part).n_cols > 0; (part) = part_after(a, &(part)))

/* Calls `add` on about `rows` rows of A at a time, and frees its workspace after each call. */
void add_in_batches(void (*add)(const view *, matrix), const view *a, double rows, matrix out);

/* columns.c; all but the last are safe in a parallel region. */

/* Where column j of X starts if it is stored as doubles, else NULL. */
const double *column_address(const view *a, int j);

/* Rows first .. first + count - 1 of column j of X, and of A: in place if possible, else in
 * `scratch`. */
const double *stored_column(const view *a, int j, int first, int count, double *scratch);
const double *view_column(const view *a, int j, int first, int count, double *scratch);

/* The listed rows of column j of A. */
void pick_from_column(const view *a, int j, const int *rows, int count, double *out);

/* Reads a vector at the rows top + rows[i], or top + i if `rows` is NULL. The values replace those
 * in `out`, or if `multiply` are multiplied into them. */
void read_vector(data_vector x, int top, const int *rows, int count, bool multiply, double *out);

/* Whether A is a matrix of doubles just as stored. */
bool is_stored_matrix(const view *a);

/* A for the BLAS to read: in place if possible, else filled into `scratch`. */
matrix as_matrix(const view *a, matrix scratch);

/* A for the kernels to pack. `a` must outlive it. */
operand as_operand(const view *a);

/* The longest run of columns from j on that are alike: the BLAS can read either all of them in
 * place, or none. */
view blas_run_at(const view *a, int j);

static inline void note_peak(double value, int row, column_peak *peak) {
  if (value * value > peak->square) {
    *peak = (column_peak){value * value, row};
  }
}

#endif
