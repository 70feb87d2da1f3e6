/* Block elimination. Under the working weights W, let E be the effects in the regression of X on D,
 * and G the Gram matrix of X - D E. For the descents g of the coefficients and h of the effects,
 *
 *   the coefficients' step is  s = (G + lambda P)^-1 (g - E'h),
 *   and the effects' step is   (D'W D)^+ h - E s.
 *
 * One run of the absorber gives both E and (D'W D)^+ h, starting from the E of the step before. The
 * descents are exact, so a rough run only slows Newton's method a little. The run is tight when it
 * decides which columns are aliased, and when it gives the covariance. */
#include "solve/glm/step/absorbed.h"

#include <math.h>
#include <string.h>

#include "design/absorb/cells.h"
#include "design/factoring.h"

/* A rough run's tolerance, where the columns are far from dependent, and its most iterations. */
static const double rough_tolerance = 1e-3;
enum { MAX_ROUGH_ITERATIONS = 1000 };

/* An iteration can leave this many times its tolerance of a column that the effects explain. */
static const double error_margin = 100;

/* Lighter rows would be lost in the absorber's guard against rounding. */
static const double resolution = 100 * PIVOT_GUARD;

/* The intercept and X. */
static int width(const absorbed_solver *s) { return s->base.c.gram.rows; }

static matrix effects_on_x(const absorbed_solver *s) {
  return matrix_cols(s->effects, 0, width(s) - 1);
}

static matrix x_rows(const absorbed_solver *s, matrix b) { return matrix_rows(b, 1, width(s) - 1); }

static matrix effect_rows(const absorbed_solver *s, matrix b) {
  return matrix_rows(b, width(s), s->effects.rows);
}

/* X as the absorber takes it: rows or cells. */
typedef struct {
  matrix columns; /* with one more, for the absorber to work in */
  matrix spread;  /* of the rows within their cells */
} working_columns;

/* Also makes the absorber for these weights. Without `wants_x`, only that is sure to be done. */
static working_columns read_columns(absorbed_solver *s, const design *weighted, bool wants_x) {
  const int count = wants_x ? width(s) - 1 : 0;
  factor_set *set = work_alloc(1, sizeof *set);
  *set = s->plan.factors;
  working_columns out = {.columns = matrix_new(set->n_rows, count + 1)};
  if (is_streamed(weighted)) {
    design with_cells = *weighted;
    with_cells.n_cols++;
    const cell_summary cells = design_by_cell(&with_cells, 1, count, set->n_rows);
    for (int i = 0; i < set->n_rows; i++) {
      cells.weights[i] = sqrt(cells.weights[i]);
    }
    set->root_weights = cells.weights;
    matrix_copy(cells.means, out.columns);
    out.spread = cells.spread;
  } else {
    const view plain = view_unweighted(&weighted->memory);
    const view x = view_cols(&plain, 1, count);
    view_fill(&x, matrix_cols(out.columns, 0, count));
    set->root_weights = weighted->memory.row_scale;
  }
  for (int j = 0; j < count; j++) {
    if (s->aliased[1 + j]) {
      matrix_clear(matrix_cols(out.columns, j, 1));
      matrix_clear(matrix_cols(s->effects, j, 1));
    }
  }
  s->absorber = absorber_new(set, s->outcome.stage);
  return out;
}

/* Rows with the Gram matrix G, below a first row and beside a first column for the intercept. */
static matrix bordered_root(const absorbed_solver *s, working_columns within) {
  const int count = width(s) - 1;
  const matrix out = matrix_zeros(1 + count + within.spread.rows, 1 + count);
  out.data[0] = 1;
  if (count > 0) {
    view rows = view_of_matrix(matrix_cols(within.columns, 0, count));
    rows.row_scale = absorber_weights(s->absorber);
    const design data = design_of_view(&rows, 0);
    const factor f = factor_design(&data, NO_PENALTY, EIGHT_DIGITS);
    factor_write_root(&f, matrix_part(out, 1, 1, f.rank, count));
    matrix_copy(within.spread, matrix_part(out, 1 + count, 1, within.spread.rows, count));
  }
  for (int j = 1; j <= count; j++) {
    if (s->aliased[j]) {
      matrix_clear(matrix_cols(out, j, 1));
    }
  }
  return out;
}

/* A factorisation calls a column aliased by comparing what is new in it with its own norm, but the
 * absorbed columns have lost most of theirs. The intercept's row puts it back, without changing G.
 * A column that the effects explain by themselves becomes exactly 0. */
static void restore_norms(const absorbed_solver *s, const objective *f, const point *here,
                          const double *squares, matrix root) {
  const double error = s->plan.factors.n_factors > 1 ? error_margin * s->tolerance : 0;
  for (int j = 1; j < root.cols; j++) {
    const double left = norm(root.rows, column(root, j));
    const double mean = f->data.center.data[j] * f->data.scale.data[j];
    const double whole = sqrt(squares[j - 1] + left * left + here->total_weight * mean * mean);
    const double least = fmax(ALIAS_TOLERANCE * whole, error * left);
    if (left <= least) {
      matrix_clear(matrix_cols(root, j, 1));
    } else {
      column(root, j)[0] = least / ALIAS_TOLERANCE;
    }
  }
}

/* Moves the aliased coefficients to 0 along the null space, which leaves the fit as it is. */
static void drop_aliased_columns(absorbed_solver *s, const point *here) {
  const matrix null_space = factor_null_space(&s->root);
  for (int c = 0; c < null_space.cols; c++) {
    const int j = s->root.order[s->root.rank + c];
    const double value = here->b.data[j];
    const matrix direction = x_rows(s, matrix_cols(null_space, c, 1));
    s->aliased[j] = true;
    if (value != 0) {
      matrix_add(value, direction, x_rows(s, here->b));
      add_product(-value, effects_on_x(s), AS_IS, direction, AS_IS, effect_rows(s, here->b));
    }
  }
}

/* Under a penalty, only a column that the effects explain and the penalty leaves out is aliased. */
static void mark_unheld_columns(absorbed_solver *s, const objective *f, matrix root) {
  for (int j = 1; j < root.cols; j++) {
    s->aliased[j] = shape_diagonal(f, j) == 0 && norm(root.rows, column(root, j)) == 0;
  }
}

static void set_curvature(absorbed_solver *s, const objective *f, const point *here) {
  const matrix root = factor_root(&s->root);
  s->least_pivot = s->root.rank < width(s) && !s->plan.drops_aliased ? 0 : 1;
  for (int k = 1; k < s->root.rank; k++) {
    const double *entries = column(root, s->root.order[k]);
    s->least_pivot = fmin(s->least_pivot, fabs(entries[k]) / norm(k, entries + 1));
  }
  matrix_clear(matrix_rows(root, 0, 1));
  curvature_set_gram(&s->base.c, f, gram(root, AS_IS), here);
}

static absorb_rule rule_of(const absorbed_solver *s, bool is_tight) {
  const double rough = fmax(rough_tolerance * s->least_pivot, s->plan.rule.tol);
  return is_tight ? s->plan.rule : (absorb_rule){rough, MAX_ROUGH_ITERATIONS};
}

/* Brings the curvature up to date. If `sums` has a column, (D'W D)^+ of it is left in the last
 * column of the effects. */
static void absorb_at(absorbed_solver *s, const objective *f, const design *weighted,
                      const point *here, level_sums sums, bool is_tight) {
  const bool is_first = s->base.c.n_measurements == 0;
  const absorb_rule rule = rule_of(s, is_tight || is_first);
  const bool wants_x =
      s->plan.drops_aliased || !has_same_weights(&s->base.c, f, here) || s->tolerance > rule.tol;
  const working_columns x = read_columns(s, weighted, wants_x);
  const int count = x.columns.cols - 1;
  const int n_solved = count + sums.values.cols;
  double *squares = work_doubles(n_solved);
  const absorb_outcome outcome =
      absorb(s->absorber, rule, matrix_cols(x.columns, 0, n_solved), sums,
             matrix_cols(s->effects, width(s) - 1 - count, n_solved), squares);
  s->outcome.stage = outcome.stage;
  if (wants_x) {
    s->outcome = outcome;
    s->tolerance = rule.tol;
    const matrix root = bordered_root(s, x);
    if (is_first || !s->plan.drops_aliased) {
      restore_norms(s, f, here, squares, root);
    }
    if (is_first && !s->plan.drops_aliased) {
      mark_unheld_columns(s, f, root);
    }
    s->root = factor_by_qr(root, width(s), NO_PENALTY);
    if (is_first && s->plan.drops_aliased) {
      s->first_rank = s->root.rank;
      drop_aliased_columns(s, here);
    }
    set_curvature(s, f, here);
  }
  if (!s->plan.drops_aliased) {
    curvature_factor(&s->base.c, f);
  }
}

/* g - E'h, for each column of `descent`. */
static matrix reduced_descent(const absorbed_solver *s, matrix descent) {
  const matrix out = matrix_zeros(width(s), descent.cols);
  matrix_copy(x_rows(s, descent), x_rows(s, out));
  add_product(-1, effects_on_x(s), TRANSPOSED, effect_rows(s, descent), AS_IS, x_rows(s, out));
  return out;
}

/* Adds to `out` the step s of the coefficients, and that of the effects, given (D'W D)^+ h. */
static void add_whole_step(const absorbed_solver *s, matrix step, matrix solved, matrix out) {
  matrix_add(1, x_rows(s, step), x_rows(s, out));
  matrix_add(1, solved, effect_rows(s, out));
  add_product(-1, effects_on_x(s), AS_IS, x_rows(s, step), AS_IS, effect_rows(s, out));
}

static proposal propose(step_solver *self, objective *f, point *here, step_request request) {
  (void)request;
  absorbed_solver *s = (absorbed_solver *)self;
  const loss_hessian h = objective_hessian(f, here);
  const level_sums sums = {effect_rows(s, here->descent), objective_scale(f, here)};
  absorb_at(s, f, &h.rows, here, sums, false);
  const matrix descent = reduced_descent(s, here->descent);
  proposal out = s->plan.drops_aliased
                     ? (proposal){.step = factor_solve(&s->root, descent),
                                  .lost_direction = s->root.rank < s->first_rank}
                     : step_by_factor(&s->base.c, f, descent, matrix_rows(here->b, 0, width(s)));
  const matrix whole = matrix_zeros(here->b.rows, 1);
  add_whole_step(s, out.step, matrix_cols(s->effects, width(s) - 1, 1), whole);
  out.step = whole;
  return out;
}

static hessian_system system_at(penalised_solver *self, const objective *f, point *here,
                                double patience) {
  absorbed_solver *s = (absorbed_solver *)self;
  const hessian_system system = {f, objective_hessian(f, here), &self->c, &self->amplification};
  absorb_at(s, f, &system.hessian.rows, here, NO_LEVEL_SUMS, patience == 0);
  return system;
}

/* The elimination solves in one go, so nothing is left of the residual. Coefficients on a bound
 * stay there. */
static bool solve(penalised_solver *self, const hessian_system *system, solve_goal goal, matrix x,
                  matrix residual) {
  (void)goal;
  absorbed_solver *s = (absorbed_solver *)self;
  const matrix room = matrix_new(s->plan.factors.n_rows, N_LANES);
  const matrix solved = matrix_new(s->effects.rows, x.cols);
  bool converged = true;
  for (int first = 0; first < x.cols; first += N_LANES) {
    const int count = block_length(x.cols, N_LANES, first);
    const level_sums sums = {effect_rows(s, matrix_cols(residual, first, count)),
                             system->f->data.counts->observations};
    double squares[N_LANES];
    converged &= absorb(s->absorber, rule_of(s, false), matrix_cols(room, 0, count), sums,
                        matrix_cols(solved, first, count), squares)
                     .converged;
  }
  const matrix step = matrix_zeros(width(s), x.cols);
  int *free = work_ints(width(s));
  const int n_free =
      box_interior(system->f->bounds, matrix_rows(system->hessian.b, 0, width(s)), free);
  solve_rows(damped_root(curvature_block(&self->c, system->f), free, n_free), free,
             reduced_descent(s, residual), step);
  add_whole_step(s, step, solved, x);
  matrix_clear(residual);
  return converged;
}

static matrix inverse(const penalised_solver *self, const objective *f, matrix b,
                      double *dimension) {
  const absorbed_solver *s = (const absorbed_solver *)self;
  if (!s->plan.drops_aliased) {
    return curvature_inverse(&self->c, f, b, dimension);
  }
  *dimension = s->first_rank - 1;
  return factor_inverse(&s->root);
}

absorbed_solver *absorbed_solver_new(const objective *f, const absorbed_plan *plan) {
  const int count = f->shape.rows;
  const int n_coefficients = predictor_count(&f->data);
  work_require(8.0 * count * plan->factors.n_rows);
  absorbed_solver *s = work_alloc(1, sizeof *s);
  bool *aliased = memset(work_alloc(count, sizeof(bool)), 0, count * sizeof(bool));
  *s = (absorbed_solver){.base = {.steps = {propose, NULL, resolution},
                                  .c = curvature_new(count, count, false),
                                  .system_at = system_at,
                                  .solve = solve,
                                  .inverse = inverse,
                                  .patience = INFINITY},
                         .plan = *plan,
                         .effects = matrix_zeros(n_coefficients - count, count),
                         .aliased = aliased};
  s->base.c.measured_at = matrix_new(n_coefficients, 1);
  return s;
}

matrix column_effects(const absorbed_solver *s, const design *standardized) {
  const matrix out = matrix_clone(effects_on_x(s));
  const int n_first = s->plan.factors.factors[0].n_levels;
  for (int j = 0; j < out.cols; j++) {
    const double scale = standardized->scale.data[1 + j];
    matrix_scale(scale > 0 ? 1 / scale : 0, matrix_cols(out, j, 1));
    kernels()->affine(column(out, j), -standardized->center.data[1 + j], 1, NULL, n_first,
                      column(out, j));
  }
  return out;
}
