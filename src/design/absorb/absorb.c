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
 * rate the default tolerance takes 60 steps, which cost about as much as to build and use an
 * approximate Cholesky factor. The first HEAD_START steps gain much on any data, so they are not
 * counted. */
enum { WINDOW = 8, HEAD_START = 2 };
static const double least_fall = 1e-2;

/* The share of a sum of squares that rounding lets the iteration resolve. */
static const double resolution = 1e-24;

/* The state of conjugate gradients for N_LANES columns. */
typedef struct {
  int size;
  lanes *solution, *residual, *direction, *image;
  /* Each column's sum of squares at `solution`. For level sums it starts from 0, and so is minus
   * what has been explained. */
  lanes left;
  lanes noise; /* the squared error that counts as rounding */
} iteration;

struct absorber {
  const factor_set *set;
  const double *inverse_weight; /* of the first factor's levels */
  schur_system system;          /* this and the next are empty if there is only one factor */
  preconditioner m;
  iteration it;
  matrix means;    /* scratch: the first factor's levels by N_LANES */
  matrix by_level; /* scratch: the other levels by N_LANES */
};

typedef struct {
  const factor_set *set;
  const double *inverse_weight;
  matrix means;
  matrix columns;
  matrix first_effects;
  matrix other_effects; /* laid out as the Schur complement's unknowns are */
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
  double *effect = column(job->first_effects, j);
  double before = 0;
  /* Panel data usually come sorted by group. A run of rows of one group is added up in a register,
   * which is faster than adding each row to memory. */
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

/* Minimises along `direction` in the lanes whose `error` is not 0. Rounding leaves a little of the
 * residual in the null space, where a step could be endless. So the matrix gets the same guard on
 * its diagonal as the preconditioner has. */
static void take_step(iteration *it, const preconditioner *m, lanes error) {
  schur_multiply(m->system, it->direction, it->image);
  for (int j = 0; j < it->size; j++) {
    it->image[j] = lanes_plus(it->image[j], PIVOT_GUARD * m->mass[j], it->direction[j]);
  }
  const lanes curvature = inner_products(it->size, it->direction, it->image);
  lanes step;
  for (int c = 0; c < N_LANES; c++) {
    step.at[c] = curvature.at[c] > 0 ? error.at[c] / curvature.at[c] : 0;
    it->left.at[c] -= step.at[c] * error.at[c];
  }
  combine(it->size, it->solution, step, it->direction, it->solution);
  combine(it->size, it->residual, lanes_times(-1, step), it->image, it->residual);
}

/* When the right-hand side is given as level sums, it is the gradient of a Newton step. Near
 * convergence that gradient is small, and a direction that this iteration finds slowly could be
 * missed, which would end the fit too soon. So the smaller the gradient, the tighter the
 * tolerance. */
static double allowed_error(const iteration *it, int c, double tol) {
  const double left = it->left.at[c];
  const double share = left < 0 ? fmin(tol * tol, -left * resolution / it->noise.at[c]) : tol * tol;
  return fmax(share * fabs(left), it->noise.at[c]);
}

/* Leaves M^-1 r in `image`, and returns each column's squared error, or 0 if it is done. */
static lanes open_errors(const iteration *it, const preconditioner *m, double tol) {
  preconditioner_apply(m, it->residual, it->image);
  lanes error = inner_products(it->size, it->residual, it->image);
  for (int c = 0; c < N_LANES; c++) {
    if (!(error.at[c] > allowed_error(it, c, tol))) {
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
    take_step(it, m, error);
    last = error;
    checkpoint();
  }
  outcome->iterations = max_int(outcome->iterations, steps);
}

/* Leaves in `by_level` the right-hand side for column j, and returns its sum of squares as it came.
 * Removing the means twice makes that side consistent however large they are. */
static double prepare_column(const absorption *job, int j, iteration *it, double *by_level) {
  const squares_around plain = remove_means(job, j);
  const double *guess = column(job->other_effects, j);
  if (dot(it->size, guess, guess) > 0) {
    subtract_effects(job, j, guess);
  }
  it->left.at[j % N_LANES] = remove_means(job, j).after;
  it->noise.at[j % N_LANES] = resolution * fmax(plain.after, it->left.at[j % N_LANES]);
  sum_by_level(job, j, by_level);
  return plain.before;
}

/* The same for a right-hand side given as level sums. The first factor's effects are solved from
 * its own sums. What they leave unexplained of the other factors' sums is the right-hand side. */
static double prepare_sums(const absorption *job, int j, const double *sums, double scale,
                           iteration *it, double *by_level) {
  const grouping first = job->set->factors[0];
  double *x = column(job->columns, j);
  double *effect = column(job->first_effects, j);
  kernels()->affine(sums, 0, 1, job->inverse_weight, first.n_levels, effect);
  it->left.at[j % N_LANES] = -dot(first.n_levels, sums, effect);
  it->noise.at[j % N_LANES] = resolution * scale;
  if (job->set->n_factors > 1) {
    for (int i = 0; i < job->set->n_rows; i++) {
      x[i] = -effect[first.codes[i] - 1];
    }
    sum_by_level(job, j, by_level);
    axpy(it->size, 1, sums + first.n_levels, by_level);
    matrix_clear(matrix_cols(job->columns, j, 1));
    matrix_clear(matrix_cols(job->other_effects, j, 1));
  }
  return scale;
}

/* For up to N_LANES columns from `first` on. */
static void absorb_lanes(absorber *a, const absorption *job, int first, level_sums sums,
                         absorb_rule rule, double *squares, absorb_outcome *outcome) {
  iteration *it = &a->it;
  const int count = block_length(job->columns.cols, N_LANES, first);
  const int n_given = job->columns.cols - sums.values.cols;
  const int threads = thread_count(8.0 * job->set->n_rows * (count - 1));
  it->left = it->noise = (lanes){{0}};
  PARALLEL(threads)
  for (int c = 0; c < count; c++) {
    const int j = first + c;
    double *by_level = column(a->by_level, c);
    squares[j] = j < n_given ? prepare_column(job, j, it, by_level)
                             : prepare_sums(job, j, column(sums.values, j - n_given), sums.scale,
                                            it, by_level);
  }
  if (job->set->n_factors == 1 || !matrix_is_finite(matrix_at(squares + first, count, 1))) {
    return;
  }
  lanes_clear(it->size, it->solution);
  for (int level = 0; level < it->size; level++) {
    for (int c = 0; c < N_LANES; c++) {
      it->residual[level].at[c] = c < count ? column(a->by_level, c)[level] : 0;
    }
  }
  iterate(it, &a->m, rule, outcome);
  PARALLEL(threads)
  for (int c = 0; c < count; c++) {
    double *found = column(a->by_level, c);
    for (int level = 0; level < it->size; level++) {
      found[level] = it->solution[level].at[c];
    }
    axpy(it->size, 1, found, column(job->other_effects, first + c));
    subtract_effects(job, first + c, found);
    remove_means(job, first + c);
  }
}

absorber *absorber_new(const factor_set *set, preconditioner_stage stage) {
  absorber *a = work_alloc(1, sizeof *a);
  *a = (absorber){.set = set,
                  .inverse_weight = inverse_group_weights(set),
                  .m = {.stage = STAGE_DIAGONAL},
                  .means = matrix_new(set->factors[0].n_levels, N_LANES)};
  if (set->n_factors > 1) {
    a->system = schur_of(set, a->inverse_weight);
    a->m = diagonal_preconditioner(&a->system);
    while (a->m.stage < stage && preconditioner_strengthen(&a->m)) {
    }
  }
  const int size = a->system.size;
  a->it = (iteration){.size = size,
                      .solution = lanes_new(size),
                      .residual = lanes_new(size),
                      .direction = lanes_new(size),
                      .image = lanes_new(size)};
  a->by_level = matrix_new(size, N_LANES);
  return a;
}

const double *absorber_weights(const absorber *a) { return a->set->root_weights; }

absorb_outcome absorb(absorber *a, absorb_rule rule, matrix columns, level_sums sums,
                      matrix effects, double *squares) {
  const int n_first = a->means.rows;
  const absorption job = {a->set,
                          a->inverse_weight,
                          a->means,
                          columns,
                          matrix_rows(effects, 0, n_first),
                          matrix_rows(effects, n_first, a->it.size)};
  matrix_clear(job.first_effects);
  absorb_outcome outcome = {.converged = true};
  for (int first = 0; first < columns.cols; first += N_LANES) {
    absorb_lanes(a, &job, first, sums, rule, squares, &outcome);
    checkpoint();
  }
  outcome.stage = a->m.stage;
  return outcome;
}
