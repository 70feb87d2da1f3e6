#include "design/design.h"

design design_of_view(const view *a, int n_responses) {
  row_counts *counts = work_alloc(1, sizeof(row_counts));
  counts->rows = counts->observations = view_height(a);
  for (int i = 0; a->row_scale && !a->transposed && i < a->n_rows; i++) {
    counts->observations -= a->row_scale[a->first_row + i] == 0;
  }
  return (design){.n_cols = view_width(a),
                  .n_responses = n_responses,
                  .n_parts = 1,
                  .counts = counts,
                  .memory = *a};
}

design design_predictors(const design *data) {
  design out = *data;
  out.n_cols = predictor_count(data);
  out.n_responses = 0;
  out.memory = view_cols(&data->memory, 0, out.n_cols);
  return out;
}

design design_standardized(const design *data, matrix center, matrix scale) {
  design out = *data;
  out.center = center;
  out.scale = scale;
  out.memory.center = center.rows > 0 ? center.data : NULL;
  out.memory.col_scale = scale.rows > 0 ? scale.data : NULL;
  return out;
}

design design_reweighted(const design *data, const pass *reweight) {
  design out = *data;
  out.reweight = reweight;
  if (!is_streamed(data)) {
    out.memory.row_scale = design_run(data, reweight, data->memory.n_rows, 1).data;
  }
  return out;
}

matrix design_run(const design *data, const pass *request, int rows, int cols) {
  const matrix sum = matrix_zeros(rows, cols);
  const work_mark mark = work_here();
  if (is_streamed(data)) {
    data->stream(data, request, sum);
  } else {
    request->verb->add(&data->memory, request, sum);
  }
  work_release(mark);
  return sum;
}

void pass_merge(const pass *request, matrix part, matrix sum) {
  if (request->verb->merge) {
    request->verb->merge(request, part, sum);
  } else {
    matrix_add(1, part, sum);
  }
}
