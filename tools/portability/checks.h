/* A program that checks the C below src/ffi/ against plain formulas, where no R can be run. */
#ifndef SKETCHFIT_CHECKS_H
#define SKETCHFIT_CHECKS_H

#include "linalg/matrix.h"

/* Counts a failure, and names the first few, unless `found` is within `tolerance` of `expected`. */
void expect_near(const char *what, double found, double expected, double tolerance);

matrix normal_matrix(int rows, int cols);

void check_kernels(void);
void check_fits(void);

#endif
