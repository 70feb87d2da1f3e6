#include "solve/ridge/knots.h"

#include <math.h>

enum {
  MAX_KNOTS = 256,  /* a path usually takes a few dozen */
  CANDIDATES = 1024 /* places for a knot, on a log scale: far finer than the knots lie */
};

void fill_geometric(double first, double last, int count, double *out) {
  for (int k = 0; k < count; k++) {
    out[k] = k + 1 < count ? first * exp((log(last) - log(first)) * k / (count - 1)) : last;
  }
}

static int largest_at(const double *x, int n) {
  int best = 0;
  for (int i = 1; i < n; i++) {
    best = x[i] > x[best] ? i : best;
  }
  return best;
}

/* The error is a function of lambda times one of s. Each new knot and pole go where those are
 * largest. They are kept as logarithms, since either alone may overflow. */
knot_set knots_for(double lowest, double highest, const double *eigenvalues, int n_eigenvalues,
                   double tolerance) {
  double *lambda = work_doubles(MAX_KNOTS);
  double *pole = work_doubles(MAX_KNOTS);
  const work_mark mark = work_here();
  double *candidate = work_doubles(CANDIDATES);
  double *by_lambda = work_zeros(CANDIDATES);
  double *by_eigenvalue = work_zeros(n_eigenvalues);
  fill_geometric(lowest + eigenvalues[0], highest + eigenvalues[0], CANDIDATES, candidate);
  for (int i = 0; i < CANDIDATES; i++) {
    candidate[i] = i > 0 ? fmax(fmin(candidate[i] - eigenvalues[0], highest), lowest) : lowest;
  }
  int count = 0;
  for (; count < MAX_KNOTS; count++) {
    const int at = largest_at(by_lambda, CANDIDATES);
    const int along = largest_at(by_eigenvalue, n_eigenvalues);
    if (count > 0 && by_lambda[at] + by_eigenvalue[along] < log(tolerance)) {
      break;
    }
    lambda[count] = candidate[at];
    pole[count] = eigenvalues[along];
    for (int i = 0; i < CANDIDATES; i++) {
      by_lambda[i] += log(fabs(candidate[i] - lambda[count]) / (candidate[i] + pole[count]));
    }
    for (int j = 0; j < n_eigenvalues; j++) {
      by_eigenvalue[j] +=
          log(fabs(eigenvalues[j] - pole[count]) / (eigenvalues[j] + lambda[count]));
    }
  }
  work_release(mark);
  return (knot_set){count, lambda, pole};
}

matrix knot_weights(const knot_set *knots, const double *lambda, int count) {
  const matrix out = matrix_new(knots->count, count);
  const double *k = knots->lambda;
  for (int l = 0; l < count; l++) {
    for (int i = 0; i < knots->count; i++) {
      double weight = 1;
      for (int j = 0; j < knots->count; j++) {
        const double vanishing = j == i ? 1 : (lambda[l] - k[j]) / (k[i] - k[j]);
        weight *= vanishing * ((k[i] + knots->pole[j]) / (lambda[l] + knots->pole[j]));
      }
      column(out, l)[i] = weight;
    }
  }
  return out;
}
