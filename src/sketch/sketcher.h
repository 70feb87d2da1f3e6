/* Draws sketches of a design by any method. This is all that a solver needs to know of them. */
#ifndef SKETCHFIT_SKETCHER_H
#define SKETCHFIT_SKETCHER_H

#include "sketch/distribution.h"

typedef struct {
  design data;
  sketch_spec spec;
  row_distribution rows; /* of a method that picks rows */
  matrix ahead;          /* the first members' sketches, side by side, if made in advance */
  /* If it has rows, the memory in which to write the sketch of a single member. Only for a
   * projection of data in memory. */
  matrix room;
} sketcher;

/* Does the work that all draws share. `known` is as for distribution_prepare(), or NULL. */
sketcher sketcher_prepare(const design *data, const sketch_spec *spec, const leverage_model *known);

/* Lets one pass over a streamed design serve the first `members` draws, where the method allows. */
void sketcher_read_ahead(sketcher *source, int members);

/* The operator of a member, for a design in memory. Unless it is debiased, no sketch is made. */
sketch_operator sketcher_operator(const sketcher *source, int member);

/* S [X Y] of a member, debiased only if the spec says so, and with no check of its rank. */
matrix sketcher_rows(const sketcher *source, int member);

typedef struct {
  sketch_operator op; /* without entries if the design is streamed */
  matrix rows;        /* S [X Y] */
  factor f;           /* of X'S'SX + ridge */
  int n_certain;      /* the first rows, which are not random */
  double gain;        /* by which debiasing raised the Gram matrix; for sampling, on average */
} sketch;

/* A member's sketch, debiased if the spec says so. A column that is aliased in it is also aliased
 * in the data, because a draw that loses a column is drawn again. Plain sampling fails instead,
 * since drawing again would change its distribution. */
sketch sketcher_draw(const sketcher *source, int member);

#endif
