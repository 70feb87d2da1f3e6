/* The ridge path by conjugate gradients, in the form of Lanczos. Z'Z + lambda I has the same
 * Krylov spaces for every lambda, so one run serves them all. Random probes run beside the
 * response, and their tridiagonal matrices give Hutchinson's estimate of df, by Lanczos
 * quadrature. The run stops when the fitted values at the smallest penalty are within `tol` of
 * the norm of y; penalties that max_iter leaves short of that are counted, and R warns of them. */
#include <math.h>

#include "solve/ridge/solvers.h"
#include "solve/tuning/grid.h"

/* Run 0 starts from Z'y, and the others from probes. */
typedef struct {
  const ridge_features *z;
  bool dual; /* a probe is Z'u for random signs u, rather than the signs themselves */
  int steps;
  int capacity;
  matrix previous, current, next; /* Lanczos vectors, a column for each run */
  matrix image;                   /* Z times `current` */
  matrix diagonal, beside;
  double *start_norm;
  double y_squares;
} lanczos;

/* The error of Hutchinson's estimate falls with the number of probes times their length, so longer
 * probes can be fewer. */
int probe_count(int length) {
  return length >= 100000 ? 1 : PANEL * min_int(1 + 4000 / length, 8) - 1;
}

static double normalize(matrix v) {
  const double length = sqrt(dot(v.rows, v.data, v.data));
  matrix_scale(length > 0 ? 1 / length : 0, v);
  return length;
}

static lanczos lanczos_start(const ridge_problem *problem, const ridge_features *z,
                             krylov_settings settings) {
  const int n = z->a.n_rows;
  const int q = z->count;
  const int runs = 1 + probe_count(min_int(n, q));
  const lanczos out = {.z = z,
                       .dual = n < q,
                       .capacity = settings.max_iterations,
                       .previous = matrix_zeros(q, runs),
                       .current = matrix_new(q, runs),
                       .next = matrix_new(q, runs),
                       .image = matrix_new(n, runs),
                       .diagonal = matrix_new(settings.max_iterations, runs),
                       .beside = matrix_new(settings.max_iterations, runs),
                       .start_norm = work_doubles(runs),
                       .y_squares = dot(n, problem->y.data, problem->y.data)};
  const matrix signs = out.dual ? out.image : out.current;
  for (int r = 1; r < runs; r++) {
    random_stream stream;
    stream_start(&stream, settings.key, r);
    random_signs(&stream, signs.rows, column(signs, r));
  }
  const int mapped = out.dual ? runs : 1;
  matrix_copy(problem->y, out.image);
  features_crossprod(z, matrix_cols(out.image, 0, mapped), matrix_cols(out.current, 0, mapped));
  for (int r = 0; r < runs; r++) {
    out.start_norm[r] = normalize(matrix_cols(out.current, r, 1));
  }
  return out;
}

/* Leaves the vectors that it multiplied in `previous`. */
static void lanczos_step(lanczos *run) {
  const int k = run->steps++;
  const int q = run->current.rows;
  features_multiply(run->z, run->current, run->image);
  features_crossprod(run->z, run->image, run->next);
  for (int r = 0; r < run->current.cols; r++) {
    double *next = column(run->next, r);
    axpy(q, k > 0 ? -column(run->beside, r)[k - 1] : 0, column(run->previous, r), next);
    column(run->diagonal, r)[k] = dot(q, column(run->current, r), next);
    axpy(q, -column(run->diagonal, r)[k], column(run->current, r), next);
    column(run->beside, r)[k] = normalize(matrix_cols(run->next, r, 1));
  }
  const matrix spare = run->previous;
  run->previous = run->current;
  run->current = run->next;
  run->next = spare;
  checkpoint();
}

/* Of a run's present solution x of (Z'Z + lambda I) x = b. */
typedef struct {
  double product; /* b'x */
  double squares; /* x'x */
  double residual_squares;
} run_state;

static run_state run_at(const lanczos *run, int r, double lambda) {
  const work_mark mark = work_here();
  const tridiagonal t = {run->steps, column(run->diagonal, r), column(run->beside, r)};
  double *x = work_zeros(t.order);
  x[0] = run->start_norm[r];
  tridiagonal_solve(&t, lambda, x);
  const double residual = t.beside[t.order - 1] * x[t.order - 1];
  const run_state out = {run->start_norm[r] * x[0], dot(t.order, x, x), residual * residual};
  work_release(mark);
  return out;
}

/* A squared residual over lambda bounds the error of b'x, and the squared error of Z x. */
static bool has_converged(const lanczos *run, double lambda, double tolerance) {
  const double probe_limit =
      tolerance / 10 * (run->dual ? run->image.rows : run->current.rows / lambda);
  for (int r = 0; r < run->current.cols; r++) {
    const double limit = r == 0 ? tolerance * tolerance * run->y_squares : probe_limit;
    if (run_at(run, r, lambda).residual_squares / lambda > limit) {
      return false;
    }
  }
  return true;
}

static double estimated_df(const lanczos *run, double lambda) {
  double mean = 0;
  for (int r = 1; r < run->current.cols; r++) {
    mean += run_at(run, r, lambda).product / (run->current.cols - 1);
  }
  return run->dual ? mean : fmax(run->current.rows - lambda * mean, 0);
}

static double gcv_score(const ridge_problem *problem, const lanczos *run, double lambda) {
  const run_state fit = run_at(run, 0, lambda);
  const double share = residual_share(problem, estimated_df(run, lambda));
  return (run->y_squares - fit.product - lambda * fit.squares) / (share * share);
}

/* A rough Lanczos run, which goes only as far as each penalty needs, to find where the grid
 * belongs.
 */
typedef struct {
  const ridge_problem *problem;
  lanczos run;
  double mean_eigenvalue;
  grid_search search;
} pilot;

static double pilot_score(void *model, double lambda, int place) {
  pilot *p = model;
  if (place == 0) {
    lanczos_step(&p->run);
  }
  while (p->run.steps < p->run.capacity && !has_converged(&p->run, lambda, 1e-2)) {
    lanczos_step(&p->run);
  }
  return gcv_score(p->problem, &p->run, lambda);
}

/* One notch down, unless the run is out of steps, the score has stopped changing, or the penalty is
 * negligible. */
static double pilot_next(const void *model, double lambda) {
  const pilot *p = model;
  const double *score = p->search.risk + p->search.count - 1;
  const bool is_flat = p->search.count > 1 && lambda < p->mean_eigenvalue / 10 &&
                       fabs(score[0] - score[-1]) < 1e-5 * score[0];
  const double next = lambda / lambda_at(1);
  return p->run.steps == p->run.capacity || is_flat || next <= 1e-8 * p->mean_eigenvalue ? 0 : next;
}

/* The search starts from a penalty that leaves almost no fit. Its lower limit is at most 20 decades
 * below that. */
void iterative_grid(const ridge_problem *problem, const ridge_features *z, krylov_settings settings,
                    double depth, ridge_grid *grid) {
  const work_mark mark = work_here();
  pilot p = {.problem = problem,
             .run = lanczos_start(problem, z, settings),
             .mean_eigenvalue = problem->total_squares / min_int(z->a.n_rows, z->count)};
  p.search = grid_new(pilot_score, &p, 20 * NOTCHES_PER_DECADE);
  grid_descend(&p.search, 100 * problem->total_squares, (grid_stop){.overshoot = 3}, pilot_next);
  const double best = p.search.lambda[grid_best(&p.search)];
  work_release(mark);
  grid->count = min_int(1 + (int)ceil(NOTCHES_PER_DECADE * log10(30 * depth)), ITERATIVE_GRID);
  fill_geometric(best / depth, best * 30, grid->count, grid->lambda);
}

/* The eigenvalues are not known, so the knots serve all that there could be. */
static knot_set knots_for_any_spectrum(const ridge_problem *problem, ridge_grid grid,
                                       double tolerance) {
  enum { COUNT = 1024 };
  const double highest = grid.lambda[grid.count - 1];
  double *possible = work_zeros(COUNT);
  fill_geometric(grid.lambda[0] / 100, 100 * fmax(problem->total_squares, highest), COUNT - 1,
                 possible + 1);
  return knots_for(grid.lambda[0], highest, possible, COUNT, fmax(tolerance, 1e-12));
}

/* Conjugate gradients for one lambda, as the LDL' factorisation of a growing T + lambda I. */
typedef struct {
  double pivot;
  double right_side;
} recurrence;

static void advance(const lanczos *run, double lambda, recurrence *state, double *direction,
                    double *solution) {
  const int k = run->steps - 1;
  const double beside = k > 0 ? run->beside.data[k - 1] : 0;
  const double multiplier = k > 0 ? beside / state->pivot : 0;
  state->right_side = k > 0 ? -multiplier * state->right_side : run->start_norm[0];
  state->pivot = run->diagonal.data[k] + lambda - multiplier * beside;
  const double step = state->right_side / state->pivot;
  const double *v = run->previous.data;
  SIMD
  for (int j = 0; j < run->previous.rows; j++) {
    direction[j] = v[j] - multiplier * direction[j];
    solution[j] += step * direction[j];
  }
}

ridge_solution solve_iterative(const ridge_problem *problem, const ridge_features *z,
                               krylov_settings settings, ridge_grid grid) {
  const int q = z->count;
  ridge_solution out = {.knots = knots_for_any_spectrum(problem, grid, settings.tolerance),
                        .rank = q,
                        .df = work_doubles(grid.count),
                        .inverse_trace = work_doubles(grid.count)};
  out.coefficients = matrix_zeros(q, out.knots.count);
  const work_mark mark = work_here();
  const matrix directions = matrix_zeros(q, out.knots.count);
  recurrence *states = work_alloc(out.knots.count, sizeof(recurrence));
  lanczos run = lanczos_start(problem, z, settings);
  const int threads = thread_count((double)cell_count(directions));
  out.n_unconverged = grid.count;
  while (out.n_unconverged > 0 && run.steps < run.capacity) {
    lanczos_step(&run);
    PARALLEL(threads)
    for (int k = 0; k < out.knots.count; k++) {
      advance(&run, out.knots.lambda[k], &states[k], column(directions, k),
              column(out.coefficients, k));
    }
    while (out.n_unconverged > 0 &&
           has_converged(&run, grid.lambda[out.n_unconverged - 1], settings.tolerance)) {
      out.n_unconverged--;
    }
  }
  out.iterations = run.steps;
  for (int l = 0; l < grid.count; l++) {
    out.df[l] = estimated_df(&run, grid.lambda[l]);
    out.inverse_trace[l] = (q - out.df[l]) / grid.lambda[l];
  }
  work_release(mark);
  return out;
}
