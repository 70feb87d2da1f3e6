#include "solve/glm/path_grid.h"

#include <math.h>

typedef struct {
  int stride; /* in notches */
  grid_stop stop;
} grid_style;

static const grid_style full_grid = {2, {.rise = 0.1, .overshoot = 9}};
static const grid_style costly_grid = {4, {.rise = 0.001, .overshoot = 1}};

/* The grid need not start or grow where fewer degrees of freedom than this are left. A costly one
 * starts at this share of all. */
static const double least_df = 0.1;
static const double costly_start = 0.03;

/* The grid ends where the dimension is this share of the rows, or grows by less than this share in
 * a decade. For data that can be separated, it also ends at this multiple of the deviance's floor
 * for each row: a mean deviance of about 0.001. */
static const double nearly_all = 0.98;
static const double least_growth = 0.002;
static const double perfect_fit = 0.02;

/* The grid skips a step that adds fewer degrees of freedom than this. */
static const double least_gain = 1e-6;

/* As a share of the largest entry of a penalty matrix. */
static const double rounded_zero = 1e-14;

/* A computed penalty matrix can hold rounding errors where its diagonal should be 0. Treated as
 * true weights, they would start the grid at a lambda so large that every other coefficient would
 * be 0. */
static double *grid_weights(const objective *f) {
  double *weights = work_doubles(f->shape.rows);
  double largest = 0;
  for (int j = 0; j < f->shape.rows; j++) {
    weights[j] = shape_diagonal(f, j);
    largest = fmax(largest, weights[j]);
  }
  for (int j = 0; f->shape.cols > 1 && j < f->shape.rows; j++) {
    weights[j] = weights[j] > rounded_zero * largest ? weights[j] : 0;
  }
  return weights;
}

double diagonal_df(const tracer *t, double lambda) {
  double total = 0;
  for (int j = 0; j < t->solver->c.diagonal.rows; j++) {
    const double squares = t->solver->c.diagonal.data[j];
    const double weight = t->weights[j];
    total += squares > 0 && weight > 0 ? squares / (squares + lambda * weight) : 0;
  }
  return total;
}

/* The least lambda that halves the coefficient of some column, were they orthogonal. */
static double least_curvature(const tracer *t) {
  double least = HUGE_VAL;
  for (int j = 0; j < t->solver->c.diagonal.rows; j++) {
    const double squares = t->solver->c.diagonal.data[j];
    const double weight = t->weights[j];
    least = squares > 0 && weight > 0 ? fmin(least, squares / weight) : least;
  }
  return least;
}

void prepare_grid(tracer *t, const objective *f) {
  t->weights = grid_weights(f);
  t->least_curvature = least_curvature(t);
}

static grid_style style_of(const tracer *t) { return t->plan->is_costly ? costly_grid : full_grid; }

static double first_notch(const tracer *t, grid_style style) {
  const newton *s = &t->loop;
  const double most = fmin(diagonal_df(t, 0), s->f.data.counts->observations);
  const double wanted = t->plan->is_costly ? fmax(costly_start * most, least_df) : least_df;
  const double least = most > 0 ? NOTCHES_PER_DECADE * log10(t->least_curvature) : 0;
  double notch = style.stride * ceil(least / style.stride);
  while (diagonal_df(t, lambda_at(notch)) > wanted) {
    notch += style.stride;
  }
  return notch;
}

double coarse_first_lambda(const tracer *t) { return lambda_at(first_notch(t, costly_grid)); }

/* Whether a smaller penalty would change nothing, because the fit already interpolates the data or
 * is almost the unpenalised fit. With collinear columns the dimension alone cannot show that, so
 * lambda is also compared with the least curvature of the loss. */
static bool is_saturated(const tracer *t, const path_point *last) {
  const newton *s = &t->loop;
  const double n = s->f.data.counts->observations;
  const double dimension = last->left_out.dimension;
  const double decades = (double)style_of(t).stride / NOTCHES_PER_DECADE;
  const bool is_steady = dimension < (1 + least_growth * decades) * last[-1].left_out.dimension;
  const double share = last->lambda / t->least_curvature;
  return dimension > nearly_all * n || share < 1e-10 || (share < 1e-3 && is_steady) ||
         s->here.deviance < perfect_fit * n * s->f.loss->deviance_floor;
}

static bool is_bottom(const tracer *t) {
  const int count = t->out.n_points;
  const path_point *last = &t->out.points[count - 1];
  return count >= MAX_POINTS / 2 || last->status == NEWTON_MAX_ITER ||
         last->status == NEWTON_STALLED || (count > 1 && is_saturated(t, last));
}

/* Whether a larger lambda than the first point's would make a difference. */
static bool can_shrink_more(const void *model) {
  const tracer *t = model;
  const path_point *top = t->out.points;
  return t->out.n_points == 1 || diagonal_df(t, top->lambda) > least_df / 10 ||
         top[1].left_out.dimension - top->left_out.dimension > least_df / 10;
}

/* Penalty weights of very different sizes leave long stretches in which nothing changes, and these
 * are skipped. */
static double next_lambda(const void *model, double lambda) {
  const tracer *t = model;
  if (is_bottom(t)) {
    return 0;
  }
  const double before = diagonal_df(t, lambda);
  double notch = nearest_notch(lambda);
  do {
    notch -= style_of(t).stride;
  } while (lambda_at(notch) > t->least_curvature &&
           diagonal_df(t, lambda_at(notch)) - before < least_gain);
  return lambda_at(notch);
}

void trace_grid(tracer *t) {
  const grid_style style = style_of(t);
  grid_descend(&t->grid, lambda_at(first_notch(t, style)), style.stop, next_lambda);
  grid_ascend(&t->grid, style.stride, can_shrink_more);
  grid_refine(&t->grid, style.stride);
}

/* The penalty for each degree of freedom, in units of the dispersion. By the evidence rule of
 * MacKay (1992, Bayesian interpolation) it is 1 at the lambda that the coefficients' spread calls
 * for. Sound minima of the risk on real factors had 0.6 to 1.4, and false ones 0.1 or less. */
static double strength_at(const tracer *t, int k) {
  const path_point *at = &t->out.points[k];
  const double spare = t->loop.f.data.counts->observations - at->left_out.dimension;
  const double dispersion =
      t->plan->dispersion > 0 ? t->plan->dispersion : at->left_out.pearson / spare;
  return at->penalty / at->left_out.dimension / dispersion;
}

/* Leaving out the only success of a level sends that level's effect as far as the penalty lets it
 * go, and one Newton step sees little of that. Under a weak penalty the estimated risk then stays
 * flat while the true risk climbs. So the minimum is distrusted if it lies at a weak penalty and
 * the levels have few rows. The estimates below the last clearly strong penalty are then dropped,
 * unless that would raise the least risk by much, in which case the result is called doubtful. */
risk_verdict judge_risks(tracer *t) {
  const double weak = 0.25, strong = 0.5, most_at_stake = 0.05, rows_per_dimension = 100;
  path_point *points = t->out.points;
  const int best = grid_best(&t->grid);
  const double rows = t->loop.f.data.counts->observations;
  if (!t->plan->has_rare_columns || !(strength_at(t, best) < weak) ||
      points[best].left_out.dimension * rows_per_dimension < rows) {
    return RISK_SOUND;
  }
  int last = best;
  while (last >= 0 && !(strength_at(t, last) >= strong)) {
    last--;
  }
  if (last < 0 || t->grid.risk[last] > (1 + most_at_stake) * t->grid.risk[best]) {
    return RISK_DOUBTFUL;
  }
  for (int k = last + 1; k < t->out.n_points; k++) {
    points[k].left_out.deviance = NAN;
    t->grid.risk[k] = HUGE_VAL;
  }
  return RISK_CUT;
}
