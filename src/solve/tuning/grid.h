/* The search for the penalty with the least risk, on a grid that is even in log(lambda).
 *
 * It goes down from a large penalty, where fits are cheap and each gives the next a good start,
 * until the least risk is well behind it. It can then be extended upwards, and refined near the
 * best point. The model does the fitting, and says where going further would change nothing. */
#ifndef SKETCHFIT_GRID_H
#define SKETCHFIT_GRID_H

#include <stdbool.h>

/* A notch is the finest step of a grid. Notch k is lambda = 10^(k / NOTCHES_PER_DECADE). */
enum { NOTCHES_PER_DECADE = 8 };

double lambda_at(double notch);
double nearest_notch(double lambda);

/* Fits the model at `lambda` and returns its risk. `place` counts the larger penalties tried. */
typedef double risk_function(void *model, double lambda, int place);

/* The penalties tried so far, in descending order. A risk that is not known is infinite. */
typedef struct {
  risk_function *fit;
  void *model;
  int capacity;
  int count;
  double *lambda;
  double *risk;
} grid_search;

/* The search stops at `capacity` penalties, and the caller must not try more. */
grid_search grid_new(risk_function *fit, void *model, int capacity);
void grid_try(grid_search *grid, double lambda);

/* The place of the least risk. Of equal risks, the one with the most penalty. */
int grid_best(const grid_search *grid);

/* The way down ends once both of these hold. */
typedef struct {
  double rise;      /* the risk exceeds its least by more than this share; ignored if 0 */
  double overshoot; /* lambda is below the best one by more than this factor */
} grid_stop;

/* Tries `first`, then each penalty that `next` gives for the last one, until `stop` holds or `next`
 * returns 0. */
void grid_descend(grid_search *grid, double first, grid_stop stop,
                  double (*next)(const void *model, double lambda));

/* The last two are for a grid that lies on the notches, `stride` apart. */

/* Adds larger penalties for as long as the largest is the best, and the model can still shrink. */
void grid_ascend(grid_search *grid, int stride, bool (*can_shrink)(const void *model));

/* Tries the notch at the minimum of the parabola through the best point and its two neighbours. */
void grid_refine(grid_search *grid, int stride);

#endif
