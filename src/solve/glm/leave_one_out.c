/* Leaving out row i and taking one Newton step moves its linear predictor by -e h / (1 - h), for
 * its working residual e and its leverage h = a'H^-1 a, where a is its row of A = W^(1/2) X. See
 * Rad and Maleki (2020), A scalable estimate of the out-of-sample prediction error via approximate
 * leave-one-out cross-validation, Journal of the Royal Statistical Society B 82.
 *
 * With H = R'R, the leverages are the squared norms of the rows of A R^-1. Where that costs too
 * much, they are estimated from probes of random signs (sketch/probes.h), and the jackknife over
 * the two halves of the probes takes the bias out of each row's deviance. */
#include "solve/glm/leave_one_out.h"

#include <math.h>

#include "linalg/lapack.h"
#include "solve/glm/loss/family_loss.h"

/* The probes are solved until z is off by this share of its variance, or of that of r - z. */
static const double probe_error = 1e-3;
enum { MAX_PRODUCTS = 500 };

/* A row that alone determines a fixed effect has leverage 1 under every penalty, so it is not
 * counted in the risk. The absorber finds such a leverage to within this. */
static const double least_rest_with_effects = 1e-4;

/* A'(r - A x), for the key of r and the solutions x. */
static void add_to_probe_residual(const view *block, const pass *request, matrix sum) {
  const random_key *key = request->settings;
  const matrix x = request->inputs[0];
  const int rows = rows_at_a_time(block, x.cols);
  const matrix room = matrix_new(rows, 2 * x.cols);
  const matrix back = matrix_new(x.rows, x.cols);
  for (int k = 0; k < block_count(block->n_rows, rows); k++) {
    const view part = view_rows(block, k * rows, block_length(block->n_rows, rows, k * rows));
    const matrix signs = matrix_corner(room, part.n_rows, x.cols);
    const matrix z = matrix_part(room, 0, x.cols, part.n_rows, x.cols);
    probe_signs(*key, part.origin, signs);
    view_multiply(&part, x, z);
    matrix_add(-1, z, signs);
    view_crossprod(&part, signs, back);
    matrix_add(1, back, sum);
    checkpoint();
  }
}

const verb probe_residual_verb = {"probe_residual", add_to_probe_residual, NULL};

typedef struct {
  glm_family family;
  random_key key;
  int by_probes;
  int has_effects;
} left_out_settings;

/* `v` holds the probes' solutions, or R^-1. The sums have a column for each half of the probes. */
static leverage_sums leverages_of(const view *x, const left_out_settings *settings, matrix v,
                                  const double *weight) {
  const leverage_sums out = leverage_sums_new(x->n_rows, 2);
  const work_mark mark = work_here();
  const int rows = rows_at_a_time(x, max_int(v.cols, 1));
  const matrix t = matrix_new(rows, v.cols);
  const matrix signs = matrix_new(rows, settings->by_probes ? v.cols : 0);
  for (int k = 0; k < block_count(x->n_rows, rows); k++) {
    const view part = view_rows(x, k * rows, block_length(x->n_rows, rows, k * rows));
    const matrix fit = matrix_rows(t, 0, part.n_rows);
    const double *part_weight = weight + (size_t)k * rows;
    const leverage_sums sums = leverage_sums_rows(out, k * rows, part.n_rows);
    view_multiply(&part, v, fit);
    if (settings->by_probes) {
      probe_signs(settings->key, part.origin, matrix_rows(signs, 0, part.n_rows));
      add_probes(signs, fit, part_weight, sums);
    } else {
      set_exact_leverages(fit, part_weight, sums);
    }
    checkpoint();
  }
  work_release(mark);
  return out;
}

/* The deviances that the pass needs of each row. The last three serve only the jackknife. */
enum { BY_ALL, BY_FIRST_HALF, BY_SECOND_HALF, AS_FITTED, N_DEVIANCES };

/* Leaving a row out never lowers its deviance, so the fitted deviance is a lower limit. */
static double unbiased_deviance(matrix deviances, int i) {
  return jackknifed(column(deviances, BY_ALL)[i], column(deviances, BY_FIRST_HALF)[i],
                    column(deviances, BY_SECOND_HALF)[i], column(deviances, AS_FITTED)[i]);
}

/* The change in a row's linear predictor when it is left out. */
static double move_of(double score, double form, double rest) {
  return -score * form / rest_or_nan(rest);
}

enum { SUM_DEVIANCE, SUM_LEVERAGE, SUM_REST, SUM_PEARSON, SUM_PRIOR, SUM_SKIPPED, N_SUMS };

/* The inputs are the coefficients, and the probes' solutions or R^-1. */
static void add_to_left_out(const view *block, const pass *request, matrix sum) {
  const left_out_settings *settings = request->settings;
  const view plain = view_unweighted(block);
  const view x = view_cols(&plain, 0, request->inputs[0].rows);
  const matrix eta = matrix_new(x.n_rows, N_DEVIANCES);
  const matrix fitted = matrix_cols(eta, AS_FITTED, 1);
  view_multiply(&x, request->inputs[0], fitted);
  double *weight = matrix_clone(fitted).data;
  double *score = work_doubles(x.n_rows);
  block_terms(block, &settings->family, TERM_WEIGHT, weight, score);
  const leverage_sums h = leverages_of(&x, settings, request->inputs[1], weight);
  for (int i = 0; i < x.n_rows; i++) {
    const double form = h.form.data[i] + column(h.form, 1)[i];
    const double rest = h.rest.data[i] + column(h.rest, 1)[i];
    column(eta, BY_ALL)[i] = fitted.data[i] + move_of(score[i], form, rest);
    for (int half = 0; half < 2; half++) {
      column(eta, BY_FIRST_HALF + half)[i] =
          fitted.data[i] + move_of(score[i], column(h.form, half)[i], column(h.rest, half)[i]);
    }
    const double scale = block->row_scale ? block->row_scale[block->first_row + i] : 1;
    sum.data[SUM_PRIOR] += scale * scale;
    if (settings->has_effects && rest <= least_rest_with_effects * weight[i] * form) {
      sum.data[SUM_SKIPPED] += scale * scale;
      for (int k = 0; k < AS_FITTED; k++) {
        column(eta, k)[i] = fitted.data[i];
      }
    }
    sum.data[SUM_LEVERAGE] += weight[i] * form;
    sum.data[SUM_REST] += weight[i] > 0 ? rest : 0;
    sum.data[SUM_PEARSON] += weight[i] > 0 ? score[i] * (score[i] / weight[i]) : 0;
    sum.data[SUM_DEVIANCE] += isnan(eta.data[i]) ? HUGE_VAL : 0;
  }
  for (int k = 0; k < (settings->by_probes ? N_DEVIANCES : 1); k++) {
    block_terms(block, &settings->family, TERM_DEVIANCE, column(eta, k), NULL);
  }
  for (int i = 0; i < x.n_rows; i++) {
    sum.data[SUM_DEVIANCE] += settings->by_probes ? unbiased_deviance(eta, i) : eta.data[i];
  }
}

const verb left_out_deviance_verb = {"left_out_deviance", add_to_left_out, NULL};

/* Over all rows, h and 1 - h add up to the number of rows. Scaling their estimates to that total
 * removes most of the noise from the dimension. */
static left_out_fit run_left_out(const newton *s, left_out_settings settings, matrix v) {
  const pass request = {&left_out_deviance_verb, &settings, sizeof settings, {s->here.b, v}};
  const double *sums = design_run(&s->f.data, &request, N_SUMS, 1).data;
  const double share = sums[SUM_LEVERAGE] / (sums[SUM_LEVERAGE] + sums[SUM_REST]);
  const double counted = 1 - sums[SUM_SKIPPED] / sums[SUM_PRIOR];
  return (left_out_fit){sums[SUM_DEVIANCE] / counted, share * s->f.data.counts->observations,
                        sums[SUM_PEARSON]};
}

/* A coefficient on a bound stays there when a row is left out. */
left_out_fit leave_out_exactly(newton *s, penalised_solver *solver, const glm_family *family) {
  const work_mark mark = work_here();
  solver->system_at(solver, &s->f, &s->here, 0);
  int *free = work_ints(s->here.b.rows);
  const int n_free = box_interior(s->f.bounds, s->here.b, free);
  const matrix inverse = n_free == s->here.b.rows
                             ? matrix_clone(solver->c.root)
                             : damped_root(curvature_block(&solver->c, &s->f), free, n_free);
  const matrix spread = matrix_zeros(s->here.b.rows, n_free);
  if (n_free > 0) {
    triangle_inverse(inverse);
  }
  for (int k = 0; k < n_free; k++) {
    for (int i = 0; i <= k; i++) {
      column(spread, k)[free[i]] = column(inverse, k)[i];
    }
  }
  const left_out_fit out = run_left_out(s, (left_out_settings){.family = *family}, spread);
  work_release(mark);
  return out;
}

/* Adds (lambda P)^(1/2) u to each column of `out`, for signs u. */
static void add_penalty_probes(const objective *f, random_key key, matrix out) {
  const work_mark mark = work_here();
  const int count = f->shape.rows;
  const matrix signs = matrix_new(count, out.cols);
  probe_signs(key, 0, signs);
  if (f->shape.cols > 1) {
    const matrix upper = damped_root(f->shape, NULL, count);
    for (int j = 0; j < count; j++) {
      const int kept = shape_diagonal(f, j) > 0 ? j + 1 : 0;
      matrix_clear(matrix_part(upper, kept, j, count - kept, 1));
    }
    add_product(sqrt(f->ridge.lambda), upper, TRANSPOSED, signs, AS_IS, matrix_rows(out, 0, count));
  } else {
    double *scale = work_doubles(count);
    for (int j = 0; j < count; j++) {
      scale[j] = sqrt(f->ridge.lambda * f->shape.data[j]);
    }
    matrix_scale_rows(scale, signs);
    matrix_add(1, signs, out);
  }
  work_release(mark);
}

static matrix probe_residual(const hessian_system *system, random_key rows_key,
                             random_key columns_key, matrix x) {
  const pass request = {&probe_residual_verb, &rows_key, sizeof rows_key, {x}};
  const matrix residual = design_run(&system->hessian.rows, &request, x.rows, x.cols);
  add_penalty_probes(system->f, columns_key, residual);
  add_penalty_product(system->f, -1, x, residual);
  return residual;
}

/* The tolerance for the probes depends on the effective dimension, which they estimate. They are
 * first solved for a guess of it, and solved further if that guess proves far too large. */
left_out_fit leave_out_by_probes(newton *s, penalised_solver *solver, const glm_family *family,
                                 probe_set *probes) {
  const work_mark mark = work_here();
  hessian_system system = solver->system_at(solver, &s->f, &s->here, solver->patience);
  system.amplification = &probes->amplification;
  const left_out_settings settings = {*family, key_split(probes->key, 0), true,
                                      s->f.shape.rows < s->here.b.rows};
  const matrix x = probes->solutions;
  if (s->f.bounds.count > 0) {
    matrix_clear(x); /* other coefficients may have been free at the last lambda */
  }
  const matrix residual = probe_residual(&system, settings.key, key_split(probes->key, 1), x);
  left_out_fit out;
  bool solved = true;
  double assumed = 0;
  do {
    assumed = probes->spare;
    const solve_goal goal = {probe_error * x.cols * assumed, 0, MAX_PRODUCTS};
    solved = solver->solve(solver, &system, goal, x, residual);
    out = run_left_out(s, settings, x);
    const double rest = s->f.data.counts->observations - out.dimension;
    probes->spare = fmax(fmin(out.dimension, rest), probe_error);
  } while (solved && probes->spare < assumed / 4);
  out.deviance = solved ? out.deviance : (double)NAN;
  work_release(mark);
  return out;
}
