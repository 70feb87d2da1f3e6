/* Least squares on sketches, with the covariance of its error. */
#include <math.h>
#include <string.h>

#include "solve/lm/least_squares.h"

/* A projection's rows behave as a sample from a normal linear model whose coefficients are the full
 * fit's, so the classical covariance applies. */
static void add_classical_error(const sketch *s, matrix residuals, double share, lsq_fit *fit) {
  const sketch_operator *op = &s->op;
  const double d = s->f.rank;
  const double plain = 1 / s->gain;
  const double shrink = finite_population_factor(op, d);
  const double to_full =
      plain * (op->method->order ? orthogonal_gain(op, d) : projection_gain(op, d));
  const matrix rss = gram(residuals, AS_IS);
  matrix_add(share * to_full, rss, fit->full_rss);
  matrix_add(share * share * shrink * plain * op->method->gain(op, d) / (op->size - d), rss,
             fit->error_scale);
  for (int c = 0; c < rss.cols; c++) {
    fit->excess_loss.data[c] +=
        share * share * shrink * to_full * column(rss, c)[c] * d / (op->size - d - 1);
  }
}

/* Sampled rows keep the data's unequal variances, so they need the HC3 sandwich estimator. It sums,
 * over the random rows, the squared change in the coefficients from leaving that row out. */
static void add_sandwich_error(const sketch *s, matrix residuals, double share, lsq_fit *fit) {
  const int d = s->f.n_cols;
  const int m = s->rows.rows - s->n_certain;
  const matrix whitened =
      matrix_transposed(factor_whiten_rows(&s->f, matrix_rows(s->rows, s->n_certain, m)));
  const matrix direction = factor_unwhiten(&s->f, whitened);
  const matrix changes = matrix_zeros(d * residuals.cols, m);
  for (int i = 0; i < m; i++) {
    const double hat = dot(whitened.rows, column(whitened, i), column(whitened, i));
    if (hat > 1 - 1e-8) {
      fit->n_pivotal++;
      continue;
    }
    for (int c = 0; c < residuals.cols; c++) {
      const double left_out = share * column(residuals, c)[s->n_certain + i] / (1 - hat);
      axpy(d, left_out, column(direction, i), column(changes, i) + (size_t)c * d);
      fit->excess_loss.data[c] += left_out * left_out * hat / s->gain;
    }
  }
  add_gram(changes, TRANSPOSED, fit->error_cov);
}

static lsq_fit empty_fit(const sketcher *source, int kept) {
  const int d = predictor_count(&source->data);
  const int k = source->data.n_responses;
  const bool sandwich = source->spec.method->draw != NULL;
  work_require(8.0 * source->spec.size * kept * (d + k) + (sandwich ? 8.0 * d * k * d * k : 0));
  const int scales = sandwich ? 0 : k;
  const int cells = sandwich ? d * k : 0;
  return (lsq_fit){.coefficients = matrix_zeros(d, k),
                   .order = work_ints(d),
                   .inverse = matrix_zeros(d, d),
                   .error_scale = matrix_zeros(scales, scales),
                   .error_cov = matrix_zeros(cells, cells),
                   .excess_loss = matrix_zeros(k, 1),
                   .full_rss = matrix_zeros(scales, scales),
                   .sums = matrix_zeros(source->spec.size, kept * (d + k)),
                   .strained = source->rows.strained,
                   .converged = true};
}

lsq_fit lsq_sketched(const sketcher *source, int members, int kept) {
  lsq_fit fit = empty_fit(source, members > 1 ? kept : 0);
  const double share = 1.0 / members;
  for (int member = 0; member < members; member++) {
    report_progress("Averaging fits", member, members);
    const work_mark mark = work_here();
    const sketch s = sketcher_draw(source, member);
    const size_t order_size = s.f.n_cols * sizeof(int);
    if (member > 0 && (s.f.rank != fit.rank || memcmp(fit.order, s.f.order, order_size) != 0)) {
      fail("status_rank_unclear", 0, 0);
    }
    memcpy(fit.order, s.f.order, order_size);
    fit.rank = s.f.rank;
    fit.n_certain = s.n_certain;

    const matrix coefficients = factor_coefficients(&s.f);
    const matrix residuals = refine_on_rows(&s.f, s.rows, coefficients);
    matrix_add(share, coefficients, fit.coefficients);
    matrix_add(share / remaining_gain(source, &s), factor_inverse(&s.f), fit.inverse);
    if (fit.error_cov.rows > 0) {
      add_sandwich_error(&s, residuals, share, &fit);
    } else {
      add_classical_error(&s, residuals, share, &fit);
    }
    if (members == 1) {
      matrix_scale(1 / s.op.scale, s.rows);
      fit.sums = s.rows; /* saves a copy, whose fresh pages cost more than the solve */
      break;
    }
    if (member < kept) {
      matrix_add(1 / s.op.scale, s.rows, matrix_cols(fit.sums, member * s.rows.cols, s.rows.cols));
    }
    work_release(mark);
  }
  matrix_symmetrize(fit.error_cov);
  return fit;
}
