/* The first factor is taken out exactly, by group means. The effects of the others solve the Schur
 * complement's equations, by preconditioned conjugate gradients. Those equations are singular but
 * consistent, and any solution leaves the same residuals.
 *
 * For a residual r and a preconditioner M, r'M^-1 r estimates the squared error of a column. The
 * column is done when that is under tol^2 times its remaining sum of squares, or is down to
 * rounding error. The diagonal serves as M for as long as the estimate falls quickly, which it does
 * where the factors are well mixed. Otherwise the iteration restarts with a stronger M. */
#include "design/absorb/absorb.h"

#include <math.h>

/* Progress is slow if the squared error falls by less than `least_fall` in WINDOW steps. At that
 * rate the default tolerance takes 60 steps, about the cost of building and using a factor. The
 * first steps gain much on any graph, so they are not judged. */
enum { WINDOW = 8, HEAD_START = 2 };
static const double least_fall = 1e-2;

/* The share of a sum of squares that rounding lets the iteration resolve. */
static const double resolution = 1e-24;

typedef struct {
  const factor_set *set;
  const double *inverse_weight; /* of the first factor's levels */
  matrix columns;
  const matrix *effects;
  matrix means; /* scratch: the first factor's levels by N_LANES */
} absorption;

static double *inverse_group_weights(const factor_set *set) {
  const grouping first = set->factors[0];
  double *weight = work_zeros(first.n_levels);
  for (int i = 0; i < set->n_rows; i++) {
    weight[first.codes[i] - 1] += row_weight(set, i);
  }
  for (int g = 0; g < first.n_levels; g++) {
    weight[g] = isfinite(1 / weight[g]) ? 1 / weight[g] : 0;
  }
  return weight;
}

/* Weighted sums of squares of a column. */
typedef struct {
  double before;
  double after;
} squares_around;

/* Moves the group means of column j into the first factor's effects. */
static squares_around remove_means(const absorption *job, int j) {
  const factor_set *set = job->set;
  const grouping first = set->factors[0];
  double *x = column(job->columns, j);
  double *mean = memset(column(job->means, j % N_LANES), 0, first.n_levels * sizeof(double));
  double *effect = column(job->effects[0], j);
  double before = 0;
  /* Panels come sorted, and a run of rows adds up faster in a register than through memory. */
  for (int i = 0; i < set->n_rows;) {
    const int code = first.codes[i];
    double run = 0;
    for (; i < set->n_rows && first.codes[i] == code; i++) {
      const double weighted = row_weight(set, i) * x[i];
      run += weighted;
      before += weighted * x[i];
    }
    mean[code - 1] += run;
  }
  for (int g = 0; g < first.n_levels; g++) {
    mean[g] *= job->inverse_weight[g];
    effect[g] += mean[g];
  }
  double after = 0;
  for (int i = 0; i < set->n_rows; i++) {
    x[i] -= mean[first.codes[i] - 1];
    after += row_weight(set, i) * x[i] * x[i];
  }
  return (squares_around){before, after};
}

/* Subtracts from column j the other factors' effects in `values`, which is laid out as the Schur
 * complement's unknowns are. */
static void subtract_effects(const absorption *job, int j, const double *values) {
  double *x = column(job->columns, j);
  for (int k = 1; k < job->set->n_factors; k++) {
    const grouping factor = job->set->factors[k];
    for (int i = 0; i < job->set->n_rows; i++) {
      x[i] -= values[factor.codes[i] - 1];
    }
    values += factor.n_levels;
  }
}

/* out = D'W x for column j */
static void sum_by_level(const absorption *job, int j, double *out) {
  const double *x = column(job->columns, j);
  for (int k = 1; k < job->set->n_factors; k++) {
    const grouping factor = job->set->factors[k];
    memset(out, 0, factor.n_levels * sizeof(double));
    for (int i = 0; i < job->set->n_rows; i++) {
      out[factor.codes[i] - 1] += row_weight(job->set, i) * x[i];
    }
    out += factor.n_levels;
  }
}

/* The state of conjugate gradients for N_LANES columns. */
typedef struct {
  int size;
  lanes *solution, *residual, *direction, *image;
  lanes left;  /* each column's sum of squares at `solution` */
  lanes noise; /* the squared error that counts as rounding */
} iteration;

static lanes inner_products(int size, const lanes *x, const lanes *y) {
  lanes sum = {{0}};
  for (int j = 0; j < size; j++) {
    UNROLL
    for (int c = 0; c < N_LANES; c++) {
      sum.at[c] += x[j].at[c] * y[j].at[c];
    }
  }
  return sum;
}

/* out = x + weight * y, with a weight for each lane */
static void combine(int size, const lanes *x, lanes weight, const lanes *y, lanes *out) {
  for (int j = 0; j < size; j++) {
    lanes sum;
    UNROLL
    for (int c = 0; c < N_LANES; c++) {
      sum.at[c] = x[j].at[c] + weight.at[c] * y[j].at[c];
    }
    out[j] = sum;
  }
}

/* Minimises along `direction` in the lanes whose `error` is not 0. */
static void take_step(iteration *it, const schur_system *s, lanes error) {
  schur_multiply(s, it->direction, it->image);
  const lanes curvature = inner_products(it->size, it->direction, it->image);
  lanes step;
  for (int c = 0; c < N_LANES; c++) {
    step.at[c] = curvature.at[c] > 0 ? error.at[c] / curvature.at[c] : 0;
    it->left.at[c] -= step.at[c] * error.at[c];
  }
  combine(it->size, it->solution, step, it->direction, it->solution);
  combine(it->size, it->residual, lanes_times(-1, step), it->image, it->residual);
}

/* Leaves M^-1 r in `image`, and returns each column's squared error, or 0 if it is done. */
static lanes open_errors(const iteration *it, const preconditioner *m, double tol) {
  preconditioner_apply(m, it->residual, it->image);
  lanes error = inner_products(it->size, it->residual, it->image);
  for (int c = 0; c < N_LANES; c++) {
    if (!(error.at[c] > fmax(tol * tol * it->left.at[c], it->noise.at[c]))) {
      error.at[c] = 0;
    }
  }
  return error;
}

static bool any_above(lanes x, double share, lanes y) {
  bool found = false;
  for (int c = 0; c < N_LANES; c++) {
    found |= x.at[c] > share * y.at[c];
  }
  return found;
}

static void iterate(iteration *it, preconditioner *m, absorb_rule rule, absorb_outcome *outcome) {
  const lanes zeros = {{0}};
  lanes last = zeros;
  lanes milestone = zeros;
  int steps = 0;
  lanes_clear(it->size, it->direction);
  for (;; steps++) {
    lanes error = open_errors(it, m, rule.tol);
    if (steps % WINDOW == HEAD_START) {
      if (steps > WINDOW && any_above(error, least_fall, milestone) &&
          preconditioner_strengthen(m)) {
        error = open_errors(it, m, rule.tol);
        last = zeros;
      }
      milestone = error;
    }
    const bool open = any_above(error, 0, zeros);
    if (!open || steps == rule.max_iter) {
      outcome->converged &= !open;
      break;
    }
    lanes carried;
    for (int c = 0; c < N_LANES; c++) {
      carried.at[c] = last.at[c] > 0 ? error.at[c] / last.at[c] : 0;
    }
    combine(it->size, it->image, carried, it->direction, it->direction);
    take_step(it, m->system, error);
    last = error;
    checkpoint();
  }
  outcome->iterations = max_int(outcome->iterations, steps);
}

/* The other factors' effects on column j, end to end. */
static void read_effects(const absorption *job, int j, double *out) {
  for (int k = 1; k < job->set->n_factors; k++) {
    memcpy(out, column(job->effects[k], j), job->effects[k].rows * sizeof(double));
    out += job->effects[k].rows;
  }
}

static void add_to_effects(const absorption *job, int j, const double *values) {
  for (int k = 1; k < job->set->n_factors; k++) {
    axpy(job->effects[k].rows, 1, values, column(job->effects[k], j));
    values += job->effects[k].rows;
  }
}

/* Leaves in `by_level` the right-hand side for column j, and returns its sum of squares as it came.
 * Removing the means twice makes that side consistent however large they are. */
static double prepare_column(const absorption *job, int j, iteration *it, double *by_level) {
  const squares_around plain = remove_means(job, j);
  read_effects(job, j, by_level);
  if (dot(it->size, by_level, by_level) > 0) {
    subtract_effects(job, j, by_level);
  }
  it->left.at[j % N_LANES] = remove_means(job, j).after;
  it->noise.at[j % N_LANES] = resolution * fmax(plain.after, it->left.at[j % N_LANES]);
  sum_by_level(job, j, by_level);
  return plain.before;
}

/* For up to N_LANES columns from `first` on. `m` is NULL if there is only one factor. */
static void absorb_lanes(const absorption *job, int first, preconditioner *m, absorb_rule rule,
                         iteration *it, matrix by_level, double *squares, absorb_outcome *outcome) {
  const int count = block_length(job->columns.cols, N_LANES, first);
  const int threads = thread_count(8.0 * job->set->n_rows * (count - 1));
  it->left = it->noise = (lanes){{0}};
  PARALLEL(threads)
  for (int c = 0; c < count; c++) {
    squares[first + c] = prepare_column(job, first + c, it, column(by_level, c));
  }
  if (!m || !matrix_is_finite(matrix_at(squares + first, count, 1))) {
    return;
  }
  lanes_clear(it->size, it->solution);
  for (int level = 0; level < it->size; level++) {
    for (int c = 0; c < N_LANES; c++) {
      it->residual[level].at[c] = c < count ? column(by_level, c)[level] : 0;
    }
  }
  iterate(it, m, rule, outcome);
  PARALLEL(threads)
  for (int c = 0; c < count; c++) {
    for (int level = 0; level < it->size; level++) {
      column(by_level, c)[level] = it->solution[level].at[c];
    }
    add_to_effects(job, first + c, column(by_level, c));
    subtract_effects(job, first + c, column(by_level, c));
    remove_means(job, first + c);
  }
}

absorb_outcome absorb(const factor_set *set, absorb_rule rule, matrix columns,
                      const matrix *effects, double *squares) {
  const work_mark mark = work_here();
  const absorption job = {set, inverse_group_weights(set), columns, effects,
                          matrix_new(effects[0].rows, min_int(columns.cols, N_LANES))};
  matrix_clear(effects[0]);
  schur_system system = {0};
  preconditioner m = {.stage = STAGE_DIAGONAL};
  if (set->n_factors > 1) {
    system = schur_of(set, job.inverse_weight);
    m = diagonal_preconditioner(&system);
    while (m.stage < rule.stage && preconditioner_strengthen(&m)) {
    }
  }
  const int size = system.size;
  iteration it = {.size = size,
                  .solution = lanes_new(size),
                  .residual = lanes_new(size),
                  .direction = lanes_new(size),
                  .image = lanes_new(size)};
  const matrix by_level = matrix_new(size, N_LANES);
  absorb_outcome outcome = {.converged = true};
  for (int first = 0; first < columns.cols; first += N_LANES) {
    absorb_lanes(&job, first, m.system ? &m : NULL, rule, &it, by_level, squares, &outcome);
    checkpoint();
  }
  outcome.stage = m.stage;
  work_release(mark);
  return outcome;
}
