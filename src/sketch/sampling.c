#include "sketch/sampling.h"

#include <math.h>

/* Caps a row's leverage, as a share of its expected number of draws. A row was left to chance on a
 * rough estimate of its leverage, and the refined estimate can be higher. */
static const double max_share = 0.9;

weighted_sample draw_weighted_rows(const row_distribution *rows, int size, random_key key,
                                   bool debias, bool gather) {
  const bool refine = debias && rows->model.thin;
  weighted_sample out = {distribution_draw(rows, size, key, gather || refine), work_doubles(size),
                         0};
  const row_sample *sample = &out.sample;
  const int n_random = size - sample->n_certain;
  if (refine) {
    refined_scores(&rows->model, sample->rows, sample->leverage);
  }
  for (int e = 0; e < size; e++) {
    const double expected = n_random * sample->prob[e];
    if (e < sample->n_certain || expected == 0) {
      out.weight[e] = e < sample->n_certain;
      out.gain += (e >= sample->n_certain) / (double)n_random;
      continue;
    }
    const double gain = debias ? 1 / (1 - fmin(sample->leverage[e] / expected, max_share)) : 1;
    out.weight[e] = sqrt(gain / expected);
    out.gain += gain / n_random;
  }
  matrix_scale_rows(out.weight, sample->rows);
  return out;
}

entry_list entries_of_sample(const double *id, const double *weight, int count) {
  int *rows = work_ints(count);
  for (int e = 0; e < count; e++) {
    rows[e] = (int)id[e];
  }
  return entries_selecting(rows, weight, count);
}

static void draw(const row_distribution *rows, sketch_operator *op) {
  const weighted_sample drawn = draw_weighted_rows(rows, op->size, op->key, false, false);
  op->entries = entries_of_sample(drawn.sample.id, drawn.weight, op->size);
}

const sketch_method uniform_method = {.name = "uniform",
                                      .streams = true,
                                      .mass = MASS_UNIFORM,
                                      .draw = draw,
                                      .apply = apply_entries,
                                      .adjoint = adjoint_entries};

const sketch_method row_norm_method = {.name = "row_norm",
                                       .streams = true,
                                       .mass = MASS_ROW_NORM,
                                       .draw = draw,
                                       .apply = apply_entries,
                                       .adjoint = adjoint_entries};

const sketch_method leverage_method = {.name = "leverage",
                                       .streams = true,
                                       .mass = MASS_LEVERAGE,
                                       .draw = draw,
                                       .apply = apply_entries,
                                       .adjoint = adjoint_entries};
