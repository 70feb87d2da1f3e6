/* Each right-hand side has its own recurrence, and all stop together, when their summed error is
 * estimated to meet the goal. A direction without curvature is not followed. */
#include "solve/glm/step/conjugate.h"

#include <math.h>

static matrix hessian_product(const hessian_system *system, matrix v) {
  const loss *model = system->f->loss;
  const matrix out = model->hessian_product(model, &system->hessian, v);
  add_penalty_product(system->f, 1, v, out);
  /* A panel of vectors costs about as much as two single ones. */
  system->preconditioner->n_products += fmax(2.0 * v.cols / PANEL, 1);
  return out;
}

/* Turns each direction towards its preconditioned residual, and returns the total of `energy`, the
 * residuals times those. */
static double turn(const hessian_system *system, matrix residual, matrix direction,
                   double *energy) {
  const work_mark mark = work_here();
  const matrix solved = matrix_new(residual.rows, residual.cols);
  curvature_solve(system->preconditioner, residual, solved);
  const int threads = thread_count((double)cell_count(residual));
  PARALLEL(threads)
  for (int k = 0; k < residual.cols; k++) {
    const double *z = column(solved, k);
    double *p = column(direction, k);
    const double next = dot(residual.rows, column(residual, k), z);
    const double kept = energy[k] > 0 ? next / energy[k] : 0;
    SIMD
    for (int j = 0; j < residual.rows; j++) {
      p[j] = z[j] + kept * p[j];
    }
    energy[k] = next;
  }
  work_release(mark);
  double total = 0;
  for (int k = 0; k < residual.cols; k++) {
    total += energy[k];
  }
  return total;
}

/* Returns the fall in the error. */
static double advance(const hessian_system *system, matrix direction, const double *energy,
                      matrix x, matrix residual) {
  const work_mark mark = work_here();
  const matrix image = hessian_product(system, direction);
  double *length = work_doubles(x.cols);
  const int threads = thread_count((double)cell_count(x));
  PARALLEL(threads)
  for (int k = 0; k < x.cols; k++) {
    const double curve = dot(x.rows, column(direction, k), column(image, k));
    length[k] = curve > 0 ? energy[k] / curve : 0;
    axpy(x.rows, length[k], column(direction, k), column(x, k));
    axpy(x.rows, -length[k], column(image, k), column(residual, k));
  }
  const double fall = dot(x.cols, length, energy);
  work_release(mark);
  return fall;
}

/* The error at an earlier step is at least what it has fallen since (Strakos and Tichy 2002). At
 * least one step is taken, without which nothing would be known of H. */
bool conjugate_gradients(const hessian_system *system, solve_goal goal, matrix x, matrix residual) {
  const work_mark mark = work_here();
  const matrix direction = matrix_zeros(x.rows, x.cols);
  double *energy = work_zeros(x.cols);
  double *left = work_doubles(goal.max_iter + 1);
  double *fallen = work_zeros(goal.max_iter);
  left[0] = turn(system, residual, direction, energy);
  bool solved = left[0] == 0;
  for (int done = 1; !solved && done <= goal.max_iter; done++) {
    const double fall = advance(system, direction, energy, x, residual);
    for (int k = 0; k < done; k++) {
      fallen[k] += fall;
      *system->amplification = fmax(*system->amplification, fallen[k] / left[k]);
    }
    left[done] = turn(system, residual, direction, energy);
    solved = left[done] * *system->amplification <= fmax(goal.error, goal.share * fallen[0]);
  }
  work_release(mark);
  return solved;
}
