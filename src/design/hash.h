/* The hashing trick: each term of each row adds its value, with a sign, to the column that its hash
 * picks. Users store models fitted to these columns, so ?hash_features defines every bit of the
 * hash, and none may change. */
#ifndef SKETCHFIT_HASH_H
#define SKETCHFIT_HASH_H

#include "base/runtime.h"
#include "design/storage.h"

/* Rows are hashed a block at a time, so that the hashes of their variables stay in cache. */
enum { HASH_BLOCK = 8192 };

typedef struct {
  uint64_t *hashes;     /* one for each row of the block at hand */
  const double *values; /* one for each row of the data; NULL for a category, whose value is 1 */
} hash_variable;

/* A single variable, or an interaction of several. */
typedef struct {
  int order;
  hash_variable *variables;
} hash_term;

typedef struct {
  int n_rows;
  int size;
  bool is_signed;
  uint64_t seed;
  int n_terms;
  const hash_term *terms;
  /* The entries, `n_terms` to a row. One that is zero, or was added to another, has column `size`.
   */
  int *columns;
  double *values;
} hashed_rows;

/* Fills in the entries of the block of rows that starts at `first`. */
void hash_block(const hashed_rows *rows, int first);

/* The same as codes, in a matrix with a column for each term. A code is the column that an entry
 * lands in, from 1, times its sign. */
void hash_block_codes(const hashed_rows *rows, int first, int *codes);

/* A set of columns, as a bit for each and the count of members before each word. */
typedef struct {
  int count;
  uint64_t *bits;
  int *before;
} column_set;

/* Of the columns that `codes` name, which must be valid for `size`. */
column_set column_set_of(const int *codes, size_t count, int size);
void list_column_set(column_set set, int *out); /* ascending, from 1 */

typedef struct {
  int n_rows;
  int n_terms;
  int size;
  const int *codes;
  const double *values;   /* laid out as the codes; NULL for ones */
  const column_set *kept; /* the columns that the matrix has; NULL for all */
} coded_rows;

/* A sparse block of these rows; or one that can only be multiplied, which saves sorting them. */
column_block block_of_coded_rows(const coded_rows *x, bool only_products);

/* The entries are sorted by column in two steps, between which the caller allocates the result.
 * Each part, a range of rows, has its own place to write in every column. */
typedef struct {
  int parts;
  int *next; /* size + 1 for each part */
} column_places;

/* Sets the size + 1 `starts` of the compressed columns; the last is the number of entries. */
column_places count_hashed_columns(const hashed_rows *rows, int *starts);
void fill_hashed_columns(const hashed_rows *rows, column_places places, int *index, double *values);

#endif
