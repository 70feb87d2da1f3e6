/* The ridge path from one Householder reduction of the smaller Gram matrix, Z'Z or ZZ', to
 * tridiagonal form. Its eigenvalues give df at every penalty, and each knot then costs a
 * tridiagonal solve. The eigenvectors cost several times as much, so they are found only to
 * leave rows out, or where a singular matrix meets a penalty near zero. */
#include <float.h>
#include <math.h>

#include "solve/ridge/solvers.h"

/* Below the error of the eigenvalues, so interpolation costs no accuracy. */
static const double knot_tolerance = 1e-12;

int numerical_rank(const double *eigenvalues, int count) {
  const double noise = max_int(count, 64) * DBL_EPSILON * eigenvalues[count - 1];
  int rank = 0;
  while (rank < count && eigenvalues[count - 1 - rank] > noise) {
    rank++;
  }
  return rank;
}

matrix smaller_gram(const ridge_features *z) {
  const view side = z->a.n_rows < z->count ? view_transposed(&z->a) : z->a;
  const matrix g = matrix_zeros(view_width(&side), view_width(&side));
  view_add_gram(&side, g);
  view_check_result(&side, g);
  return g;
}

ridge_spectrum spectrum_of(const ridge_features *z, matrix g) {
  ridge_spectrum out = {.z = *z, .dual = z->a.n_rows < z->count};
  const int order = g.cols;
  out.gram = reduce_symmetric(g);
  const double *values = tridiagonal_eigenvalues(&out.gram.t);
  out.rank = numerical_rank(values, order);
  out.eigenvalues = values + (order - out.rank);
  if (out.rank == 0) {
    fail("status_empty_sketch", 0, 0);
  }
  return out;
}

void spectrum_add_vectors(ridge_spectrum *spectrum) {
  if (!spectrum->vectors.data) {
    checkpoint();
    const matrix all = tridiagonal_eigenvectors(&spectrum->gram.t);
    spectrum->vectors = matrix_cols(all, all.cols - spectrum->rank, spectrum->rank);
    reduction_rotate(&spectrum->gram, AS_IS, spectrum->vectors);
  }
}

/* The fit changes most for penalties between the least and the largest eigenvalue, so most of the
 * grid lies there. Data with little noise need a penalty far below the least eigenvalue, so the
 * grid has a long lower tail. The tail is shorter if the fit would interpolate the data there. */
void direct_grid(const ridge_problem *problem, const ridge_spectrum *spectrum, bool negative,
                 ridge_grid *grid) {
  enum { NEGATIVE = 8, TAIL = 30, MAIN = DIRECT_GRID - NEGATIVE - 1 - TAIL };
  const double smallest = spectrum->eigenvalues[0];
  const double largest = spectrum->eigenvalues[spectrum->rank - 1];
  const bool interpolates = isnan(residual_share(problem, spectrum->rank));
  double *next = grid->lambda;
  if (negative && !interpolates && spectrum->rank == spectrum->z.count) {
    for (int k = NEGATIVE; k >= 0; k--) {
      *next++ = k > 0 ? -0.1 * k * smallest : 0;
    }
  }
  const int tail = interpolates ? TAIL / 5 : TAIL;
  fill_geometric(smallest * (interpolates ? 1e-3 : 1e-8), smallest / 30, tail + 1, next);
  fill_geometric(smallest / 30, 1e3 * largest, MAIN, next + tail);
  grid->count = (int)(next - grid->lambda) + tail + MAIN;
}

/* (G + lambda I)^-1 b at each knot, within the range of G. `b` is overwritten. */
static matrix solve_at_knots(ridge_spectrum *spectrum, matrix b, const knot_set *knots) {
  const double largest = spectrum->eigenvalues[spectrum->rank - 1];
  if (spectrum->rank < b.rows && knots->lambda[0] < 1e-7 * largest) {
    spectrum_add_vectors(spectrum); /* too little penalty to damp the null space */
  }
  if (spectrum->vectors.data) {
    const matrix along = product(spectrum->vectors, TRANSPOSED, b, AS_IS);
    const matrix shrunk = matrix_new(spectrum->rank, knots->count);
    for (int k = 0; k < knots->count; k++) {
      for (int j = 0; j < spectrum->rank; j++) {
        column(shrunk, k)[j] = along.data[j] / (spectrum->eigenvalues[j] + knots->lambda[k]);
      }
    }
    return product(spectrum->vectors, AS_IS, shrunk, AS_IS);
  }
  const matrix out = matrix_new(b.rows, knots->count);
  reduction_rotate(&spectrum->gram, TRANSPOSED, b);
  for (int k = 0; k < knots->count; k++) {
    matrix_copy(b, matrix_cols(out, k, 1));
    tridiagonal_solve(&spectrum->gram.t, knots->lambda[k], column(out, k));
  }
  reduction_rotate(&spectrum->gram, AS_IS, out);
  return out;
}

ridge_solution solve_direct(ridge_spectrum *spectrum, matrix y, ridge_grid grid) {
  const ridge_features *z = &spectrum->z;
  ridge_solution out = {.knots = knots_for(grid.lambda[0], grid.lambda[grid.count - 1],
                                           spectrum->eigenvalues, spectrum->rank, knot_tolerance),
                        .rank = spectrum->rank,
                        .df = work_zeros(grid.count),
                        .inverse_trace = work_zeros(grid.count)};
  if (spectrum->dual) {
    out.coefficients = matrix_new(z->count, out.knots.count);
    features_crossprod(z, solve_at_knots(spectrum, matrix_clone(y), &out.knots), out.coefficients);
  } else {
    const matrix b = matrix_zeros(z->count, 1);
    features_crossprod(z, y, b);
    out.coefficients = solve_at_knots(spectrum, b, &out.knots);
  }
  for (int l = 0; l < grid.count; l++) {
    for (int j = 0; j < spectrum->rank; j++) {
      const double inverse = 1 / (spectrum->eigenvalues[j] + grid.lambda[l]);
      out.df[l] += spectrum->eigenvalues[j] * inverse;
      out.inverse_trace[l] += inverse;
    }
  }
  return out;
}

matrix spectrum_leverage(const ridge_spectrum *spectrum, ridge_grid grid, int first, int count) {
  const matrix squares = matrix_new(count, spectrum->rank);
  if (spectrum->dual) {
    matrix_copy(matrix_rows(spectrum->vectors, first, count), squares);
  } else {
    const view rows = view_rows(&spectrum->z.a, first, count);
    view_multiply(&rows, spectrum->vectors, squares);
  }
  const matrix shrinkage = matrix_new(spectrum->rank, grid.count);
  for (int j = 0; j < spectrum->rank; j++) {
    const double s = spectrum->eigenvalues[j];
    matrix_scale_rows(column(squares, j), matrix_cols(squares, j, 1));
    for (int l = 0; l < grid.count; l++) {
      column(shrinkage, l)[j] = (spectrum->dual ? s : 1) / (s + grid.lambda[l]);
    }
  }
  return product(squares, AS_IS, shrinkage, AS_IS);
}
