/* A loss is the deviance of a model as a function of its coefficients. It is all that Newton's
 * method and the step solvers know of the model.
 *
 * The coefficients b have a column for each linear predictor of a row: one for a family, and one
 * for each class of a multinomial model. They belong to the design's first columns, so a shorter b
 * is a smaller model. A loss is given the whole design, so it may couple rows, as risk sets do. */
#ifndef SKETCHFIT_LOSS_H
#define SKETCHFIT_LOSS_H

#include "design/design.h"

typedef struct {
  matrix score;        /* minus half the gradient, in the shape of b */
  double deviance;     /* infinite if a mean is not valid, or anything overflows */
  double total_weight; /* of the working weights W */
  double signal;       /* the sum of W (x'b)^2, which sets the size of rounding errors */
} loss_value;

/* Half the Hessian at b. The Gram matrix of `rows` stands for it, for each linear predictor. For a
 * family that is exact: the rows are W^(1/2) X. */
typedef struct {
  design rows;
  const design *data;
  matrix b;
} loss_hessian;

/* The largest factors, up or down, by which a row's working weight differs from its value at b. */
typedef struct {
  double since;     /* at `before` */
  double light;     /* at `after`, among the rows whose weight is valid and below `typical` */
  double heavy;     /* at `after`, among the others */
  double reach;     /* not a factor: the largest share of a working residual that `after` removes */
  double curvature; /* nor is this: the sum of W times the squared move from b to `after` */
  double travel;    /* the same sum without W */
} weight_drift;

typedef struct loss loss;

/* Each function reads the data once. Its result may point to its arguments. */
struct loss {
  loss_value (*evaluate)(const loss *self, const design *data, matrix b);
  loss_hessian (*hessian)(const loss *self, const design *data, matrix b);
  matrix (*hessian_product)(const loss *self, const loss_hessian *h, matrix v);
  /* Never called, and so may be NULL, if the weights are fixed and there is no `deviance_floor`. */
  weight_drift (*drift)(const loss *self, const design *data, matrix before, matrix b, matrix after,
                        double typical);
  const void *settings;

  bool has_fixed_weights; /* the Hessian is the same everywhere */
  /* The deviance is not the integral of the score. It then tells only which means are valid, and
   * the scale of the tolerance. */
  bool by_score;
  /* Separation can take the deviance to 0, so the stopping rule adds this much to it. It is 0 for a
   * loss that cannot be separated. */
  double deviance_floor;
};

static inline bool can_separate(const loss *model) { return model->deviance_floor > 0; }

/* The `hessian_product` of a loss whose rows give its Hessian exactly. `v` may have any number of
 * columns. */
matrix product_by_rows(const loss *self, const loss_hessian *h, matrix v);

/* Rows that a pass with this many vectors should take at a time. */
int rows_at_a_time(const view *block, int n_vectors);

extern const verb hessian_product_verb;

#endif
