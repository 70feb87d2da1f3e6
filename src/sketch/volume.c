/* Leveraged volume sampling: d rows from the projection determinantal point process of X, and the
 * rest by leverage. */
#include <math.h>

#include "sketch/sampling.h"

/* The process picks each next row in proportion to the squared norm of its part outside the span of
 * the rows before, in whitened coordinates. Rejection sampling does this exactly: propose a row by
 * its leverage, and accept it with the share of its squared norm that lies outside that span. It
 * takes about d log d proposals, and no further pass over the data. */
static void draw_determinantal(const row_distribution *rows, random_key key, double *id,
                               double *prob) {
  const leverage_model *model = &rows->model;
  const int d = model->f.rank;
  const int batch = 2 * d + 16;
  const matrix span = matrix_new(d, d);
  int found = 0;
  for (uint32_t round = 0; found < d; round++) {
    const work_mark mark = work_here();
    const random_key round_key = key_split(key, round);
    const row_sample proposed = distribution_draw(rows, batch, round_key, false);
    int *order = work_ints(batch);
    int *index = work_ints(batch);
    random_stream stream;
    stream_start(&stream, round_key, 1);
    random_permutation(&stream, batch, batch, order);
    for (int e = 0; e < batch; e++) {
      index[e] = (int)proposed.id[order[e]];
    }
    const matrix whitened = matrix_transposed(
        factor_whiten_rows(&model->f, view_gather(&model->scored.memory, index, batch)));
    for (int e = 0; e < batch && found < d; e++) {
      double *u = column(whitened, e);
      const double whole = dot(d, u, u);
      for (int k = 0; k < found; k++) {
        axpy(d, -dot(d, column(span, k), u), column(span, k), u);
      }
      const double outside = dot(d, u, u);
      if (random_uniform(&stream) * whole < outside) {
        kernels()->affine(u, 0, 1 / sqrt(outside), NULL, d, column(span, found));
        id[found] = index[e];
        prob[found++] = proposed.prob[order[e]];
      }
    }
    work_release(mark);
    checkpoint();
  }
}

static void draw(const row_distribution *rows, sketch_operator *op) {
  const int d = rows->model.f.rank;
  if (op->size < d) {
    fail("status_size_below_rank", op->size, d);
  }
  double *id = work_doubles(op->size);
  double *weight = work_doubles(op->size);
  draw_determinantal(rows, op->key, id, weight);
  const row_sample rest = distribution_draw(rows, op->size - d, op->key, false);
  for (int e = 0; e < op->size; e++) {
    const double prob = e < d ? weight[e] : rest.prob[e - d];
    id[e] = e < d ? id[e] : rest.id[e - d];
    weight[e] = prob > 0 ? 1 / sqrt(op->size * prob) : 0;
  }
  op->entries = entries_of_sample(id, weight, op->size);
}

static double volume_gain(const sketch_operator *op, double d) {
  return projection_gain(op, fmax(d - 1, 0));
}

const sketch_method volume_method = {.name = "volume",
                                     .needs_exact_scores = true,
                                     .mass = MASS_LEVERAGE,
                                     .draw = draw,
                                     .apply = apply_entries,
                                     .adjoint = adjoint_entries,
                                     .gain = volume_gain};
