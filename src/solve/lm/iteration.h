/* What the iterative least-squares solvers share: a start, a record, and a test of being done. */
#ifndef SKETCHFIT_ITERATION_H
#define SKETCHFIT_ITERATION_H

#include "solve/lm/least_squares.h"

/* The sketch-and-solve fit, with room in its trace for `records` of each response. */
lsq_fit start_iteration(const sketcher *source, const sketch *s, double records);

/* |R^-T X'r|, which is about |X (beta - the full fit's)|. */
double distance_left(const factor *f, matrix gradient);

/* The distance at which the rule is met, or at which rounding in beta hides what is left. */
double distance_wanted(const factor *f, matrix beta, double rss, stopping_rule rule);

/* Notes in the trace and in the fit's error where a response stands. `rss` is its present loss. */
void record_iteration(lsq_fit *fit, int iteration, int response, double distance, double rss);

#endif
