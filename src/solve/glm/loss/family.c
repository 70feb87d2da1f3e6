#include "solve/glm/loss/family.h"

#include <float.h>
#include <math.h>
#include <string.h>

static const double pi = 3.14159265358979323846;

/* `rest` is 1 - mu, which links to the unit interval find without cancellation. */
typedef struct {
  double mu[FAMILY_STRIP];
  double rest[FAMILY_STRIP];
  double slope[FAMILY_STRIP]; /* d mu / d eta */
} means;

static void complement(int n, means *out) {
  SIMD
  for (int i = 0; i < n; i++) {
    out->rest[i] = 1 - out->mu[i];
  }
}

static void identity_link(const double *eta, int n, means *out) {
  SIMD
  for (int i = 0; i < n; i++) {
    out->mu[i] = eta[i];
    out->slope[i] = 1;
  }
  complement(n, out);
}

static void log_link(const double *eta, int n, means *out) {
  memcpy(out->mu, eta, n * sizeof(double));
  kernels()->exponentials(out->mu, n);
  memcpy(out->slope, out->mu, n * sizeof(double));
  complement(n, out);
}

static void inverse_link(const double *eta, int n, means *out) {
  SIMD
  for (int i = 0; i < n; i++) {
    out->mu[i] = 1 / eta[i];
    out->slope[i] = -out->mu[i] * out->mu[i];
  }
  complement(n, out);
}

static void sqrt_link(const double *eta, int n, means *out) {
  for (int i = 0; i < n; i++) {
    out->mu[i] = eta[i] > 0 ? eta[i] * eta[i] : (double)NAN;
    out->slope[i] = 2 * eta[i];
  }
  complement(n, out);
}

static void logit_link(const double *eta, int n, means *out) {
  double odds[FAMILY_STRIP];
  memcpy(odds, eta, n * sizeof(double));
  kernels()->exponentials(odds, n);
  SIMD
  for (int i = 0; i < n; i++) {
    out->rest[i] = 1 / (1 + odds[i]);
    out->mu[i] = odds[i] * out->rest[i];
    out->slope[i] = out->mu[i] * out->rest[i];
  }
}

/* Beyond 37 the normal tail underflows. */
static void probit_link(const double *eta, int n, means *out) {
  for (int i = 0; i < n; i++) {
    const double z = fabs(eta[i]) > 37 ? 37 : fabs(eta[i]);
    const double tail = erfc(z * sqrt(0.5)) / 2;
    out->mu[i] = eta[i] < 0 ? tail : 1 - tail;
    out->rest[i] = eta[i] < 0 ? 1 - tail : tail;
    out->slope[i] = -z * z / 2 - log(2 * pi) / 2;
  }
  kernels()->exponentials(out->slope, n);
}

static void cloglog_link(const double *eta, int n, means *out) {
  double hazard[FAMILY_STRIP];
  memcpy(hazard, eta, n * sizeof(double));
  kernels()->exponentials(hazard, n);
  for (int i = 0; i < n; i++) {
    hazard[i] = hazard[i] > 700 ? 700 : hazard[i];
    out->rest[i] = -hazard[i];
  }
  kernels()->exponentials(out->rest, n);
  for (int i = 0; i < n; i++) {
    out->mu[i] = hazard[i] < 0.1 ? -expm1(-hazard[i]) : 1 - out->rest[i];
    out->slope[i] = hazard[i] * out->rest[i];
  }
}

static const struct {
  const char *name;
  void (*invert)(const double *eta, int n, means *out);
} links[] = {
    {"identity", identity_link}, {"log", log_link},     {"inverse", inverse_link},
    {"sqrt", sqrt_link},         {"logit", logit_link}, {"probit", probit_link},
    {"cloglog", cloglog_link},
};

/* out += weight * y log(y / mu), which is 0 at y = 0. */
static void add_log_ratios(const double *y, const double *mu, int n, double weight, double *out) {
  double ratio[FAMILY_STRIP];
  SIMD
  for (int i = 0; i < n; i++) {
    ratio[i] = y[i] / mu[i];
  }
  kernels()->logarithms(ratio, n);
  SIMD
  for (int i = 0; i < n; i++) {
    out[i] += weight * y[i] * ratio[i];
  }
}

static void require_positive(const double *x, int n, double *deviance) {
  for (int i = 0; i < n; i++) {
    if (!(x[i] > 0 && x[i] <= DBL_MAX)) {
      deviance[i] = INFINITY;
    }
  }
}

/* Each distribution gives the deviance, the residual y - mu and the variance. */
typedef struct {
  double *deviance;
  double *residual;
  double *variance;
} errors;

static void gaussian_errors(const double *y, const means *fit, int n, errors out) {
  SIMD
  for (int i = 0; i < n; i++) {
    out.residual[i] = y[i] - fit->mu[i];
    out.deviance[i] = out.residual[i] * out.residual[i];
    out.variance[i] = 1;
  }
}

/* Where every outcome is 0 or 1, one logarithm does for two. */
static void binomial_errors(const double *y, const means *fit, int n, errors out) {
  double failures[FAMILY_STRIP] = {0};
  double mixed = 0;
  SIMD_SUM(mixed)
  for (int i = 0; i < n; i++) {
    failures[i] = 1 - y[i];
    mixed += y[i] * failures[i];
    out.residual[i] = y[i] * fit->rest[i] - failures[i] * fit->mu[i];
    out.deviance[i] = y[i] * fit->mu[i] + failures[i] * fit->rest[i];
    out.variance[i] = fit->mu[i] * fit->rest[i];
  }
  if (mixed == 0) {
    kernels()->logarithms(out.deviance, n);
    kernels()->affine(out.deviance, 0, -2, NULL, n, out.deviance);
  } else {
    memset(out.deviance, 0, n * sizeof(double));
    add_log_ratios(y, fit->mu, n, 2, out.deviance);
    add_log_ratios(failures, fit->rest, n, 2, out.deviance);
  }
  require_positive(out.variance, n, out.deviance);
}

static void poisson_errors(const double *y, const means *fit, int n, errors out) {
  SIMD
  for (int i = 0; i < n; i++) {
    out.residual[i] = y[i] - fit->mu[i];
    out.deviance[i] = -2 * out.residual[i];
    out.variance[i] = fit->mu[i];
  }
  add_log_ratios(y, fit->mu, n, 2, out.deviance);
  require_positive(fit->mu, n, out.deviance);
}

static void gamma_errors(const double *y, const means *fit, int n, errors out) {
  double log_ratio[FAMILY_STRIP];
  SIMD
  for (int i = 0; i < n; i++) {
    out.deviance[i] = log_ratio[i] = y[i] / fit->mu[i];
  }
  kernels()->logarithms(log_ratio, n);
  SIMD
  for (int i = 0; i < n; i++) {
    out.residual[i] = y[i] - fit->mu[i];
    out.deviance[i] = 2 * (out.deviance[i] - 1 - log_ratio[i]);
    out.variance[i] = fit->mu[i] * fit->mu[i];
  }
  require_positive(fit->mu, n, out.deviance);
  require_positive(out.variance, n, out.deviance);
}

static const struct {
  const char *name;
  void (*compare)(const double *y, const means *fit, int n, errors out);
  const char *steady_link; /* whose squared slope follows the variance */
} distributions[] = {
    {"gaussian", gaussian_errors, "identity"},
    {"binomial", binomial_errors, ""},
    {"poisson", poisson_errors, "sqrt"},
    {"Gamma", gamma_errors, "log"},
};

int link_named(const char *name) {
  int k = sizeof links / sizeof links[0] - 1;
  while (k >= 0 && strcmp(links[k].name, name) != 0) {
    k--;
  }
  return k;
}

int distribution_named(const char *name) {
  int k = sizeof distributions / sizeof distributions[0] - 1;
  while (k >= 0 && strcmp(distributions[k].name, name) != 0) {
    k--;
  }
  return k;
}

bool has_fixed_weights(const glm_family *family) {
  if (!is_compiled(family)) {
    return false;
  }
  const char *link = links[family->link].name;
  return strcmp(link, distributions[family->distribution].steady_link) == 0;
}

void family_terms(const glm_family *family, family_rows *rows) {
  const int n = rows->count;
  double *score = rows->term[TERM_SCORE];
  double *weight = rows->term[TERM_WEIGHT];
  means fit;
  links[family->link].invert(rows->eta, n, &fit);
  distributions[family->distribution].compare(rows->y, &fit, n,
                                              (errors){rows->term[TERM_DEVIANCE], score, weight});
  SIMD
  for (int i = 0; i < n; i++) {
    const double slope_per_variance = fit.slope[i] / weight[i];
    score[i] *= slope_per_variance;
    weight[i] = slope_per_variance * fit.slope[i];
  }
}
