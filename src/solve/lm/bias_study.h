/* Finds by simulation what a sketching method does to a matrix and to least squares on it. */
#ifndef SKETCHFIT_BIAS_STUDY_H
#define SKETCHFIT_BIAS_STUDY_H

#include "solve/lm/least_squares.h"

/* See ?sketch_bias. The last four need a response, and are shares of the full fit's loss. */
typedef struct {
  double usable; /* draws that kept the rank; the others are left out */
  double distortion;
  double inversion_bias;
  double projection_bias;
  double projection_floor;
  double bias;
  double variance;
  double predicted;
  double floor;
} bias_figures;

/* For a design in memory with at most one response. `scalar` applies the method's gain, or
 * m / (m - d), to the draws. */
bias_figures study_bias(const sketcher *source, bool scalar, int reps);

#endif
