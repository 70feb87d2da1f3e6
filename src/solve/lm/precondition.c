/* Sketch and precondition. One long run of conjugate gradients is unstable, so, after Epperly,
 * Meier and Nakatsukasa (2024), it starts from the sketch's solution and runs in rounds, each of
 * which solves for a correction from a freshly computed residual. On ill-conditioned data a last
 * round, from compensated sums, wins back the digits that rounding takes from the residual. It
 * stops by the rule in iteration.c. */
#include <math.h>

#include "solve/lm/iteration.h"

/* Two rounds are what stability needs; the others serve a poor sketch. */
enum { MIN_ROUNDS = 2, MAX_ROUNDS = 4 };

/* The most that a round is trusted to shrink the error by. */
static const double round_reduction = 1e-7;

/* A `tol` this small or smaller asks for full precision. The last round must then shrink the error
 * by this factor. */
static const double tight_tol = 1e-12;
static const double polish_reduction = 1e-3;

typedef struct {
  const design *data;
  const factor *f;
  stopping_rule rule;
  int response;
  int iteration;
} response_run;

/* Solves R^-T X'X R^-1 z = R^-T X'r until the distance left is `wanted`, and adds R^-1 z to the
 * coefficients. Returns the distance left. */
static double correct(response_run *run, residual_sums start, double wanted, lsq_fit *fit) {
  const factor *f = run->f;
  const matrix residual = factor_whiten(f, start.gradient);
  const matrix direction = matrix_clone(residual);
  const matrix z = matrix_zeros(f->rank, 1);
  double squared = dot(f->rank, residual.data, residual.data);
  double rss = start.rss;
  while (sqrt(squared) > wanted && run->iteration < run->rule.max_iter) {
    report_progress("Iterating", run->iteration, 0);
    const work_mark mark = work_here();
    const residual_sums image = sum_residuals(run->data, factor_unwhiten(f, direction), -1);
    if (!(image.rss > 0)) {
      break; /* the direction has underflowed */
    }
    const double step = squared / image.rss;
    matrix_add(step, direction, z);
    matrix_add(step, factor_whiten(f, image.gradient), residual);
    rss = fmax(rss - step * squared, 0);
    const double next = dot(f->rank, residual.data, residual.data);
    matrix_scale(next / squared, direction);
    matrix_add(1, residual, direction);
    squared = next;
    record_iteration(fit, ++run->iteration, run->response, sqrt(squared), rss);
    work_release(mark);
  }
  matrix_add(1, factor_unwhiten(f, z), matrix_cols(fit->coefficients, run->response, 1));
  return sqrt(squared);
}

static bool solve_response(response_run *run, lsq_fit *fit) {
  const matrix beta = matrix_cols(fit->coefficients, run->response, 1);
  for (int round = 1;; round++) {
    const residual_sums fresh = sum_residuals(run->data, beta, run->response);
    const double distance = distance_left(run->f, fresh.gradient);
    const double wanted = distance_wanted(run->f, beta, fresh.rss, run->rule);
    if (round == 1) {
      record_iteration(fit, 0, run->response, distance, fresh.rss);
    }
    /* Even from a good start, a first step removes rounding error that the sketch left. */
    const double goal =
        fmax(round == 1 ? fmin(wanted, distance / 10) : wanted, round_reduction * distance);
    const bool met = correct(run, fresh, goal, fit) <= wanted;
    if ((met && round >= MIN_ROUNDS) || round == MAX_ROUNDS ||
        run->iteration == run->rule.max_iter) {
      return met;
    }
  }
}

static void polish(response_run *run, lsq_fit *fit) {
  const matrix beta = matrix_cols(fit->coefficients, run->response, 1);
  const residual_sums fresh = compensated_residuals(run->data, beta, run->response);
  correct(run, fresh, polish_reduction * distance_left(run->f, fresh.gradient), fit);
}

lsq_fit lsq_preconditioned(const sketcher *source, stopping_rule rule) {
  const sketch s = sketcher_draw(source, 0);
  lsq_fit fit = start_iteration(source, &s, rule.max_iter + 1.0);
  const bool polishes = rule.tol <= tight_tol && gains_from_compensation(&source->data, &s.f);
  for (int c = 0; c < source->data.n_responses; c++) {
    const work_mark mark = work_here();
    response_run run = {&source->data, &s.f, rule, c, 0};
    fit.converged &= solve_response(&run, &fit);
    if (polishes) {
      polish(&run, &fit);
    }
    work_release(mark);
  }
  return fit;
}
