/* The scalar correction of inversion bias (Derezinski, Liao, Dobriban and Mahoney 2021): the
 * sketch's Gram matrix is multiplied by a gain, such as m / (m - d). Under a penalty d is the
 * effective dimension, which itself depends on the gain, so the two are iterated to a fixed
 * point. If there is none, the sketch is too small. */
#include "sketch/debias.h"

#include <math.h>

#include "design/factoring.h"

/* The iteration is this slow only where the dimension nearly fills the sketch. */
enum { MAX_ROUNDS = 200 };

/* Far below the sampling error of any sketch. */
static const double gain_tolerance = 2e-3;

static double checked_gain(const sketch_operator *op, double dimension) {
  const double gain = op->method->gain(op, dimension);
  if (!(gain > 0 && gain < 1e8)) {
    fail("status_size_below_rank", op->size, dimension);
  }
  return gain;
}

debiased_factor factor_debiased(const sketch_operator *op, matrix rows, int n_cols, penalty ridge) {
  factor quick;
  if (ridge.lambda == 0 && factor_rows_in_single(rows, n_cols, &quick)) {
    const double gain = checked_gain(op, quick.rank);
    factor_scale(&quick, sqrt(gain));
    return (debiased_factor){quick, gain, quick.rank};
  }
  const matrix rows_gram = gram(rows, AS_IS);
  double gain = 1;
  for (int round = 0;; round++) {
    const work_mark mark = work_here();
    const penalty scaled = {ridge.lambda / gain, ridge.n_free};
    factor f = factor_rows(rows, rows_gram, n_cols, scaled);
    const double dimension = factor_dimension(&f, scaled);
    const double next = checked_gain(op, dimension);
    if (ridge.lambda == 0 || fabs(next / gain - 1) < gain_tolerance * (1 - dimension / op->size)) {
      gain = ridge.lambda == 0 ? next : gain;
      factor_scale(&f, sqrt(gain));
      return (debiased_factor){f, gain, dimension};
    }
    if (round == MAX_ROUNDS) {
      fail("status_size_below_rank", op->size, dimension);
    }
    gain = next;
    work_release(mark);
    checkpoint();
  }
}
