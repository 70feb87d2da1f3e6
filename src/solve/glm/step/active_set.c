/* An active-set method with projected searches, after More and Toraldo (1991), On the solution of
 * large quadratic programming problems with bound constraints, SIAM Journal on Optimization 1.
 *
 * A round frees every coefficient that the gradient pulls off its bound, and then takes Newton
 * steps among the free ones. A step that leaves the box is projected onto it, which can fix many
 * coefficients at once. If that does not pay, the step ends at the first bound that it meets. Each
 * round ends at the minimum of one face and lowers the quadratic, so no face comes twice. The run
 * stops when no coefficient wants to leave its bound. */
#include "solve/glm/step/active_set.h"

#include <math.h>

#include "solve/glm/step/curvature.h"

/* Rounding alone could free and fix one coefficient for ever. The caller's next step goes on. */
enum { MAX_ROUNDS = 50 };

/* Halvings of a projected step, before it settles for the first bound. */
enum { MAX_HALVINGS = 10 };

typedef struct {
  box bounds;
  matrix h;
  matrix b;
  matrix descent; /* of the quadratic, at b */
  int *free;
  int n_free;
} search;

/* The share of the step at which coefficient j meets a bound. */
static double room_for(const search *s, matrix step, int j) {
  const double bound = step.data[j] > 0 ? s->bounds.upper[j] : s->bounds.lower[j];
  return step.data[j] == 0 ? HUGE_VAL : (bound - s->b.data[j]) / step.data[j];
}

/* A point that a share of a step leads to, projected onto the box. */
typedef struct {
  double share;
  matrix b;
  matrix descent;
  double fall; /* of the quadratic, twice */
} landing;

static landing land(const search *s, matrix step, double share) {
  landing out = {share, matrix_clone(s->b), matrix_clone(s->descent), 0};
  for (int j = 0; j < step.rows; j++) {
    const double bound = step.data[j] > 0 ? s->bounds.upper[j] : s->bounds.lower[j];
    out.b.data[j] = room_for(s, step, j) <= share ? bound : out.b.data[j] + share * step.data[j];
  }
  box_clamp(s->bounds, out.b);
  const matrix move = matrix_clone(out.b);
  matrix_add(-1, s->b, move);
  add_product(-1, s->h, AS_IS, move, AS_IS, out.descent);
  out.fall =
      dot(move.rows, move.data, s->descent.data) + dot(move.rows, move.data, out.descent.data);
  return out;
}

/* One Newton step among the free coefficients. False if it had to fix some. */
static bool step_within_face(search *s) {
  const work_mark mark = work_here();
  const matrix step = matrix_zeros(s->b.rows, 1);
  solve_rows(damped_root(s->h, s->free, s->n_free), s->free, s->descent, step);
  double first_bound = 1;
  for (int j = 0; j < step.rows; j++) {
    first_bound = fmin(first_bound, room_for(s, step, j));
  }
  landing end = land(s, step, first_bound);
  for (int k = 0; k < MAX_HALVINGS && ldexp(1, -k) > end.share; k++) {
    const landing projected = land(s, step, ldexp(1, -k));
    end = projected.fall > end.fall ? projected : end;
  }
  const int before = s->n_free;
  s->n_free = 0;
  for (int k = 0; k < before; k++) {
    if (room_for(s, step, s->free[k]) > end.share) {
      s->free[s->n_free++] = s->free[k];
    }
  }
  matrix_copy(end.b, s->b);
  matrix_copy(end.descent, s->descent);
  work_release(mark);
  checkpoint();
  return s->n_free == before;
}

/* Returns how many of the coefficients that are now free lie on a bound. */
static int free_coefficients(search *s) {
  int released = 0;
  s->n_free = 0;
  for (int j = 0; j < s->b.rows; j++) {
    const bool inside = box_is_inside(s->bounds, s->b, j);
    if (inside || box_can_move(s->bounds, s->b, j, s->descent.data[j])) {
      s->free[s->n_free++] = j;
      released += !inside;
    }
  }
  return released;
}

matrix box_minimum(box bounds, matrix h, matrix descent, matrix b) {
  search s = {bounds, h, matrix_clone(b), matrix_clone(descent), work_ints(b.rows), 0};
  for (int round = 0; round < MAX_ROUNDS && (free_coefficients(&s) > 0 || round == 0); round++) {
    bool at_minimum = false;
    while (!at_minimum) {
      at_minimum = step_within_face(&s);
    }
  }
  return s.b;
}
