#include "solve/glm/newton.h"

#include <math.h>

#include "solve/glm/step_memory.h"

enum { MAX_TRIALS = 60, MAX_AGE = 12 };

/* A run that has this many steps cut short by invalid means is crawling along their edge. */
enum { MIN_BLOCKED = 25 };

/* A step must bring this share of the fall that its slope promises, and must not end on a climb
 * steeper than this share of that slope. */
static const double least_fall = 1e-4;
static const double steepest_climb = 0.6;

/* Objectives closer than this, relatively, may differ by rounding; the slope then decides. */
static const double objective_noise = 1e-10;

/* A step cut below this share must show a real fall, or a wrong slope could creep on for ever. */
static const double least_share = 1e-6;

/* A Hessian is trusted to judge convergence while no working weight has moved by this factor. */
static const double max_drift = 3;

/* The last step before a finite minimum hardly moves the working weights. On the way to an infinite
 * one, the lightest fall by a factor near e in every step; at the edge of the valid means, the
 * heaviest never settle. */
static const double settled_drift = 1.15;

typedef struct {
  matrix b;
  matrix descent; /* minus half the gradient */
  double objective;
  double total_weight;
  double signal;
} point;

typedef struct {
  const design *data;
  const glm_family *family;
  const newton_plan *plan;
  point here;
  point trial;
  bool met_boundary; /* in the latest line search */
  int n_blocked;     /* line searches that met it */

  hessian h;
  step_memory memory;
  matrix drawn_at;
  double drawn_weight;
  int age; /* steps since the Hessian was drawn */
} solver;

static point point_new(int n_cols) {
  return (point){.b = matrix_new(n_cols, 1), .descent = matrix_new(n_cols, 1)};
}

static void evaluate(const design *data, const glm_family *family, penalty ridge, point *at) {
  const work_mark mark = work_here();
  const glm_score found = design_score(data, family, at->b);
  const int n_penalised = at->b.rows - ridge.n_free;
  const double *penalised = at->b.data + ridge.n_free;
  matrix_copy(found.score, at->descent);
  axpy(n_penalised, -ridge.lambda, penalised, at->descent.data + ridge.n_free);
  at->objective = found.deviance + ridge.lambda * dot(n_penalised, penalised, penalised);
  at->total_weight = found.total_weight;
  at->signal = found.signal;
  work_release(mark);
}

double newton_objective(const design *data, const glm_family *family, penalty ridge, matrix b) {
  point at = {.b = b, .descent = matrix_new(b.rows, 1)};
  evaluate(data, family, ridge, &at);
  return at.objective;
}

static penalty ridge_of(const solver *s) { return s->plan->hessian.spec.ridge; }

/* What the tolerance is relative to. An exact fit leaves only rounding errors of the signal. */
static double objective_scale(const solver *s) {
  return fabs(s->here.objective) + s->plan->deviance_floor + 1e-16 * s->here.signal;
}

/* A gap of g is a distance of sqrt(g / dispersion) standard errors, however many rows there are.
 * So beyond 100,000 rows, the goal stops growing with the deviance. */
static double gap_goal(const solver *s) {
  return s->plan->tolerance * objective_scale(s) * fmin(1, 1e5 / s->data->counts->observations);
}

/* Moves the aliased coefficients to 0 along the null space, which leaves the fit as it is. */
static void drop_aliased_columns(solver *s) {
  const factor *f = s->h.members;
  const matrix null_space = factor_null_space(f);
  for (int c = 0; c < null_space.cols; c++) {
    const int j = f->order[f->rank + c];
    matrix_add(s->here.b.data[j], matrix_cols(null_space, c, 1), s->here.b);
    s->data->scale.data[j] = s->here.descent.data[j] = 0;
  }
}

static void draw_hessian(solver *s) {
  const work_mark mark = work_here();
  if (s->here.b.rows == 1 && ridge_of(s).n_free == 1) {
    hessian_set_scalar(&s->h, s->here.total_weight);
  } else {
    const design a = design_at(s->data, s->family, s->here.b);
    hessian_draw(&s->h, &a);
  }
  if (s->h.n_draws == 1) {
    drop_aliased_columns(s);
  }
  matrix_copy(s->here.b, s->drawn_at);
  s->drawn_weight = s->here.total_weight;
  s->age = s->memory.count = 0;
  work_release(mark);
}

/* `rate` is the factor by which the latest step cut the gap. A sketch costs several passes, so it
 * is kept for a few steps, and after that for as long as the steps do well. */
static bool is_hessian_spent(const solver *s, double rate) {
  const double moved = fabs(log(s->here.total_weight / s->drawn_weight));
  if (!s->plan->accelerate) {
    return s->age > 0;
  }
  if (s->h.size == 0) {
    return moved > 1e-13; /* some families' working weights never change */
  }
  const double expected = 1 - hessian_damping(&s->h);
  return s->age >= MAX_AGE || (s->age >= 3 && (moved > 0.4 || rate > 0.1 + 2 * expected));
}

/* Leaves the accepted point in `trial`, and returns the share of `step` that leads there, or 0. */
static double line_search(solver *s, matrix step) {
  const double slope = dot(step.rows, s->here.descent.data, step.data);
  const double noise = objective_noise * objective_scale(s);
  s->met_boundary = false;
  double share = 1;
  for (int k = 0; k < MAX_TRIALS; k++) {
    matrix_copy(s->here.b, s->trial.b);
    matrix_add(share, step, s->trial.b);
    evaluate(s->data, s->family, ridge_of(s), &s->trial);
    if (!isfinite(s->trial.objective)) {
      s->met_boundary = true;
      share /= k < 4 ? 2 : 8;
      continue;
    }
    const double climb = -dot(step.rows, s->trial.descent.data, step.data);
    const double ceiling = s->here.objective + (share > least_share ? noise : -noise);
    if (s->trial.objective <= ceiling - 2 * least_fall * share * slope &&
        climb <= steepest_climb * slope) {
      return share;
    }
    share *= climb > 0 ? fmin(fmax(slope / (slope + climb), 0.1), 0.7) : 0.5;
  }
  return 0;
}

static void move_to_trial(solver *s) {
  const point left = s->here;
  s->here = s->trial;
  s->trial = left;
  s->age++;
  if (s->plan->accelerate) {
    matrix_add(-1, s->here.descent, left.descent);
    matrix_add(-1, s->here.b, left.b);
    matrix_scale(-1, left.b);
    memory_add(&s->memory, left.b, left.descent);
  }
}

/* What an iteration comes to. */
typedef enum { STEPPED, FINISHED, NEEDS_HESSIAN } outcome;

static newton_status diagnose(const solver *s, weight_drift drift, double gap) {
  if (gap > 1e-8 * objective_scale(s)) {
    return NEWTON_CONVERGED; /* under a loose tolerance, any last step may be long */
  }
  if (drift.heavy > settled_drift) {
    return NEWTON_BOUNDARY;
  }
  const bool can_separate = s->plan->deviance_floor > 0;
  return can_separate && drift.light > settled_drift ? NEWTON_SEPARATED : NEWTON_CONVERGED;
}

/* The gap is small. Checks that the Hessian which says so still holds, and takes the last step
 * unless the working weights show that there is no minimum here. */
static outcome finish(solver *s, matrix step, newton_status *status, double *record) {
  matrix_copy(s->here.b, s->trial.b);
  matrix_add(1, step, s->trial.b);
  const weight_drift drift = design_drift(s->data, s->family, s->drawn_at, s->here.b, s->trial.b,
                                          s->here.total_weight / s->data->counts->observations);
  if (s->age > 0 && drift.since > max_drift) {
    return NEEDS_HESSIAN;
  }
  *status = diagnose(s, drift, record[TRACE_GAP]);
  if (fmax(drift.light, drift.heavy) <= settled_drift) {
    matrix_copy(s->trial.b, s->here.b);
    s->here.objective -= record[TRACE_GAP];
    record[TRACE_STEP] = 1;
  }
  return FINISHED;
}

/* Complete separation takes both the deviance and all working weights to 0. */
static bool is_fit_perfect(const solver *s) {
  return fmax(s->here.objective, s->here.total_weight) < 1e-4 * s->plan->deviance_floor;
}

static outcome iterate(solver *s, newton_status *status, double *record) {
  const matrix step = memory_solve(&s->memory, &s->h, s->here.descent);
  record[TRACE_OBJECTIVE] = s->here.objective;
  record[TRACE_GAP] = dot(step.rows, s->here.descent.data, step.data);
  record[TRACE_STEP] = 0;
  record[TRACE_ROWS] = s->age > 0 ? 0 : s->h.size > 0 ? s->h.size : s->data->counts->observations;
  if (is_fit_perfect(s)) {
    *status = NEWTON_SEPARATED;
    return FINISHED;
  }
  if (record[TRACE_GAP] <= gap_goal(s)) {
    return finish(s, step, status, record);
  }
  record[TRACE_STEP] = line_search(s, step);
  s->n_blocked += s->met_boundary;
  if (record[TRACE_STEP] > 0) {
    move_to_trial(s);
    return STEPPED;
  }
  if (s->age > 0) {
    return NEEDS_HESSIAN;
  }
  *status = s->met_boundary ? NEWTON_BOUNDARY : NEWTON_STALLED;
  return FINISHED;
}

/* The share of the way from the first gap to the goal, on the log scale. */
static void report(const solver *s, matrix records, int done) {
  const double first = done > 0 ? records.data[TRACE_GAP] : 0;
  const double share =
      done > 0 ? log(first / column(records, done - 1)[TRACE_GAP]) / log(first / gap_goal(s)) : 0;
  report_progress("Newton steps", floor(100 * fmin(fmax(share, 0), 1)), 100);
}

newton_result newton_minimize(const design *data, const glm_family *family, const newton_plan *plan,
                              matrix start) {
  const int d = start.rows;
  solver s = {.data = data,
              .family = family,
              .plan = plan,
              .here = point_new(d),
              .trial = point_new(d),
              .h = hessian_new(&plan->hessian, d),
              .memory = memory_new(d),
              .drawn_at = matrix_new(d, 1)};
  const matrix records = matrix_new(TRACE_COLS, plan->max_iter);
  matrix_copy(start, s.here.b);
  evaluate(data, family, ridge_of(&s), &s.here);
  newton_status status = isfinite(s.here.objective) ? NEWTON_MAX_ITER : NEWTON_BAD_START;
  outcome last = status == NEWTON_BAD_START ? FINISHED : NEEDS_HESSIAN;
  int done = 0;
  while (last != FINISHED && done < plan->max_iter) {
    report(&s, records, done);
    const double rate =
        done > 1 ? column(records, done - 1)[TRACE_GAP] / column(records, done - 2)[TRACE_GAP] : 0;
    if (last == NEEDS_HESSIAN || is_hessian_spent(&s, rate)) {
      draw_hessian(&s);
    }
    const work_mark mark = work_here();
    last = iterate(&s, &status, column(records, done));
    done += last != NEEDS_HESSIAN;
    work_release(mark);
  }
  if (status == NEWTON_MAX_ITER && s.n_blocked >= max_int(MIN_BLOCKED, done / 2)) {
    status = NEWTON_BOUNDARY;
  }
  return (newton_result){status, s.here.b, s.here.objective,
                         matrix_transposed(matrix_cols(records, 0, done)), s.h};
}
