#include "solve/glm/loss/family_loss.h"

#include <math.h>
#include <string.h>

/* A block of rows, ready to give its terms. */
typedef struct {
  const glm_family *family;
  view block;
  view x;         /* unweighted */
  view responses; /* likewise */
  matrix from_r;  /* the terms of all rows, if R computes them */
} glm_block;

static glm_block block_of(const view *block, const glm_family *family, int n_predictors) {
  const view plain = view_unweighted(block);
  const int n_responses = 1 + family->has_offset;
  return (glm_block){.family = family,
                     .block = *block,
                     .x = view_cols(&plain, 0, n_predictors),
                     .responses = view_cols(&plain, plain.n_cols - n_responses, n_responses)};
}

static glm_block open_block(const view *block, const pass *request) {
  return block_of(block, request->settings, request->inputs[0].rows);
}

static void ask_r(glm_block *data, const double *eta) {
  data->from_r = matrix_new(data->block.n_rows, N_TERMS);
  current.host->family(data->block.data->subject, eta, data->block.n_rows, N_TERMS,
                       data->from_r.data);
}

/* A row without weight counts for nothing, even if its mean is not valid. */
static void apply_prior_weights(const double *root, family_rows *rows) {
  for (int k = 0; k < N_TERMS; k++) {
    double *term = rows->term[k];
    for (int i = 0; i < rows->count; i++) {
      term[i] = root[i] == 0 ? 0 : term[i] * root[i] * root[i];
    }
  }
}

/* For at most FAMILY_STRIP rows from `first` on, whose x'b is `product`. */
static void strip_terms(const glm_block *data, int first, int count, const double *product,
                        family_rows *rows) {
  rows->count = count;
  if (is_compiled(data->family)) {
    double given[2 * FAMILY_STRIP];
    const view responses = view_rows(&data->responses, first, count);
    view_fill(&responses, matrix_at(given, count, responses.n_cols));
    memcpy(rows->y, given, count * sizeof(double));
    memcpy(rows->eta, product, count * sizeof(double));
    if (data->family->has_offset) {
      axpy(count, 1, given + count, rows->eta);
    }
    family_terms(data->family, rows);
  } else {
    for (int k = 0; k < N_TERMS; k++) {
      memcpy(rows->term[k], column(data->from_r, k) + first, count * sizeof(double));
    }
  }
  if (data->block.row_scale) {
    apply_prior_weights(data->block.row_scale + data->block.first_row + first, rows);
  }
}

static void replace_by_scores(const void *context, int first, int count, double *t,
                              double *totals) {
  family_rows rows;
  for (int top = 0; top < count; top += rows.count) {
    strip_terms(context, first + top, block_length(count, FAMILY_STRIP, top), t + top, &rows);
    double deviance = 0;
    double weight = 0;
    double signal = 0;
    SIMD_SUM(deviance, weight, signal)
    for (int i = 0; i < rows.count; i++) {
      deviance += rows.term[TERM_DEVIANCE][i];
      weight += rows.term[TERM_WEIGHT][i];
      signal += rows.term[TERM_WEIGHT][i] * t[top + i] * t[top + i];
      t[top + i] = rows.term[TERM_SCORE][i];
    }
    totals[TOTAL_DEVIANCE] += deviance;
    totals[TOTAL_WEIGHT] += weight;
    totals[TOTAL_SIGNAL] += signal;
  }
}

static void add_to_score(const view *block, const pass *request, matrix sum) {
  glm_block data = open_block(block, request);
  if (is_compiled(data.family)) {
    view_sweep(&data.x, request->inputs[0], replace_by_scores, &data, N_TOTALS, sum.data);
    return;
  }
  const matrix t = matrix_new(block->n_rows, 1);
  const matrix score = matrix_new(data.x.n_cols, 1);
  view_multiply(&data.x, request->inputs[0], t);
  ask_r(&data, t.data);
  replace_by_scores(&data, 0, t.rows, t.data, sum.data + score.rows);
  view_crossprod(&data.x, t, score);
  matrix_add(1, score, sum);
}

const verb score_verb = {"score", add_to_score, NULL};

static pass family_pass(const verb *action, const glm_family *family, matrix b) {
  return (pass){action, family, sizeof *family, {b}};
}

loss_value run_score_pass(const verb *action, const loss *self, const design *data, matrix b) {
  const pass request = family_pass(action, self->settings, b);
  const matrix sum = design_run(data, &request, b.rows + N_TOTALS, 1);
  const double *totals = sum.data + b.rows;
  return (loss_value){matrix_rows(sum, 0, b.rows),
                      matrix_is_finite(sum) ? totals[TOTAL_DEVIANCE] : (double)INFINITY,
                      totals[TOTAL_WEIGHT], totals[TOTAL_SIGNAL]};
}

static loss_value evaluate(const loss *self, const design *data, matrix b) {
  return run_score_pass(&score_verb, self, data, b);
}

/* Replaces each row's x'b in `t` by one of its terms. `scores` may be NULL. */
static void replace_by_term(glm_block *data, int term, double *t, double *scores) {
  enum { STRIPS_PER_TASK = 16, TASK = STRIPS_PER_TASK * FAMILY_STRIP };
  const int n = data->block.n_rows;
  const int threads = thread_count(20.0 * n);
  const work_mark mark = work_here();
  if (!is_compiled(data->family)) {
    ask_r(data, t);
  }
  PARALLEL(threads)
  for (int k = 0; k < block_count(n, TASK); k++) {
    const int end = k * TASK + block_length(n, TASK, k * TASK);
    family_rows rows;
    for (int first = k * TASK; first < end; first += rows.count) {
      strip_terms(data, first, block_length(end, FAMILY_STRIP, first), t + first, &rows);
      memcpy(t + first, rows.term[term], rows.count * sizeof(double));
      if (scores) {
        memcpy(scores + first, rows.term[TERM_SCORE], rows.count * sizeof(double));
      }
    }
  }
  work_release(mark);
}

void block_terms(const view *block, const glm_family *family, int term, double *t, double *scores) {
  glm_block data = block_of(block, family, 0);
  replace_by_term(&data, term, t, scores);
}

void block_root_weights(const view *block, const glm_family *family, double *t) {
  block_terms(block, family, TERM_WEIGHT, t, NULL);
  /* A mean on the very edge of the valid ones can round to the other side in this pass. */
  for (int i = 0; i < block->n_rows; i++) {
    t[i] = t[i] > 0 && isfinite(t[i]) ? sqrt(t[i]) : 0;
  }
}

static void write_root_weights(const view *block, const pass *request, matrix sum) {
  const glm_block data = open_block(block, request);
  view_multiply(&data.x, request->inputs[0], sum);
  block_root_weights(block, data.family, sum.data);
}

const verb working_weight_verb = {"working_weight", write_root_weights, NULL};

loss_hessian reweighted_by(const verb *action, const loss *self, const design *data, matrix b) {
  pass *request = work_alloc(1, sizeof(pass));
  *request = family_pass(action, self->settings, b);
  const design weighted = design_reweighted(data, request);
  return (loss_hessian){design_predictors(&weighted), data, b};
}

static loss_hessian hessian_at(const loss *self, const design *data, matrix b) {
  return reweighted_by(&working_weight_verb, self, data, b);
}

enum { AT_BEFORE, AT_PRESENT, AT_AFTER, N_PLACES };
enum {
  DRIFT_SINCE,
  DRIFT_LIGHT,
  DRIFT_HEAVY,
  DRIFT_REACH,
  DRIFT_CURVATURE,
  DRIFT_TRAVEL,
  N_DRIFTS
};

/* On the way to a mean of 0 or 1, a row's working residual stays above this under every link. */
static const double least_residual = 1e-3;

/* A weight that is not valid counts as an endless change. */
static void note_change(double present, double other, double *largest) {
  if (!(present <= *largest * other && other <= *largest * present)) {
    *largest = other > 0 ? fmax(present / other, other / present) : (double)INFINITY;
  }
}

static void add_to_drift(const view *block, const pass *request, matrix sum) {
  glm_block data = open_block(block, request);
  const double typical = request->inputs[1].data[0];
  const matrix weights = matrix_new(block->n_rows, N_PLACES);
  view_multiply(&data.x, request->inputs[0], weights);
  const matrix moves = matrix_clone(matrix_cols(weights, AT_AFTER, 1));
  matrix_add(-1, matrix_cols(weights, AT_PRESENT, 1), moves);
  const matrix scores = matrix_new(block->n_rows, 1);
  for (int place = 0; place < N_PLACES; place++) {
    replace_by_term(&data, TERM_WEIGHT, column(weights, place),
                    place == AT_PRESENT ? scores.data : NULL);
  }
  for (int i = 0; i < weights.rows; i++) {
    const double present = column(weights, AT_PRESENT)[i];
    const double after = column(weights, AT_AFTER)[i];
    if (present > 0) {
      const bool light = present < typical && after >= 0;
      note_change(present, column(weights, AT_BEFORE)[i], &sum.data[DRIFT_SINCE]);
      note_change(present, after, &sum.data[light ? DRIFT_LIGHT : DRIFT_HEAVY]);
      sum.data[DRIFT_CURVATURE] += present * moves.data[i] * moves.data[i];
      sum.data[DRIFT_TRAVEL] += moves.data[i] * moves.data[i];
      const double residual = scores.data[i] / present;
      if (fabs(residual) > least_residual && moves.data[i] / residual > sum.data[DRIFT_REACH]) {
        sum.data[DRIFT_REACH] = moves.data[i] / residual;
      }
    }
  }
}

static void merge_drifts(const pass *request, matrix part, matrix sum) {
  (void)request;
  for (int k = 0; k < DRIFT_CURVATURE; k++) {
    sum.data[k] = fmax(sum.data[k], part.data[k]);
  }
  sum.data[DRIFT_CURVATURE] += part.data[DRIFT_CURVATURE];
  sum.data[DRIFT_TRAVEL] += part.data[DRIFT_TRAVEL];
}

const verb drift_verb = {"drift", add_to_drift, merge_drifts};

static weight_drift drift(const loss *self, const design *data, matrix before, matrix b,
                          matrix after, double typical) {
  const work_mark mark = work_here();
  const matrix places = matrix_new(b.rows, N_PLACES);
  matrix_copy(before, matrix_cols(places, AT_BEFORE, 1));
  matrix_copy(b, matrix_cols(places, AT_PRESENT, 1));
  matrix_copy(after, matrix_cols(places, AT_AFTER, 1));
  pass request = family_pass(&drift_verb, self->settings, places);
  request.inputs[1] = matrix_at(&typical, 1, 1);
  const double *largest = design_run(data, &request, N_DRIFTS, 1).data;
  const weight_drift out = {largest[DRIFT_SINCE], largest[DRIFT_LIGHT],     largest[DRIFT_HEAVY],
                            largest[DRIFT_REACH], largest[DRIFT_CURVATURE], largest[DRIFT_TRAVEL]};
  work_release(mark);
  return out;
}

loss family_loss(const glm_family *family, bool by_score, double deviance_floor) {
  return (loss){.evaluate = evaluate,
                .hessian = hessian_at,
                .hessian_product = product_by_rows,
                .drift = drift,
                .settings = family,
                .has_fixed_weights = has_fixed_weights(family),
                .by_score = by_score,
                .deviance_floor = deviance_floor};
}
