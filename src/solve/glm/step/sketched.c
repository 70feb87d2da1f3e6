/* A Hessian is drawn anew when the working weights have moved, when its steps do poorly, or when it
 * has failed. In between, the latest steps correct it; see step_memory.h. */
#include "solve/glm/step/sketched.h"

#include <math.h>

#include "design/passes.h"

/* A sketched Hessian costs as much as several steps, so it serves a few whatever they achieve. */
enum { MIN_AGE = 3, MAX_AGE = 12 };

/* Between those ages it is kept while the total working weight is within a factor of 1.5. */
static const double max_log_move = 0.4;

/* Moves the aliased coefficients to 0 along the null space, which leaves the fit as it is. */
static void drop_aliased_columns(const sketched_solver *s, objective *f, const point *here) {
  const factor *first = s->h.members;
  const matrix null_space = factor_null_space(first);
  for (int c = 0; c < null_space.cols; c++) {
    const int j = first->order[first->rank + c];
    for (int k = 0; k < here->b.cols; k++) {
      axpy(here->b.rows, column(here->b, k)[j], column(null_space, c), column(here->b, k));
      column(here->descent, k)[j] = 0;
    }
    s->scale.data[j] = 0;
  }
  f->data = design_standardized(&f->data, f->data.center, s->scale);
}

/* Whether the Hessian lacks a direction because the rows that span it have lost their weight, and
 * not because the columns, which all have the same norm, were nearly aliased anyway. */
static bool has_lost_direction(const sketched_solver *s, const objective *f) {
  const factor *latest = s->h.members;
  if (latest->rank >= s->first_rank) {
    return false;
  }
  const matrix lost = factor_null_space(latest);
  const matrix directions = matrix_zeros(lost.rows, 1 + lost.cols);
  directions.data[latest->order[0]] = 1;
  matrix_copy(lost, matrix_cols(directions, 1, lost.cols));
  const design x = design_predictors(&f->data);
  const matrix gram = design_product_gram(&x, directions);
  double largest = 0;
  for (int c = 1; c < gram.cols; c++) {
    largest = fmax(largest, column(gram, c)[c]);
  }
  return sqrt(largest / gram.data[0]) > 1000 * ALIAS_TOLERANCE;
}

static void draw_hessian(sketched_solver *s, objective *f, const point *here) {
  const work_mark mark = work_here();
  if (here->b.rows == 1 && f->ridge.n_free == 1) {
    hessian_set_scalar(&s->h, here->total_weight);
  } else {
    const loss_hessian exact = objective_hessian(f, here);
    hessian_draw(&s->h, &exact.rows);
  }
  if (s->h.n_draws == 1) {
    s->first_rank = s->h.members->rank;
    /* Under a penalty no column is aliased, though large weights can hide the penalty for a time.
     */
    if (f->ridge.lambda == 0) {
      drop_aliased_columns(s, f, here);
    }
  }
  s->lost_direction = has_lost_direction(s, f);
  matrix_copy(here->b, s->drawn_at);
  s->drawn_weight = here->total_weight;
  s->age = s->memory.count = 0;
  work_release(mark);
}

/* A step does poorly if it cuts the gap much less than the noise of the sketch alone would let it.
 */
static bool is_hessian_spent(const sketched_solver *s, const point *here) {
  const double moved = fabs(log(here->total_weight / s->drawn_weight));
  if (!s->h.plan.accelerate) {
    return s->age > 0;
  }
  if (s->h.size == 0) {
    return moved > 1e-13; /* some families' working weights never change */
  }
  const double expected = 1 - hessian_damping(&s->h);
  const bool does_poorly = s->rate > 0.1 + 2 * expected;
  return s->age >= MAX_AGE || (s->age >= MIN_AGE && (moved > max_log_move || does_poorly));
}

static proposal propose(step_solver *self, objective *f, point *here, step_request request) {
  sketched_solver *s = (sketched_solver *)self;
  if (s->h.n_draws == 0 || request.renew || is_hessian_spent(s, here)) {
    draw_hessian(s, f, here);
  }
  proposal out = {.step = memory_solve(&s->memory, &s->h, here->descent),
                  .lost_direction = s->lost_direction};
  if (s->age > 0) {
    out.hessian_at = s->drawn_at;
  } else {
    out.hessian_rows = s->h.size > 0 ? s->h.size : f->data.counts->observations;
  }
  s->proposed_gap = inner(here->descent, out.step);
  return out;
}

static void note_step(step_solver *self, const point *from, const point *to) {
  sketched_solver *s = (sketched_solver *)self;
  s->age++;
  s->rate = s->taken_gap > 0 ? s->proposed_gap / s->taken_gap : 0;
  s->taken_gap = s->proposed_gap;
  if (s->h.plan.accelerate) {
    const matrix step = matrix_clone(to->b);
    const matrix change = matrix_clone(from->descent);
    matrix_add(-1, from->b, step);
    matrix_add(-1, to->descent, change);
    memory_add(&s->memory, step, change);
  }
}

sketched_solver sketched_solver_new(const hessian_plan *plan, const design *data, matrix like) {
  /* 100 times the share of the weight at which a factor takes a direction for aliased. */
  const double resolution = 100 * ALIAS_TOLERANCE * ALIAS_TOLERANCE;
  return (sketched_solver){.steps = {propose, note_step, resolution},
                           .h = hessian_new(plan, like.rows),
                           .scale = matrix_clone(data->scale),
                           .memory = memory_new(like),
                           .drawn_at = matrix_new(like.rows, like.cols)};
}
