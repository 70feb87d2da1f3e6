/* The features of a member, Z = A S' for its q by p operator S: stored, or left as a product. */
#ifndef SKETCHFIT_RIDGE_FEATURES_H
#define SKETCHFIT_RIDGE_FEATURES_H

#include "sketch/sketcher.h"
#include "solve/ridge/problem.h"

/* S is the identity unless `op` or `entries` is set. */
typedef struct {
  view a;
  int count; /* q */
  const sketch_operator *op;
  const entry_list *entries;
} ridge_features;

/* out = Z c, and out = Z' u */
void features_multiply(const ridge_features *z, matrix c, matrix out);
void features_crossprod(const ridge_features *z, matrix u, matrix out);

typedef struct {
  const ridge_problem *problem;
  bool sketched;
  bool iterative;
  sketcher sketches;
} feature_source;

/* `spec` is NULL for ridge without a sketch. */
feature_source feature_source_of(const ridge_problem *problem, const sketch_spec *spec,
                                 bool iterative);

/* NULL for the identity. Ridge without a sketch still gets an operator if most columns are
 * constant: one that drops those columns. */
const sketch_operator *member_operator(const feature_source *source, int member);

/* For the direct solver Z is stored, unless there is no sketch and A is wide. The solver then needs
 * only A A'. */
ridge_features member_features(const feature_source *source, const sketch_operator *op);

#endif
