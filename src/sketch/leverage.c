/* Leverage scores in about the time of a few passes (Drineas, Magdon-Ismail, Mahoney and
 * Woodruff 2012). With R'R the debiased Gram matrix of a sketch, the score of a row x is near |x
 * R^-1|^2. For many columns, R^-1 is first multiplied by a few random directions, the probe,
 * which keep that norm on average. Data with hardly more rows than the sketch are factored
 * exactly. */
#include "sketch/leverage.h"

#include <math.h>

#include "linalg/lapack.h"
#include "sketch/debias.h"

enum {
  ROWS_PER_COLUMN = 12, /* of the sketch that R comes from */
  /* This many rows cost next to nothing, and make the scores more accurate when there are few
   * columns. */
  MIN_ROWS = 1024,
  PROBE_COLUMNS = 64 /* a score then has a relative error of at most sqrt(2 / 64) */
};

/* The scores depend on X only through XX'. So a wide X can be replaced by a narrower matrix L with
 * LL' = XX'. */
static design narrowed(const design *x) {
  if (is_streamed(x) || view_height(&x->memory) >= x->n_cols) {
    return *x;
  }
  const view flipped = view_transposed(&x->memory);
  const design tall = design_of_view(&flipped, 0);
  const factor f = factor_design(&tall, NO_PENALTY, EIGHT_DIGITS);
  const view narrow = view_of_matrix(matrix_transposed(factor_root(&f)));
  return design_of_view(&narrow, 0);
}

/* Random orthonormal columns, scaled to keep squared norms on average. */
static matrix thin_matrix(int rows, int columns, random_key key) {
  const matrix g = matrix_new(rows, columns);
  random_stream stream;
  stream_start(&stream, key, 0);
  random_normals(&stream, cell_count(g), g.data);
  qr_basis(g);
  matrix_scale(sqrt((double)rows / columns), g);
  return g;
}

void leverage_set_probe(leverage_model *model, int columns, random_key key) {
  const int rank = model->f.rank;
  model->thin = !model->exact && rank > columns;
  model->probe = factor_unwhiten(&model->f, model->thin ? thin_matrix(rank, columns, key)
                                                        : matrix_identity(rank));
}

leverage_model leverage_prepare(const design *data, penalty ridge, bool exact, random_key key) {
  const design x = design_predictors(data);
  leverage_model model = {.scored = ridge.n_free > 0 ? x : narrowed(&x)};
  const int d = model.scored.n_cols;
  const double size = fmax((double)ROWS_PER_COLUMN * d, MIN_ROWS);
  const sketch_operator op = {
      .method = &sparse_sign_method, .size = (int)size, .scale = 1, .key = key_split(key, 0)};
  matrix sketched = {0};
  if (!exact && (x.counts->rows < 0 || x.counts->rows > 2 * size)) {
    work_require(8 * size * d);
    sketched = design_project(&x, &op, 1);
  }
  /* Only now are the rows of a streamed design known. */
  model.exact = exact || x.counts->rows <= 2 * size;
  if (model.exact) {
    model.f = factor_design(&model.scored, ridge, EIGHT_DIGITS);
    model.dimension = factor_dimension(&model.f, ridge);
  } else {
    const debiased_factor estimate = factor_debiased(&op, sketched, d, ridge);
    model.f = estimate.f;
    model.dimension = estimate.dimension;
  }
  leverage_set_probe(&model, PROBE_COLUMNS, key_split(key, 1));
  return model;
}

static void row_squares(matrix a, double *out) {
  matrix_clear(matrix_at(out, a.rows, 1));
  for (int c = 0; c < a.cols; c++) {
    const double *x = column(a, c);
    SIMD
    for (int i = 0; i < a.rows; i++) {
      out[i] += x[i] * x[i];
    }
  }
}

/* Dense rows go in strips whose product stays in the cache. Sparse strips are longer, because each
 * strip must search every column for its first entry. */
void probe_scores(const view *block, matrix probe, double *out) {
  enum { DENSE_CELLS = 1 << 17, SPARSE_CELLS = 1 << 21, SHORTEST_STRIP = 1024 };
  const work_mark mark = work_here();
  const int height = view_height(block);
  const int cells = view_is_sparse(block) ? SPARSE_CELLS : DENSE_CELLS;
  const int rows =
      max_int(min_int(height, max_int(cells / max_int(probe.cols, 1), SHORTEST_STRIP)), 1);
  const matrix scratch = matrix_new(rows, probe.cols);
  for (int k = 0; k < block_count(height, rows); k++) {
    const int first = k * rows;
    const view part = view_rows(block, first, block_length(height, rows, first));
    const matrix probed = matrix_rows(scratch, 0, view_height(&part));
    view_multiply(&part, probe, probed);
    row_squares(probed, out + first);
    checkpoint();
  }
  work_release(mark);
}

void refined_scores(const leverage_model *model, matrix rows, double *out) {
  const work_mark mark = work_here();
  row_squares(factor_whiten_rows(&model->f, rows), out);
  work_release(mark);
}

/* Rescaling can push more scores over 1, so it repeats; each round caps at least one more. */
void leverage_scores(const leverage_model *model, double *out) {
  const int n = view_height(&model->scored.memory);
  probe_scores(&model->scored.memory, model->probe, out);
  for (bool capped_more = true; capped_more;) {
    double capped = 0;
    double rest = 0;
    for (int i = 0; i < n; i++) {
      out[i] = out[i] < 1 ? out[i] : 1;
      capped += out[i] == 1;
      rest += out[i] < 1 ? out[i] : 0;
    }
    const double room = model->dimension - capped;
    const double stretch = model->exact || rest == 0 || room <= 0 ? 1 : room / rest;
    capped_more = false;
    for (int i = 0; i < n; i++) {
      out[i] *= out[i] < 1 ? stretch : 1;
      capped_more |= out[i] > 1;
    }
  }
}
