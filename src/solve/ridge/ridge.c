#include "solve/ridge/ridge.h"

#include <math.h>

#include "solve/ridge/implicit.h"

enum { ROW_BLOCK = 1024 };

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
  path.errors = matrix_zeros(problem->x.n_rows, count);
  path.coefficients = matrix_zeros(problem->compressed ? problem->x.n_cols : 0, count);
  return path;
}

/* How many of the lowest lambdas a member cannot take. The default grid gives them up. */
static int skip_too_negative(ridge_path *path, double smallest_eigenvalue) {
  const bool given = path->settings.grid.count > 0;
  int skipped = 0;
  while (path->grid.lambda[skipped] <= -smallest_eigenvalue * (given ? 1 - 1e-8 : 0.9)) {
    if (given) {
      fail("lambda_too_low", path->grid.lambda[0], -smallest_eigenvalue);
    }
    path->df[skipped++] = NAN;
  }
  return skipped;
}

/* Leaving a row out divides its residual by 1 - leverage, of which the intercept has a share. */
static void leave_one_out(const ridge_problem *problem, int first, matrix leverage, matrix errors) {
  const double *root_weight = problem->x.row_scale;
  for (int l = 0; l < errors.cols; l++) {
    for (int i = 0; i < errors.rows; i++) {
      const double root = root_weight ? root_weight[first + i] : 1;
      const double rest =
          1 - column(leverage, l)[i] - problem->intercept * root * root / problem->total_weight;
      column(errors, l)[i] /= rest > 1e-9 ? rest : NAN;
    }
  }
}

/* The estimated test error of a row is its entry of `errors` divided by this. */
static double error_divisor(const ridge_path *path, double df) {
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
  features_multiply(z, solution->coefficients, fitted);
  for (int block = 0; block < block_count(n, ROW_BLOCK); block++) {
    const work_mark mark = work_here();
    const int first = block * ROW_BLOCK;
    const matrix errors = matrix_new(block_length(n, ROW_BLOCK, first), grid.count);
    for (int l = 0; l < grid.count; l++) {
      matrix_copy(matrix_rows(problem->y, first, errors.rows), matrix_cols(errors, l, 1));
    }
    add_product(-1, matrix_rows(fitted, first, errors.rows), AS_IS, weights, AS_IS, errors);
    if (path->settings.leave_one_out) {
      leave_one_out(problem, first, spectrum_leverage(spectrum, grid, first, errors.rows), errors);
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
    spectrum = spectrum_of(&z);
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
  add_errors(path, &z, &member.solution, &spectrum, grid);
  add_penalties(path, &member, grid);
  member.at_center = fit_at_center(problem, &member);
  if (problem->compressed) {
    ridge_expand(&member, grid, 1.0 / settings->members,
                 matrix_cols(path->coefficients, skipped, grid.count), matrix_zeros(grid.count, 1));
  }
  return member;
}

void ridge_finish(const ridge_path *path) {
  for (int l = 0; l < path->grid.count; l++) {
    const matrix errors = matrix_cols(path->errors, l, 1);
    matrix_scale(1 / error_divisor(path, path->df[l]), errors);
    path->risk[l] = dot(errors.rows, errors.data, errors.data) / path->problem->total_weight;
  }
}

/* One from each of `count` equal runs of the rows that have weight. Its place in the run follows
 * the golden ratio, which no period in the data can match. */
static int *spread_rows(const view *a, double observations, int count) {
  int *rows = work_ints(count);
  double seen = 0;
  for (int i = 0, k = 0; k < count; i++) {
    seen += !a->row_scale || a->row_scale[i] != 0;
    const double start = floor(k * observations / count);
    const double length = floor((k + 1) * observations / count) - start;
    if (seen > start + floor(length * fmod(k * 0.6180339887498949, 1))) {
      rows[k++] = i;
    }
  }
  return rows;
}

/* Of rows that compression has set aside. */
static void recompute_errors(const ridge_path *path, const int *rows, matrix out) {
  const ridge_problem *problem = path->problem;
  for (int first = 0; first < out.rows; first += ROW_BLOCK) {
    const work_mark mark = work_here();
    const matrix errors = matrix_rows(out, first, block_length(out.rows, ROW_BLOCK, first));
    const matrix data = view_gather(&problem->data.memory, rows + first, errors.rows);
    add_product(-1, matrix_cols(data, problem->intercept, problem->x.n_cols), AS_IS,
                matrix_cols(path->coefficients, 0, out.cols), AS_IS, errors);
    for (int l = 0; l < out.cols; l++) {
      axpy(errors.rows, 1, column(data, data.cols - 1), column(errors, l));
      matrix_scale(1 / error_divisor(path, path->df[l]), matrix_cols(errors, l, 1));
    }
    work_release(mark);
  }
}

matrix ridge_sampled_errors(const ridge_path *path, int limit) {
  const ridge_problem *problem = path->problem;
  if (is_streamed(&problem->data)) {
    return matrix_new(0, path->grid.count);
  }
  const matrix out = matrix_zeros((int)fmin(problem->observations, limit), path->grid.count);
  const int *rows = spread_rows(&problem->data.memory, problem->observations, out.rows);
  if (problem->compressed) {
    recompute_errors(path, rows, out);
  }
  for (int l = 0; !problem->compressed && l < out.cols; l++) {
    for (int k = 0; k < out.rows; k++) {
      column(out, l)[k] = column(path->errors, l)[rows[k]];
    }
  }
  matrix_scale(sqrt(problem->observations / problem->total_weight), out);
  return out;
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
