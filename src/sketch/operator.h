/* Sketching operators: a method is a distribution, and an operator is one draw from it, a `size` by
 * n matrix S with E[S'S] = I. A new method is one file and one row of the table in operator.c. */
#ifndef SKETCHFIT_OPERATOR_H
#define SKETCHFIT_OPERATOR_H

#include "base/random.h"
#include "design/design.h"

typedef struct sketch_method sketch_method;
typedef struct row_distribution row_distribution;

typedef struct {
  const sketch_method *method;
  int size;
  int n; /* 0 for a method that streams and is used on rows yet to be counted */
  int nnz;
  double scale; /* multiplies S; the square root of the gain, once debiased */
  random_key key;
  entry_list entries; /* of a method that has `draw` */
} sketch_operator;

/* What a row's probability is proportional to. */
typedef enum { MASS_NONE, MASS_UNIFORM, MASS_ROW_NORM, MASS_LEVERAGE } mass_kind;

struct sketch_method {
  const char *name;
  bool streams; /* works on a design that arrives in blocks */
  bool has_nnz;
  bool needs_exact_scores; /* and those without a penalty */
  mass_kind mass;

  /* For a method that picks rows: lists the entries. */
  void (*draw)(const row_distribution *rows, sketch_operator *op);

  /* For a sparse method that stores no entries: those of `count` columns of S from `first` on,
   * numbered from there. */
  entry_list (*list)(const sketch_operator *op, uint64_t first, int count);

  /* out += S A as a sketch (see view.h), with the columns of S from a->origin on. */
  void (*apply)(const sketch_operator *op, const view *a, matrix out);

  /* out += the rows of S' y from `first` on. */
  void (*adjoint)(const sketch_operator *op, matrix y, int first, matrix out);

  /* The gamma for which the inverse of gamma X'S'SX is unbiased, when X has d dimensions. NULL for
   * sampling, whose correction is by row. */
  double (*gain)(const sketch_operator *op, double d);

  /* For orthogonal methods: the order N of the orthogonal matrix that S takes its rows from. */
  int (*order)(int n);
};

extern const sketch_method gaussian_method, rademacher_method, orthogonal_method;
extern const sketch_method sparse_sign_method, countsketch_method, srht_method, srft_method;
extern const sketch_method uniform_method, row_norm_method, leverage_method;
extern const sketch_method less_method, less_uniform_method, volume_method;

/* NULL past the last, or for an unknown name. */
const sketch_method *method_at(int index);
const sketch_method *method_named(const char *name);

static inline bool is_sampling(const sketch_method *method) { return method->gain == NULL; }

/* m / (m - d) */
double projection_gain(const sketch_operator *op, double d);

/* m (N - d) / (N (m - d)) */
double orthogonal_gain(const sketch_operator *op, double d);

/* The method's gain; for sampling, m / (m - d), which is right only for even leverage. */
double scalar_gain(const sketch_operator *op, double d);

/* (N - m) / (N - d) for an orthogonal method, whose error shrinks by that much; else 1. */
double finite_population_factor(const sketch_operator *op, double d);

/* out += S A, and S A in a new sketch; both checked to be finite. */
void operator_add(const sketch_operator *op, const view *a, matrix out);
matrix operator_apply(const sketch_operator *op, const view *a);

/* `count` rows of S' y from `first` on, in a new matrix. */
matrix operator_adjoint(const sketch_operator *op, matrix y, int first, int count);

/* The key of a member of an ensemble. A draw that had to be discarded moves on to the next attempt.
 */
random_key member_key(random_key key, int member, int attempt);

/* S A, not transposed, for each of `count` operators that differ in their keys alone: side by side,
 * from one pass. For a design in memory, or a method that streams and has no `draw`. */
matrix design_project(const design *data, const sketch_operator *ops, int count);

extern const verb project_verb;

/* `apply` and `adjoint` of the methods that list their entries. */
void apply_entries(const sketch_operator *op, const view *a, matrix out);
void adjoint_entries(const sketch_operator *op, matrix y, int first, matrix out);

#endif
