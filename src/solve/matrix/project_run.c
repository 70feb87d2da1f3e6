/* What both kinds of projection share: the Gram matrix of a block, and the record of progress. */
#include <float.h>
#include <math.h>

#include "linalg/lapack.h"
#include "solve/matrix/project.h"

void factor_block_gram(matrix g) {
  const work_mark mark = work_here();
  const matrix saved = matrix_clone(g);
  double damping = 8 * DBL_EPSILON * g.rows;
  for (bool factored = false; !factored; damping *= 100) {
    if (damping > 1) {
      fail("status_lapack", 1, 0);
    }
    matrix_copy(saved, g);
    for (int j = 0; j < g.cols; j++) {
      const double square = column(g, j)[j];
      column(g, j)[j] = square > 1e-290 ? (1 + damping) * square : 1;
    }
    factored = cholesky(g);
  }
  work_release(mark);
}

void solve_block_gram(matrix upper, matrix out) {
  solve_left(upper, TRANSPOSED, out);
  solve_left(upper, AS_IS, out);
}

double largest_norm(matrix columns) {
  double largest = 0;
  for (int c = 0; c < columns.cols; c++) {
    largest = fmax(largest, norm(columns.rows, column(columns, c)));
  }
  return largest;
}

/* How many steps without progress count as a stall: enough to have drawn each equation a few times,
 * and many equations for each unknown. */
static double patience(const projection_run *run) {
  const double height = view_height(run->a);
  const double rows = fmax(3 * height, 100 * fmin(height, view_width(run->a)));
  const int size = run->request->spec.size;
  if (run->request->accelerated) {
    return 100;
  }
  return size == 1 ? fmax(rows, 1e5) : fmax(rows / size, 50);
}

static bool is_gain(const projection_run *run, double residual) {
  return residual < 0.99 * run->best;
}

/* The residual is not monotone, so a stall must have lasted for half of the run. */
project_state state_after(const projection_run *run, double residual) {
  if (residual <= run->request->tol) {
    return PROJECT_CONVERGED;
  }
  if (run->iter >= run->request->max_iter) {
    return PROJECT_SPENT;
  }
  const bool stalled = !run->request->patient && !is_gain(run, residual) &&
                       run->iter - run->best_iter > fmax(run->best_iter, patience(run));
  return stalled ? PROJECT_STALLED : PROJECT_RUNNING;
}

/* A full trace drops every other check. */
void record_progress(projection_run *run, double residual) {
  if (run->n_checks == MAX_CHECKS) {
    run->n_checks /= 2;
    for (int k = 1; k < run->n_checks; k++) {
      matrix_copy(matrix_rows(run->trace, 2 * k, 1), matrix_rows(run->trace, k, 1));
    }
  }
  column(run->trace, 0)[run->n_checks] = run->iter;
  column(run->trace, 1)[run->n_checks++] = residual;
  if (is_gain(run, residual)) {
    run->best = residual;
    run->best_iter = run->iter;
  }
  report_progress("Projecting", run->iter, 0);
}

double check_progress(projection_run *run) {
  view_multiply(run->a, run->x, run->residual);
  view_check_result(run->a, run->residual);
  matrix_scale(-1, run->residual);
  matrix_add(1, run->b, run->residual);
  const double residual = largest_norm(run->residual);
  run->state = state_after(run, residual);
  record_progress(run, residual);
  return residual;
}
