/* Each iteration asks the solver for a step, and the line search makes it a good length. So a poor
 * estimate of the Hessian costs time, but never the answer.
 *
 * The descent times the step is the gap, or squared Newton decrement. It tells about how far the
 * objective is above its minimum. A small gap alone does not end the run, because rows of little
 * working weight hardly show in it. So one more pass asks what the step would do to the weights:
 *
 *   all stay          this is the minimum;
 *   heavy ones move   the minimum is on the edge of the valid means;
 *   light ones move   their rows are on the way to a distant minimum, or to infinity.
 *
 * In the last case the run goes on. Weights that then settle have found a minimum. Those that fall
 * as far as the solver can follow them show separation.
 *
 * See Nocedal and Wright (2006), Numerical Optimization, chapter 3, and Boyd and Vandenberghe
 * (2004), Convex Optimization, section 9.5. */
#include "solve/glm/newton.h"

#include <math.h>

/* A run that has this many steps cut short by invalid means is crawling along their edge. */
enum { MIN_BLOCKED = 25 };

/* A row's weight grows without limit towards that edge. Once the total has grown by this factor,
 * its mean is about to be lost in rounding. */
static const double edge_growth = 1e12;

/* Light rows are followed for at most this many steps. */
enum { MAX_EXTRA_STEPS = 30 };

/* While each step takes the same factor from their weights, up to this many are taken at once. */
static const double max_leap = 8;

/* Under a loose tolerance any last step may be long. What it does to the weights tells whether
 * there is a minimum only if the gap is below this share of the objective. */
static const double tight_gap = 1e-8;

/* A Hessian is trusted to judge convergence while no working weight has moved by this factor. */
static const double max_drift = 3;

/* The last step before a finite minimum moves no working weight by this factor. On the way to an
 * infinite one, the lightest fall by a factor near e in every step. */
static const double settled_drift = 1.15;

/* An exact step leaves working residuals that are orthogonal to the columns. If all keep their
 * signs, no direction can separate the data (Stiemke's lemma). So under separation an exact step
 * removes all of some residual, even where a link holds tiny weights still. A sketched step removes
 * at least this share. */
static const double separating_reach = 0.5;

/* Newton's method squares the error, so a last step this short leaves 1 in 10,000 of a weight. */
static const double final_drift = 1.01;

/* For an exact step the curvature along it equals the gap. Below this share of it, the solver's
 * guard against rounding has taken the place of rows that no longer have any weight. */
static const double damped_share = 0.01;

/* A gap below this share of the objective may be nothing but rounding. */
static const double rounded_gap = 1e-14;

/* What one run keeps track of. */
typedef struct {
  newton *s;
  double tolerance;
  newton_status status;
  int n_blocked; /* line searches that met the edge of the valid means */
  int n_extra;   /* steps since the gap first met its goal */
  double last_gap;
  double first_weight; /* the total at the start */
  double leap;         /* see leap_length() */
  bool ran_off;        /* see note_run_off() */
  int n_suspected;     /* steps in a row at which there seemed to be no minimum */
  point suspected_at;  /* where such a run ends, */
  int suspected_after; /* and after how many steps */
} run;

/* What an iteration comes to. */
typedef enum { STEPPED, FINISHED, NEEDS_HESSIAN, UNSETTLED } outcome;

newton newton_new(objective f, matrix b, int max_iter) {
  return (newton){.f = f,
                  .here = point_new(b),
                  .trial = point_new(b),
                  .escape = matrix_zeros(b.rows, b.cols),
                  .records = matrix_new(TRACE_COLS, max_iter)};
}

void newton_evaluate(newton *s) {
  if (!s->is_evaluated) {
    objective_evaluate(&s->f, &s->here);
    s->is_evaluated = true;
  }
}

static void move_to_trial(newton *s) {
  const point left = s->here;
  s->here = s->trial;
  s->trial = left;
  s->is_evaluated = true;
}

bool newton_move_if_below(newton *s, matrix b, double bar) {
  matrix_copy(b, s->trial.b);
  box_clamp(s->f.bounds, s->trial.b);
  objective_evaluate(&s->f, &s->trial);
  const bool better = s->trial.objective < bar;
  if (better) {
    move_to_trial(s);
  }
  return better;
}

matrix newton_trace(const newton *s) {
  return matrix_transposed(matrix_cols(s->records, 0, s->n_steps));
}

static double n_observations(const newton *s) { return s->f.data.counts->observations; }

static double typical_weight(const newton *s) { return s->here.total_weight / n_observations(s); }

/* A gap of g is a distance of sqrt(g / dispersion) standard errors, however many rows there are.
 * So beyond 100,000 rows, the goal stops growing with the deviance. */
static double gap_goal(const run *r) {
  const newton *s = r->s;
  return r->tolerance * objective_scale(&s->f, &s->here) * fmin(1, 1e5 / n_observations(s));
}

/* Sets `out` to where the whole step leads. */
static void write_end(const newton *s, const proposal *next, matrix out) {
  matrix_copy(s->here.b, out);
  matrix_add(1, next->step, out);
  matrix_copy(next->end, out);
}

/* While light rows are on their way out, the gap falls by only about e a step. */
static bool is_slow(const run *r, double gap) {
  return can_separate(r->s->f.loss) && r->s->n_steps > 0 && gap > r->last_gap / 4;
}

/* Whether a small gap may mislead. It cannot if the Hessian is current, no step has met an invalid
 * mean, and the penalty holds every coefficient. Even then, a weak penalty lets light rows go far.
 */
static bool needs_second_look(const run *r, const proposal *next, double gap) {
  const newton *s = r->s;
  const loss *model = s->f.loss;
  if (model->has_fixed_weights && !can_separate(model)) {
    return false;
  }
  const bool intercept_may_escape = s->here.total_weight < model->deviance_floor;
  return next->hessian_at.rows > 0 || r->n_blocked > 0 || intercept_may_escape || is_slow(r, gap) ||
         has_unpenalised_direction(&s->f, s->here.b);
}

/* A run without a minimum ends one step after that was first suspected. The finite coefficients
 * have then had their last step, and the light rows still have some weight. */
static void set_suspicion(run *r, bool suspected) {
  if (suspected && r->n_suspected < 2) {
    matrix_copy(r->s->here.b, r->suspected_at.b);
    r->suspected_at.objective = r->s->here.objective;
    r->suspected_after = r->s->n_steps;
  }
  r->n_suspected = suspected ? r->n_suspected + 1 : 0;
}

/* The gap is about the weight of the rows that move, times the square of their step. If it falls
 * much faster than by e a step, they are not on the way to infinity. */
static bool can_follow(const run *r, weight_drift drift, double gap) {
  const double step = fmin(fmax(log(drift.light), drift.reach), 1);
  const double least_weight = r->s->solver->resolution * r->s->here.total_weight;
  return r->n_extra < MAX_EXTRA_STEPS &&
         (gap > least_weight * step * step || gap < r->last_gap / 10);
}

/* How many steps like this one leave the light rows just within the solver's reach. The point where
 * a run without a minimum ends must be known first. */
static double leap_length(const run *r, weight_drift drift, double gap) {
  const double least_weight = r->s->solver->resolution * r->s->here.total_weight;
  const bool is_steady = r->n_suspected >= 2 && drift.light > 2 && r->s->f.bounds.count == 0;
  return is_steady ? fmin(floor(log(gap / least_weight) / log(drift.light)), max_leap) : 0;
}

static bool meets_bound(const newton *s) {
  bool found = false;
  for (int j = 0; j < s->f.bounds.count && !found; j++) {
    found = s->trial.b.data[j] != s->here.b.data[j] && !box_is_inside(s->f.bounds, s->trial.b, j);
  }
  return found;
}

/* The gap is small, and `trial` is at the end of the step. Checks that the Hessian which says so
 * still holds, and takes the step unless the working weights show that there is no minimum here. */
static outcome look_again(run *r, const proposal *next, double *record) {
  newton *s = r->s;
  const loss *model = s->f.loss;
  const double gap = record[TRACE_GAP];
  const double scale = objective_scale(&s->f, &s->here);
  const bool is_old = next->hessian_at.rows > 0;
  const weight_drift drift = model->drift(model, &s->f.data, is_old ? next->hessian_at : s->here.b,
                                          s->here.b, s->trial.b, typical_weight(s));
  const bool escapes =
      drift.light > settled_drift || (can_separate(model) && drift.reach > separating_reach);
  const double curvature = drift.curvature + penalty_value(&s->f, next->step);
  /* A bound that cuts the step short has the same effect, but then some coefficient moves onto it.
   */
  const bool is_damped =
      curvature < damped_share * gap && !meets_bound(s) && gap > rounded_gap * scale;
  const bool is_lost = next->lost_direction || is_damped || r->ran_off;
  const bool suspected = escapes || is_lost;
  if (is_old && (drift.since > max_drift || is_damped || (r->n_suspected > 0 && !suspected))) {
    return NEEDS_HESSIAN;
  }
  const bool is_tight = gap <= tight_gap * scale;
  const bool on_boundary = is_tight && drift.heavy > settled_drift;
  if (is_tight && !on_boundary) {
    set_suspicion(r, suspected);
    if (!r->ran_off && (escapes || is_damped)) {
      matrix_copy(next->step, s->escape);
    }
    const bool moves = escapes || drift.light > final_drift;
    if (moves && !is_lost && can_follow(r, drift, gap)) {
      r->leap = is_old ? 0 : leap_length(r, drift, gap);
      return UNSETTLED;
    }
  }
  r->status = on_boundary ? NEWTON_BOUNDARY : NEWTON_CONVERGED;
  if (fmax(drift.light, drift.heavy) <= settled_drift) {
    matrix_copy(s->trial.b, s->here.b);
    s->here.objective -= gap;
    s->is_evaluated = false;
    record[TRACE_STEP] = 1;
  }
  return FINISHED;
}

/* The gap is small. Either way, the last step costs one pass. */
static outcome finish(run *r, const proposal *next, double *record) {
  newton *s = r->s;
  write_end(s, next, s->trial.b);
  if (needs_second_look(r, next, record[TRACE_GAP])) {
    return look_again(r, next, record);
  }
  objective_evaluate(&s->f, &s->trial);
  if (is_no_worse(&s->f, &s->here, &s->trial)) {
    move_to_trial(s);
    record[TRACE_STEP] = 1;
  }
  r->n_suspected = 0;
  r->status = NEWTON_CONVERGED;
  return FINISHED;
}

/* Complete separation takes both the deviance and all working weights to 0. */
static bool is_fit_perfect(const newton *s) {
  return fmax(s->here.objective, s->here.total_weight) < 1e-4 * s->f.loss->deviance_floor;
}

/* A link with heavy tails loses its rows' weight long before their deviance, so they drop out of
 * the solver's sight while the gap is still large. This looks at a step that ends at `trial`, while
 * it still shows that: either the rows that it moves are too light for it, or it fell so short
 * that the line search has stretched it far. */
static void note_run_off(run *r, bool is_stretched) {
  newton *s = r->s;
  const loss *model = s->f.loss;
  const double fall = s->here.objective - s->trial.objective;
  if (can_separate(model) && fall < sqrt(tight_gap) * objective_scale(&s->f, &s->here)) {
    const weight_drift drift =
        model->drift(model, &s->f.data, s->here.b, s->here.b, s->trial.b, typical_weight(s));
    const double least_weight = s->solver->resolution * s->here.total_weight;
    const bool is_fading = drift.curvature < least_weight * drift.travel;
    if (drift.light > (is_fading ? settled_drift : max_drift) && (is_fading || is_stretched)) {
      r->ran_off = true;
      matrix_copy(s->trial.b, s->escape);
      matrix_add(-1, s->here.b, s->escape);
    }
  }
}

static outcome search(run *r, const proposal *next, double *record) {
  newton *s = r->s;
  search_result found = {0};
  if (r->leap > 1 && falls_as_far_as(&s->f, &s->here, next->step, r->leap, &s->trial)) {
    found.share = r->leap;
  } else if (record[TRACE_GAP] > 0) {
    found = line_search(&s->f, &s->here, next->step, &s->trial);
  }
  r->leap = 0;
  record[TRACE_STEP] = found.share;
  r->n_blocked += found.met_boundary;
  if (found.share == 0) {
    if (next->hessian_at.rows > 0) {
      return NEEDS_HESSIAN;
    }
    r->status = found.met_boundary ? NEWTON_BOUNDARY : NEWTON_STALLED;
    return FINISHED;
  }
  if (found.share == 1) {
    write_end(s, next, s->trial.b);
  }
  const bool is_stretched = found.share > 1 / damped_share;
  if (next->hessian_at.rows == 0 &&
      (is_stretched || (r->n_extra == 0 && !r->ran_off && is_slow(r, record[TRACE_GAP])))) {
    note_run_off(r, is_stretched);
  }
  box_clamp(s->f.bounds, s->trial.b);
  if (s->solver->note_step) {
    s->solver->note_step(s->solver, &s->here, &s->trial);
  }
  r->last_gap = record[TRACE_GAP];
  move_to_trial(s);
  if (found.met_boundary && s->here.total_weight > edge_growth * r->first_weight) {
    r->status = NEWTON_BOUNDARY;
    return FINISHED;
  }
  return STEPPED;
}

static outcome iterate(run *r, bool renew, double *record) {
  newton *s = r->s;
  /* Rows that are being followed are far below the goal, and the step must still resolve them. */
  const double goal = r->n_extra > 0 ? fmin(gap_goal(r), r->last_gap / 1000) : gap_goal(r);
  const proposal next = s->solver->propose(s->solver, &s->f, &s->here, (step_request){goal, renew});
  record[TRACE_OBJECTIVE] = s->here.objective;
  record[TRACE_GAP] = inner(s->here.descent, next.step);
  record[TRACE_STEP] = 0;
  record[TRACE_ROWS] = next.hessian_rows;
  if (is_fit_perfect(s)) {
    matrix_copy(next.step, s->escape);
    r->status = NEWTON_SEPARATED;
    return FINISHED;
  }
  const double enough = r->ran_off ? tight_gap * objective_scale(&s->f, &s->here) : 0;
  const bool is_close = !next.is_cut_short && record[TRACE_GAP] <= fmax(gap_goal(r), enough);
  const outcome ending = is_close ? finish(r, &next, record) : UNSETTLED;
  if (ending != UNSETTLED) {
    return ending;
  }
  r->n_extra += is_close || r->n_extra > 0;
  return search(r, &next, record);
}

/* The status of a run that has stopped. Rows that escape under a loss which cannot be separated are
 * taking their means to a limit that the link does not reach. */
static newton_status verdict(const run *r) {
  if (r->n_suspected > 0) {
    return can_separate(r->s->f.loss) ? NEWTON_SEPARATED : NEWTON_BOUNDARY;
  }
  const bool gave_up = r->status == NEWTON_MAX_ITER || r->status == NEWTON_STALLED;
  if (gave_up && r->n_extra > 0) {
    return NEWTON_CONVERGED; /* the tolerance was met */
  }
  const bool crawls =
      r->status == NEWTON_MAX_ITER && r->n_blocked >= max_int(MIN_BLOCKED, r->s->n_steps / 2);
  return crawls ? NEWTON_BOUNDARY : r->status;
}

/* The share of the way from the first gap to the goal, on the log scale. */
static void report(const run *r) {
  const newton *s = r->s;
  double share = 0;
  if (s->n_steps > 0) {
    const double first = s->records.data[TRACE_GAP];
    share = log(first / column(s->records, s->n_steps - 1)[TRACE_GAP]) / log(first / gap_goal(r));
  }
  report_progress("Newton steps", floor(100 * fmin(fmax(share, 0), 1)), 100);
}

newton_status newton_minimize(newton *s, double tolerance) {
  s->n_steps = 0;
  newton_evaluate(s);
  if (!isfinite(s->here.objective)) {
    return NEWTON_BAD_START;
  }
  const work_mark start = work_here();
  run r = {s, tolerance, NEWTON_MAX_ITER, .first_weight = s->here.total_weight,
           .suspected_at = point_new(s->here.b)};
  outcome last = STEPPED;
  while (last != FINISHED && s->n_steps < s->records.cols) {
    if (s->reports) {
      report(&r);
    }
    const work_mark mark = work_here();
    last = iterate(&r, last == NEEDS_HESSIAN, column(s->records, s->n_steps));
    s->n_steps += last != NEEDS_HESSIAN;
    work_release(mark);
  }
  if (r.n_suspected > 0) {
    matrix_copy(r.suspected_at.b, s->here.b);
    s->here.objective = r.suspected_at.objective;
    s->n_steps = max_int(r.suspected_after, 1);
    s->is_evaluated = false;
  }
  work_release(start);
  return verdict(&r);
}
