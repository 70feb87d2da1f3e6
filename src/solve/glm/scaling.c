#include "solve/glm/scaling.h"

#include <float.h>
#include <math.h>

#include "design/passes.h"

/* A column whose spread is below this share of its mean varies by rounding alone. */
static const double constant_spread = 1e-12;

design glm_standardized(const design *data, const scaling_plan *plan) {
  const column_moments moments = design_moments(data);
  if (!isfinite(dot(data->n_cols, moments.mean.data, moments.mean.data))) {
    fail("status_overflow", 0, 0);
  }
  const matrix center = matrix_zeros(data->n_cols, 1);
  const matrix scale = matrix_new(data->n_cols, 1);
  for (int j = 0; j < data->n_cols; j++) {
    const double mean = moments.mean.data[j];
    if (mean != 0 && moments.squares.data[j] == 0 && fabs(mean) < sqrt(DBL_MIN)) {
      fail("status_underflow", 0, 0);
    }
    scale.data[j] = 1;
    if (j >= plan->has_intercept && j < plan->n_columns) {
      center.data[j] = plan->has_intercept ? mean : 0;
      const double spread =
          hypot(sqrt(moments.squares.data[j] / moments.total_weight), mean - center.data[j]);
      scale.data[j] = spread <= constant_spread * fabs(mean) ? 0 : plan->rescales ? 1 / spread : 1;
      /* A column whose mean dwarfs its spread would lose digits without a centre. */
      if (plan->uncentred && plan->uncentred[j] != 0 && spread >= fabs(mean) / 10) {
        center.data[j] = 0;
      }
    }
  }
  return design_standardized(data, center, scale);
}

void to_data_scale(const design *data, matrix b) {
  matrix_scale_rows(data->scale.data, b);
  for (int c = 0; c < b.cols; c++) {
    column(b, c)[0] -= dot(b.rows, data->center.data, column(b, c));
  }
}

matrix covariance_on_data_scale(const design *data, matrix inverse) {
  to_data_scale(data, inverse);
  const matrix out = matrix_transposed(inverse);
  to_data_scale(data, out);
  matrix_symmetrize(out);
  return out;
}

matrix from_data_scale(const design *data, matrix b) {
  const matrix out = matrix_new(b.rows, 1);
  for (int j = 0; j < b.rows; j++) {
    out.data[j] = data->scale.data[j] > 0 ? b.data[j] / data->scale.data[j] : 0;
  }
  out.data[0] += dot(b.rows, data->center.data, b.data);
  return out;
}
