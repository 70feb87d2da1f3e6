#include "solve/tuning/grid.h"

#include <math.h>

#include "base/workspace.h"

double lambda_at(double notch) { return pow(10, notch / NOTCHES_PER_DECADE); }

double nearest_notch(double lambda) { return round(NOTCHES_PER_DECADE * log10(lambda)); }

grid_search grid_new(risk_function *fit, void *model, int capacity) {
  return (grid_search){fit, model, capacity, 0, work_doubles(capacity), work_doubles(capacity)};
}

void grid_try(grid_search *grid, double lambda) {
  int place = 0;
  while (place < grid->count && grid->lambda[place] > lambda) {
    place++;
  }
  const double risk = grid->fit(grid->model, lambda, place);
  for (int k = grid->count++; k > place; k--) {
    grid->lambda[k] = grid->lambda[k - 1];
    grid->risk[k] = grid->risk[k - 1];
  }
  grid->lambda[place] = lambda;
  grid->risk[place] = isfinite(risk) ? risk : HUGE_VAL;
}

int grid_best(const grid_search *grid) {
  int best = 0;
  for (int k = 1; k < grid->count; k++) {
    best = grid->risk[k] < grid->risk[best] ? k : best;
  }
  return best;
}

static bool has_passed_minimum(const grid_search *grid, grid_stop stop) {
  const int last = grid->count - 1;
  const int best = grid_best(grid);
  const bool has_risen = stop.rise == 0 || grid->risk[last] > (1 + stop.rise) * grid->risk[best];
  return has_risen && grid->lambda[last] * stop.overshoot < grid->lambda[best];
}

void grid_descend(grid_search *grid, double first, grid_stop stop,
                  double (*next)(const void *model, double lambda)) {
  double lambda = first;
  do {
    grid_try(grid, lambda);
    lambda = has_passed_minimum(grid, stop) ? 0 : next(grid->model, lambda);
  } while (lambda > 0 && grid->count < grid->capacity);
}

/* It leaves room for the point that grid_refine() adds. */
void grid_ascend(grid_search *grid, int stride, bool (*can_shrink)(const void *model)) {
  while (grid->count < grid->capacity - 1 && grid_best(grid) == 0 && can_shrink(grid->model)) {
    grid_try(grid, lambda_at(nearest_notch(grid->lambda[0]) + stride));
  }
}

void grid_refine(grid_search *grid, int stride) {
  const int best = grid_best(grid);
  if (best == 0 || best == grid->count - 1 || grid->count == grid->capacity) {
    return;
  }
  const double above = grid->risk[best - 1] - grid->risk[best];
  const double below = grid->risk[best + 1] - grid->risk[best];
  const double shift = round(stride * (below - above) / (2 * (below + above)));
  if (isfinite(shift) && shift != 0) {
    grid_try(grid, lambda_at(nearest_notch(grid->lambda[best]) + shift));
  }
}
