/* The parts of a coded term Z C (see storage.h): the entries of Z, and products with C. */
#ifndef SKETCHFIT_CODED_H
#define SKETCHFIT_CODED_H

#include "design/block/block.h"

static inline const coded_term *term_in(const view *part) { return &block_at(part, 0)->coded; }

/* One slice's entry of Z for each of some rows. A missing level has cell 0 and the value NaN. */
typedef struct {
  int cell[STRIP];
  const double *value; /* NULL if all are 1 */
  double scratch[STRIP];
} cell_strip;

/* For at most STRIP rows of a part: from `first` on, or first + rows[i]. The values include the
 * row scales. Safe in a parallel region. */
void read_cells(const view *part, int slice, int first, const int *rows, int count,
                cell_strip *out);

/* Column j of Z C, as the `read` of a kind. */
const double *read_coded(const column_block *b, int j, int top, const int *rows, int count,
                         double *scratch);

/* Whether to multiply by C, or by the matrix of its squared entries. */
typedef enum { PLAIN, SQUARED } contrast_power;

/* C b. `b` has a row for each column of the part, and the result a row for each cell. */
matrix to_cells(const view *part, contrast_power power, matrix b);

/* `sums` times C. `sums` has a column for each cell and is overwritten; the result has a column for
 * each column of the part. One sum that is not finite makes the whole result so, even if C drops
 * its cell, so that bad data are noticed. */
matrix from_cells(const view *part, contrast_power power, matrix sums);

/* coded_gram.c */

bool coded_gram_pays(const view *a);
void coded_add_gram(const view *a, matrix out);

#endif
