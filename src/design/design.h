/* A design is the data of a fit, [X Y], in memory or arriving in blocks of rows. Solvers ask it
 * only for passes: results that do not grow with the rows, and that combine over blocks. */
#ifndef SKETCHFIT_DESIGN_H
#define SKETCHFIT_DESIGN_H

#include "design/view/view.h"

typedef struct pass pass;

/* A kind of pass. One that may run on a streamed design is listed in ffi/verbs.c. */
typedef struct {
  const char *name;
  /* Takes a block into `sum`, which starts as zeros and sees the blocks of one part in order. */
  void (*add)(const view *block, const pass *request, matrix sum);
  /* Takes the result of a part into `sum`. NULL adds them. */
  void (*merge)(const pass *request, matrix part, matrix sum);
} verb;

enum { PASS_INPUTS = 4 };

/* It may travel to another machine, so `settings` holds no pointers. */
struct pass {
  const verb *verb;
  const void *settings;
  size_t settings_size;
  matrix inputs[PASS_INPUTS];
};

/* Row i of part p is row (p << PART_BITS) + i of the random stream. */
enum { PART_BITS = 36 };

/* Negative for a streamed design that has not been read yet. */
typedef struct {
  double rows;
  double observations; /* rows with a positive weight */
} row_counts;

typedef struct design design;

struct design {
  int n_cols; /* responses included; they come last */
  int n_responses;
  int n_parts;
  row_counts *counts;

  view memory; /* unless streamed */

  /* Runs a pass over a streamed design, whose blocks get the three changes below. */
  void (*stream)(const design *data, const pass *request, matrix sum);
  void *source;
  matrix center;
  matrix scale;
  const pass *reweight;
};

static inline int predictor_count(const design *data) { return data->n_cols - data->n_responses; }
static inline bool is_streamed(const design *data) { return data->stream != NULL; }

/* What errors about the design name. */
static inline void *design_subject(const design *data) {
  return is_streamed(data) ? data->source : data->memory.data->subject;
}

design design_of_view(const view *a, int n_responses);

/* X alone. */
design design_predictors(const design *data);

/* Columns less `center`, times `scale`. Each has a row for every column, responses included, or no
 * rows to leave that step out. */
design design_standardized(const design *data, matrix center, matrix scale);

/* The design with new row scales in place of its own. For each block, `reweight` writes them as a
 * column with a value for each row. That pass sees all columns, standardised, and must outlive the
 * result. */
design design_reweighted(const design *data, const pass *reweight);

/* Runs a pass whose result has the given shape. */
matrix design_run(const design *data, const pass *request, int rows, int cols);

/* Combines the result of a part with those before it. */
void pass_merge(const pass *request, matrix part, matrix sum);

#endif
