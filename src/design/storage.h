/* Where the columns of a matrix X lie in memory: in blocks, side by side, each of one kind.
 *
 * The model y ~ x + g + x:g, for a factor g of four levels, has the storage
 *
 *   dense   1, x            two columns, each a product of variables; the empty product is 1
 *   coded   gb, gc, gd      each row has the value 1 in the cell of its level
 *   coded   x:gb, ..., x:gd the same cells, with the value x
 *   dense   y
 *
 * and holds nothing but pointers to x, g and y, and a contrast of three entries. */
#ifndef SKETCHFIT_STORAGE_H
#define SKETCHFIT_STORAGE_H

/* One variable: doubles, integers, or a factor's codes with a value for each level. */
typedef struct {
  const double *reals;
  const int *integers;
  const double *by_level;
  int n_levels;
} data_vector;

typedef struct {
  const data_vector *vectors;
  int n_vectors;
} dense_column;

/* A matrix compressed by column: column j has the entries start[j] .. start[j + 1] - 1. */
typedef struct {
  const int *start;
  const int *row;
  const double *value;
} compressed;

/* A matrix with `per_row` entries in each row, one row after another. Entries in the same place add
 * up. An unused entry has the column number that follows the last column. */
typedef struct {
  const int *column;
  const double *value;
  int per_row;
} slotted;

/* One variable of a term: a factor, or a numeric vector or matrix, whose columns are its levels. */
typedef struct {
  int n_levels;
  const int *codes;           /* of a factor, from 1 */
  const data_vector *columns; /* of numbers */
  int n_cols;
  compressed contrast; /* n_levels by n_cols; without a `start`, the identity */
} term_variable;

/* The columns of a term are Z C. A cell is a combination of the levels of its variables, as in a
 * cross-tabulation, and Z has a column for each cell. C is the Kronecker product of the variables'
 * contrasts; the first variable moves fastest. A slice is a choice of one column from each numeric
 * variable, and a row of Z has one entry for each slice. */
typedef struct {
  int n_variables;
  const term_variable *variables;
  int n_cells;
  int n_slices;
  int n_cols;
  /* Where C only selects columns, as treatment contrasts do: each cell's column, or -1. Else NULL.
   */
  const int *column_of;
} coded_term;

typedef struct block_kind block_kind;

extern const block_kind dense_kind, sparse_kind, coded_kind;

/* It can only be multiplied. */
extern const block_kind slots_kind;

typedef struct {
  const block_kind *kind;
  int first_col;
  int n_cols;

  const dense_column *columns; /* of a dense block, unless it is a matrix: */
  data_vector cells;           /* its first column, */
  int stride;                  /* and the distance to the next */
  compressed sparse;
  slotted slots; /* a sparse block may have these as well, for its products */
  coded_term coded;
} column_block;

typedef struct {
  int n_rows;
  int n_cols;
  int n_blocks;
  const column_block *blocks; /* none is empty */
  void *subject;              /* what errors name */
} storage;

/* Numbers the columns of the blocks, and leaves out those that have none. */
const storage *storage_of(column_block *blocks, int n_blocks, int n_rows, void *subject);

/* Works out the rest of a term from its variables. */
coded_term term_of(const term_variable *variables, int n_variables);

#endif
