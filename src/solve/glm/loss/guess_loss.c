#include "solve/glm/loss/guess_loss.h"

static void read_guesses(const view *block, const glm_family *family, matrix out) {
  const view plain = view_unweighted(block);
  const view guesses = view_cols(&plain, plain.n_cols - 2 - family->has_offset, 1);
  view_fill(&guesses, out);
}

static void add_to_guess_score(const view *block, const pass *request, matrix sum) {
  const matrix b = request->inputs[0];
  const view plain = view_unweighted(block);
  const view x = view_cols(&plain, 0, b.rows);
  const matrix guess = matrix_new(x.n_rows, 1);
  const matrix fitted = matrix_new(x.n_rows, 1);
  const matrix score = matrix_new(x.n_rows, 1);
  read_guesses(block, request->settings, guess);
  view_multiply(&x, b, fitted);
  double *weight = matrix_clone(guess).data;
  block_terms(block, request->settings, TERM_WEIGHT, weight, score.data);
  double totals[N_TOTALS] = {0};
  for (int i = 0; i < x.n_rows; i++) {
    score.data[i] += weight[i] * (guess.data[i] - fitted.data[i]);
    totals[TOTAL_DEVIANCE] += weight[i] > 0 ? score.data[i] * (score.data[i] / weight[i]) : 0;
    totals[TOTAL_WEIGHT] += weight[i];
    totals[TOTAL_SIGNAL] += weight[i] * fitted.data[i] * fitted.data[i];
  }
  const matrix back = matrix_new(b.rows, 1);
  view_crossprod(&x, score, back);
  matrix_add(1, back, sum);
  axpy(N_TOTALS, 1, totals, sum.data + b.rows);
}

const verb guess_score_verb = {"guess_score", add_to_guess_score, NULL};

static void write_guess_weights(const view *block, const pass *request, matrix sum) {
  read_guesses(block, request->settings, sum);
  block_root_weights(block, request->settings, sum.data);
}

const verb guess_weight_verb = {"guess_weight", write_guess_weights, NULL};

static loss_value evaluate(const loss *self, const design *data, matrix b) {
  return run_score_pass(&guess_score_verb, self, data, b);
}

static loss_hessian hessian_at(const loss *self, const design *data, matrix b) {
  return reweighted_by(&guess_weight_verb, self, data, b);
}

loss guess_loss(const glm_family *family) {
  return (loss){.evaluate = evaluate,
                .hessian = hessian_at,
                .hessian_product = product_by_rows,
                .settings = family,
                .has_fixed_weights = true};
}
