/* An ensemble of ridge paths on sketched columns (Patil and LeJeune 2024). Members are solved one
 * at a time, directly (direct.c) or by conjugate gradients (iterative.c), on a grid of penalties
 * that the first one sets. Each adds its share of the errors at every penalty, and only its
 * solutions at the knots (knots.h) are kept.
 *
 * The averaged errors give the risk of the ensemble, by GCV or by leave-one-out, and each member's
 * own errors give the risk of a single member. From those two risks, the R code extrapolates to
 * ridge without a sketch. Under criterion = "auto", ridge_check() compares GCV's choice with
 * leave-one-out on the last member. */
#include "solve/ridge/ridge.h"

#include <math.h>

#include "solve/ridge/implicit.h"

static krylov_settings member_krylov(const ridge_path *path, int index) {
  krylov_settings settings = path->settings.krylov;
  settings.key = member_key(settings.key, index, -1); /* a stream that no operator uses */
  return settings;
}

/* Averaging removes variance, so an ensemble wants less penalty than one member does. */
static ridge_grid pilot_grid(const ridge_path *path) {
  ridge_grid grid = {0, work_doubles(ITERATIVE_GRID)};
  const work_mark mark = work_here();
  const ridge_features z = member_features(&path->source, member_operator(&path->source, 0));
  iterative_grid(path->problem, &z, member_krylov(path, 0), path->settings.members > 1 ? 12 : 4,
                 &grid);
  work_release(mark);
  return grid;
}

ridge_path ridge_start(const ridge_problem *problem, const ridge_settings *settings) {
  ridge_path path = {.problem = problem, .settings = *settings, .grid = settings->grid};
  path.source = feature_source_of(problem, settings->spec, settings->iterative);
  if (path.grid.count == 0) {
    path.grid = settings->iterative ? pilot_grid(&path)
                                    : (ridge_grid){DIRECT_GRID, work_doubles(DIRECT_GRID)};
  }
  const int count = path.grid.count;
  path.df = work_zeros(count);
  path.mu = work_zeros(count);
  path.risk_single = work_zeros(count);
  path.risk = work_zeros(count);
  path.fourth = work_zeros(count);
  path.errors = matrix_zeros(problem->x.n_rows, count);
  path.coefficients = matrix_zeros(problem->compressed ? problem->x.n_cols : 0, count);
  if (problem->compressed && settings->leave_one_out) {
    path.bases = bases_new(problem, settings->members,
                           settings->spec ? settings->spec->size : problem->x.n_cols);
  }
  return path;
}

/* How many of the lowest lambdas are too negative for this member. They are dropped from the
 * default grid, and are an error in a grid that the user gave. */
static int skip_too_negative(ridge_path *path, double smallest_eigenvalue) {
  const bool given = path->settings.grid.count > 0;
  int skipped = 0;
  while (path->grid.lambda[skipped] <= -smallest_eigenvalue * (given ? 1 - 1e-8 : 0.9)) {
    if (given) {
      fail("status_lambda_too_low", path->grid.lambda[0], -smallest_eigenvalue);
    }
    path->df[skipped++] = NAN;
  }
  return skipped;
}

double error_divisor(const ridge_path *path, double df) {
  return path->settings.leave_one_out ? 1 : residual_share(path->problem, df);
}

/* `grid` is the end of the path's, and `spectrum` is needed only to leave rows out. */
static void add_errors(const ridge_path *path, const ridge_features *z,
                       const ridge_solution *solution, const ridge_spectrum *spectrum,
                       ridge_grid grid) {
  const ridge_problem *problem = path->problem;
  const int n = z->a.n_rows;
  const int skipped = path->grid.count - grid.count;
  const double share = 1.0 / path->settings.members;
  const matrix weights = knot_weights(&solution->knots, grid.lambda, grid.count);
  const matrix fitted = matrix_new(n, solution->knots.count);
  const matrix total = matrix_cols(path->errors, skipped, grid.count);
  const ridge_rows all = rows_of_member(problem, z);
  const bool probed = path->settings.leave_one_out && path->settings.iterative;
  const probed_odds odds =
      probed ? probe_odds(problem, z, path->settings.krylov, grid) : (probed_odds){0};
  features_multiply(z, solution->coefficients, fitted);
  for (int block = 0; block < block_count(n, ROW_BLOCK); block++) {
    const work_mark mark = work_here();
    const int first = block * ROW_BLOCK;
    const matrix errors = matrix_new(block_length(n, ROW_BLOCK, first), grid.count);
    for (int l = 0; l < grid.count; l++) {
      matrix_copy(matrix_rows(problem->y, first, errors.rows), matrix_cols(errors, l, 1));
    }
    add_product(-1, matrix_rows(fitted, first, errors.rows), AS_IS, weights, AS_IS, errors);
    if (probed) {
      leave_out_by_odds(&odds, grid, first, errors);
    } else if (path->settings.leave_one_out) {
      const ridge_rows rows = some_rows(&all, first, errors.rows);
      leave_out(&rows, spectrum_leverage(spectrum, grid, first, errors.rows), errors);
    }
    for (int l = 0; l < grid.count; l++) {
      const double divisor = error_divisor(path, solution->df[l]);
      path->risk_single[skipped + l] += share / problem->total_weight / (divisor * divisor) *
                                        dot(errors.rows, column(errors, l), column(errors, l));
    }
    matrix_add(share, errors, matrix_rows(total, first, errors.rows));
    work_release(mark);
    checkpoint();
  }
}

static void add_penalties(const ridge_path *path, const ridge_member *member, ridge_grid grid) {
  const ridge_solution *s = &member->solution;
  const int skipped = path->grid.count - grid.count;
  const bool sketched = path->settings.spec != NULL;
  const sketch_law law =
      sketched ? law_observed(member->op, path->problem->scale, path->problem->n_varying)
               : (sketch_law){0};
  for (int l = 0; l < grid.count; l++) {
    const double lambda = grid.lambda[l];
    const double mu =
        sketched ? estimated_mu(&law, lambda, s->df[l], s->inverse_trace[l], s->rank) : lambda;
    path->df[skipped + l] += s->df[l] / path->settings.members;
    path->mu[skipped + l] += mu / path->settings.members;
  }
}

static matrix fit_at_center(const ridge_problem *problem, const ridge_member *member) {
  matrix center = matrix_clone(problem->center);
  matrix_scale_rows(problem->scale.data, center);
  if (member->op) {
    const view unsketched = view_of_matrix(center);
    center = operator_apply(member->op, &unsketched);
  }
  return product(member->solution.coefficients, TRANSPOSED, center, AS_IS);
}

ridge_member ridge_add_member(ridge_path *path, int index) {
  const ridge_problem *problem = path->problem;
  const ridge_settings *settings = &path->settings;
  report_progress("Fitting ridge paths", index, settings->members);
  ridge_member member = {.op = member_operator(&path->source, index)};
  const ridge_features z = member_features(&path->source, member.op);
  ridge_spectrum spectrum = {0};
  ridge_grid grid = path->grid;
  int skipped = 0;
  if (settings->iterative) {
    member.solution = solve_iterative(problem, &z, member_krylov(path, index), grid);
  } else {
    const matrix g = smaller_gram(&z);
    if (settings->check && index == settings->members - 1) {
      member.gram = matrix_clone(g);
    }
    spectrum = spectrum_of(&z, g);
    if (index == 0 && settings->grid.count == 0) {
      direct_grid(problem, &spectrum, settings->spec != NULL, &path->grid);
    }
    if (settings->leave_one_out) {
      spectrum_add_vectors(&spectrum);
    }
    skipped = skip_too_negative(path, spectrum.eigenvalues[0]);
    grid = (ridge_grid){path->grid.count - skipped, path->grid.lambda + skipped};
    member.solution = solve_direct(&spectrum, problem->y, grid);
  }
  if (path->bases.members > 0) {
    bases_set(&path->bases, index, member.op, &spectrum, problem->y);
  } else {
    add_errors(path, &z, &member.solution, &spectrum, grid);
  }
  member.z = z;
  member.n_skipped = skipped;
  add_penalties(path, &member, grid);
  member.at_center = fit_at_center(problem, &member);
  if (problem->compressed) {
    ridge_expand(&member, grid, 1.0 / settings->members,
                 matrix_cols(path->coefficients, skipped, grid.count), matrix_zeros(grid.count, 1));
  }
  return member;
}

static void finish_by_pass(const ridge_path *path) {
  const matrix sums = left_out_sums(path->problem, &path->bases, path->grid);
  for (int l = 0; l < path->grid.count; l++) {
    path->risk[l] = column(sums, 0)[l] / path->problem->total_weight;
    path->risk_single[l] = column(sums, 1)[l] / path->problem->total_weight;
    path->fourth[l] = column(sums, 2)[l];
  }
}

void ridge_finish(const ridge_path *path) {
  if (path->bases.members > 0) {
    finish_by_pass(path);
    return;
  }
  for (int l = 0; l < path->grid.count; l++) {
    const matrix errors = matrix_cols(path->errors, l, 1);
    matrix_scale(1 / error_divisor(path, path->df[l]), errors);
    path->risk[l] = dot(errors.rows, errors.data, errors.data) / path->problem->total_weight;
    path->fourth[l] = path->settings.leave_one_out ? sum_of_fourth_powers(errors) : NAN;
  }
}

/* The check is skipped for a streamed design with more than this many rows for each degree of
 * freedom. Few rows can then have much leverage, and the extra pass would add half to the time of
 * the fit. */
static const double rows_beyond_doubt = 1000;

void ridge_check(const ridge_path *path, const ridge_member *last, double out[2]) {
  const ridge_problem *problem = path->problem;
  int best = path->grid.count - 1;
  for (int l = best; l >= 0; l--) {
    best = path->risk[l] < path->risk[best] ? l : best;
  }
  const double df = last->solution.df[best - last->n_skipped];
  if (is_streamed(&problem->data) && problem->observations > rows_beyond_doubt * (1 + df)) {
    out[0] = out[1] = path->risk_single[best];
    return;
  }
  const matrix weights = knot_weights(&last->solution.knots, path->grid.lambda + best, 1);
  const ridge_point point = {last->op, last->z, last->gram,
                             product(last->solution.coefficients, AS_IS, weights, AS_IS),
                             path->grid.lambda[best]};
  const error_squares squares = path->settings.iterative && !problem->compressed
                                    ? probed_squares(problem, &point, path->settings.krylov)
                                    : factored_squares(problem, &point);
  out[0] = squares.residual / pow(residual_share(problem, df), 2) / problem->total_weight;
  out[1] = squares.left_out / problem->total_weight;
}

void ridge_expand(const ridge_member *member, ridge_grid grid, double share, matrix out,
                  matrix shift) {
  const work_mark mark = work_here();
  const matrix weights = knot_weights(&member->solution.knots, grid.lambda, grid.count);
  const matrix sketched = product(member->solution.coefficients, AS_IS, weights, AS_IS);
  matrix_add(share, member->op ? operator_adjoint(member->op, sketched, 0, out.rows) : sketched,
             out);
  add_product(share, weights, TRANSPOSED, member->at_center, AS_IS, shift);
  work_release(mark);
}
