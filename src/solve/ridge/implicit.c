#include "solve/ridge/implicit.h"

#include <float.h>
#include <math.h>

static bool is_countsketch(const sketch_operator *op) {
  return op->method == &countsketch_method || (op->method->has_nnz && op->nnz == 1);
}

static sketch_law law_without_buckets(const sketch_operator *op) {
  return (sketch_law){.known = op->method->draw == NULL,
                      .size = op->size,
                      .order = op->method->order ? (double)op->method->order(op->n) : INFINITY};
}

static sketch_law law_of_buckets(const double *buckets, int fullest, int n_columns) {
  sketch_law law = {.known = true, .order = n_columns, .buckets = buckets, .fullest = fullest};
  for (int b = 1; b <= fullest; b++) {
    law.size += buckets[b];
  }
  return law;
}

/* The counts of the buckets are nearly Poisson. Those that hardly ever occur are left out, since
 * the smallest sets how negative lambda may be. */
sketch_law law_expected(const sketch_operator *op) {
  if (!is_countsketch(op)) {
    return law_without_buckets(op);
  }
  const double mean = (double)op->n / op->size;
  const int fullest = (int)(mean + 10 * sqrt(mean) + 20);
  double *buckets = work_doubles((size_t)fullest + 1);
  for (int b = 0; b <= fullest; b++) {
    const double expected = op->size * exp(b * log(mean) - mean - lgamma(b + 1.0));
    buckets[b] = expected > 1e-6 ? expected : 0;
  }
  return law_of_buckets(buckets, fullest, op->n);
}

/* S'1 holds the sign of each column, and so S S'1 the count of each bucket. */
sketch_law law_observed(const sketch_operator *op, matrix scale, int n_varying) {
  if (!is_countsketch(op)) {
    return law_without_buckets(op);
  }
  const matrix ones = matrix_new(op->size, 1);
  for (int t = 0; t < op->size; t++) {
    ones.data[t] = 1;
  }
  const matrix signs = operator_adjoint(op, ones, 0, op->n);
  for (int j = 0; j < op->n; j++) {
    signs.data[j] *= scale.data[j] != 0;
  }
  const view varying = view_of_matrix(signs);
  const double *counts = operator_apply(op, &varying).data;
  int fullest = 0;
  for (int t = 0; t < op->size; t++) {
    fullest = max_int(fullest, (int)counts[t]);
  }
  double *buckets = work_zeros((size_t)fullest + 1);
  for (int t = 0; t < op->size; t++) {
    buckets[(int)counts[t]]++;
  }
  return law_of_buckets(buckets, fullest, n_varying);
}

/* Where an increasing predicate turns true, to the last bit. */
static double bisect(bool (*holds)(const void *, double), const void *context, double low,
                     double high) {
  for (int step = 0; step < 256; step++) {
    const double middle = low + (high - low) / 2;
    if (middle <= low || middle >= high) {
      break;
    }
    *(holds(context, middle) ? &high : &low) = middle;
  }
  return high;
}

/* The sum of b^numerator / (b + u)^denominator over the buckets that are not empty. */
static double bucket_sum(const sketch_law *law, double u, int numerator, int denominator) {
  double sum = 0;
  for (int b = 1; b <= law->fullest; b++) {
    sum += law->buckets[b] > 0 ? law->buckets[b] * pow(b, numerator) / pow(b + u, denominator) : 0;
  }
  return sum;
}

typedef struct {
  const sketch_law *law;
  const known_spectrum *a;
  double target;
} equation;

static bool df_is_below(const void *context, double u) {
  const equation *e = context;
  return bucket_sum(e->law, u, 1, 1) <= e->target;
}

typedef struct {
  double per_slack; /* g / (q - df), which stays finite where both vanish */
  double derivative;
} law_value;

static law_value law_at(const sketch_law *law, double df) {
  if (!law->buckets) {
    return (law_value){1 / law->size, -1 / law->size};
  }
  int emptiest = 1;
  while (law->buckets[emptiest] == 0 && emptiest < law->fullest) {
    emptiest++;
  }
  const double u = bisect(df_is_below, &(equation){law, NULL, df}, -emptiest, law->order / df);
  return (law_value){df / bucket_sum(law, u, 0, 1) / law->order,
                     (u - df / bucket_sum(law, u, 1, 2)) / law->order};
}

double estimated_mu(const sketch_law *law, double lambda, double df, double inverse_trace,
                    int rank) {
  const double slack = law->size - rank + lambda * inverse_trace;
  if (!law->known || (law->size != rank && slack <= 0)) {
    return NAN;
  }
  if (!law->buckets && law->size == law->order) {
    return lambda;
  }
  const double lambda_per_slack = law->size == rank ? 1 / inverse_trace : lambda / slack;
  return lambda_per_slack * (1 - df / law->order) / law_at(law, fmax(df, DBL_EPSILON)).per_slack;
}

/* Written in H = mu / (1 - df / N), so that lambda = H g. H is the harmonic mean of the N values
 * a + mu, padded with a = 0, and it keeps every term finite at mu = 0. */
implicit_point implicit_at_mu(const sketch_law *law, const known_spectrum *a, double mu) {
  double df = 0, df_slope = 0, inverses = 0, squares = 0, psi_squares = 0, psi_null = 0;
  int rank = 0;
  for (int i = 0; i < a->count; i++) {
    if (a->value[i] == 0) {
      psi_null += a->psi[i];
      continue;
    }
    const double inverse = 1 / (a->value[i] + mu);
    rank++;
    df += a->value[i] * inverse;
    df_slope -= a->value[i] * inverse * inverse;
    inverses += inverse;
    squares += inverse * inverse;
    psi_squares += a->psi[i] * inverse * inverse;
  }
  const double null_share = 1 - rank / law->order;
  const double rest = null_share + mu * inverses / law->order; /* 1 - df / N */
  const double h = null_share > 0 ? mu / rest : law->order / inverses;
  const double null_weight = null_share > 0 ? 1 / (rest * rest) : 0;
  const law_value at = law_at(law, df);
  const double g = at.per_slack * (law->size - rank + mu * inverses);
  const double h_slope = null_share * null_weight + h * h * squares / law->order;
  const double slope = g * h_slope + h * at.derivative * df_slope;
  const double spread = h * h * psi_squares + null_weight * psi_null;
  return (implicit_point){.lambda = h * g,
                          .mu = mu,
                          .df = df,
                          .mu_prime = -(at.derivative * rest + g / law->order) * spread / slope,
                          .slope = null_share > 0 && rest <= 0 ? 0 : slope};
}

static bool is_rising(const void *context, double mu) {
  const equation *e = context;
  return implicit_at_mu(e->law, e->a, mu).slope > 0;
}

static bool lambda_is_above(const void *context, double mu) {
  const equation *e = context;
  checkpoint();
  return implicit_at_mu(e->law, e->a, mu).lambda >= e->target;
}

static double total_of(const known_spectrum *a) {
  double total = 0;
  for (int i = 0; i < a->count; i++) {
    total += a->value[i];
  }
  return total;
}

/* df is below the total of the eigenvalues over mu, which bounds both searches from above. */
implicit_point implicit_limit(const sketch_law *law, const known_spectrum *a) {
  double smallest = INFINITY;
  for (int i = 0; i < a->count; i++) {
    smallest = a->value[i] > 0 ? fmin(smallest, a->value[i]) : smallest;
  }
  const double high = 4 * total_of(a) / law->size;
  return implicit_at_mu(law, a, bisect(is_rising, &(equation){law, a, 0}, -smallest, high));
}

implicit_point implicit_at_lambda(const sketch_law *law, const known_spectrum *a,
                                  const implicit_point *limit, double lambda) {
  implicit_point point = implicit_at_mu(law, a, 0);
  if (lambda != 0 || point.lambda != 0 || point.slope < 0) {
    const double high = 4 * total_of(a) / law->size + 4 * fmax(lambda, 0);
    const equation e = {law, a, lambda};
    point = implicit_at_mu(law, a, bisect(lambda_is_above, &e, limit->mu, high));
  }
  point.lambda = lambda;
  return point;
}
