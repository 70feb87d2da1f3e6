/* Preconditioned weighted stochastic gradient descent (Yang, Chow, Re and Mahoney 2017). It
 * works in the coordinates R beta, where the problem is well conditioned, on batches of rows
 * drawn by leverage. The step size falls as one over the step's number, and the fit is a
 * weighted Polyak average. It stops by the rule in iteration.c. */
#include <limits.h>
#include <math.h>

#include "sketch/sampling.h"
#include "solve/lm/iteration.h"

enum {
  FIRST_CHECK = 16,     /* steps; a check costs a pass, so the gaps between them double */
  DRAW_CELLS = 1 << 21, /* gathered at a time */
};

/* Bounds how far the approximate scores fall short of the exact ones. */
static const double score_slack = 2;

typedef struct {
  const factor *f;
  row_distribution rows;
  random_key key;
  int batch;
  int steps;
  matrix current; /* the iterate; the fit holds the iterates' average */
} descent;

/* `rows` has a column for each row of [X Y], weighted as a sample of that size. */
static void take_step(descent *run, matrix rows, const int *chosen, matrix average) {
  const int d = run->current.rows;
  const double first_rate = run->batch / (8 * (run->batch + 4 * score_slack * run->f->rank));
  const double rate = first_rate / (1 + first_rate * run->steps / 8);
  const matrix gradient = matrix_zeros(d, average.cols);
  for (int e = 0; e < run->batch; e++) {
    const double *row = column(rows, chosen[e]);
    for (int c = 0; c < average.cols; c++) {
      axpy(d, row[d + c] - dot(d, row, column(run->current, c)), row, column(gradient, c));
    }
  }
  matrix_add(2 * rate * rows.cols / run->batch, factor_solve(run->f, gradient), run->current);
  /* Weights in proportion to the step's number let the average forget the start. */
  const double weight = 2.0 / (++run->steps + 1.0);
  matrix_scale(1 - weight, average);
  matrix_add(weight, run->current, average);
}

static void descend_until(descent *run, int last_step, matrix average) {
  const int most = max_int(DRAW_CELLS / run->batch / run->rows.data.n_cols, 1);
  while (run->steps < last_step) {
    report_progress("Descending", run->steps, 0);
    const work_mark mark = work_here();
    const int count = min_int(most, last_step - run->steps) * run->batch;
    const random_key key = key_split(run->key, run->steps);
    const matrix rows =
        matrix_transposed(draw_weighted_rows(&run->rows, count, key, false, true).sample.rows);
    int *order = work_ints(count);
    random_stream stream;
    stream_start(&stream, key, 1);
    random_permutation(&stream, count, count, order);
    for (int first = 0; first < count; first += run->batch) {
      const work_mark step_mark = work_here();
      take_step(run, rows, order + first, average);
      work_release(step_mark);
    }
    work_release(mark);
  }
}

static bool check_all(const design *data, const factor *f, int steps, stopping_rule rule,
                      lsq_fit *fit) {
  bool met = true;
  for (int c = 0; c < data->n_responses; c++) {
    const matrix beta = matrix_cols(fit->coefficients, c, 1);
    const residual_sums sums = sum_residuals(data, beta, c);
    const double distance = distance_left(f, sums.gradient);
    record_iteration(fit, steps, c, distance, sums.rss);
    met &= distance <= distance_wanted(f, beta, sums.rss, rule);
  }
  return met;
}

lsq_fit lsq_sgd(const sketcher *source, stopping_rule rule) {
  const design *data = &source->data;
  const sketch s = sketcher_draw(source, 0);
  lsq_fit fit = start_iteration(source, &s, CHAR_BIT * sizeof(int));
  fit.converged = check_all(data, &s.f, 0, rule, &fit);
  if (fit.converged) {
    return fit;
  }
  const sketch_spec by_leverage = {.method = &leverage_method,
                                   .exact = source->spec.exact,
                                   .key = key_split(source->spec.key, 1)};
  descent run = {.f = &s.f,
                 .rows = distribution_prepare(data, &by_leverage, NULL),
                 .key = by_leverage.key,
                 .batch = max_int(4 * s.f.rank, 256),
                 .current = matrix_clone(fit.coefficients)};
  for (double check = FIRST_CHECK; !fit.converged && run.steps < rule.max_iter;) {
    descend_until(&run, (int)fmin(check, rule.max_iter), fit.coefficients);
    fit.converged = check_all(data, &s.f, run.steps, rule, &fit);
    check *= 2;
  }
  return fit;
}
