/* A draw is sketched, factored, debiased, and then checked: a column that is aliased in the
 * sketch but not in the data has been lost, as a rare level is by a sample. The theory of
 * debiasing conditions on a full rank, so such a draw is replaced by one from the next random
 * stream. The call fails after MAX_ATTEMPTS, or at once for plain sampling. */
#include "sketch/sketcher.h"

#include <math.h>

#include "design/passes.h"
#include "sketch/debias.h"
#include "sketch/sampling.h"

/* If half of all draws lose a column, a call fails once in a million. */
enum { MAX_ATTEMPTS = 20 };

sketcher sketcher_prepare(const design *data, const sketch_spec *spec,
                          const leverage_model *known) {
  sketcher source = {.data = *data, .spec = *spec};
  if (is_streamed(data) && (!spec->method->streams || spec->prob)) {
    fail("status_cannot_stream", 0, 0);
  }
  if (spec->method->order && spec->size > spec->method->order(view_height(&data->memory))) {
    fail("status_size_above_rows", spec->size, view_height(&data->memory));
  }
  if (spec->method->draw) {
    source.rows = distribution_prepare(data, spec, known);
  }
  return source;
}

static sketch_operator blank_operator(const sketcher *source, int member, int attempt) {
  const sketch_spec *spec = &source->spec;
  return (sketch_operator){.method = spec->method,
                           .size = spec->size,
                           .n = is_streamed(&source->data) ? 0 : view_height(&source->data.memory),
                           .nnz = spec->nnz,
                           .scale = 1,
                           .key = member_key(spec->key, member, attempt)};
}

void sketcher_read_ahead(sketcher *source, int members) {
  if (is_streamed(&source->data) && !source->spec.method->draw) {
    sketch_operator *ops = work_alloc(members, sizeof(sketch_operator));
    for (int k = 0; k < members; k++) {
      ops[k] = blank_operator(source, k, 0);
    }
    source->ahead = design_project(&source->data, ops, members);
  }
}

/* Everything but the factor and a scalar gain. */
static sketch draw_rows(const sketcher *source, int member, int attempt) {
  const design *data = &source->data;
  sketch out = {.op = blank_operator(source, member, attempt), .gain = 1};
  if (is_sampling(out.op.method)) {
    const weighted_sample drawn =
        draw_weighted_rows(&source->rows, out.op.size, out.op.key, source->spec.debias, true);
    out.rows = drawn.sample.rows;
    out.n_certain = drawn.sample.n_certain;
    out.gain = drawn.gain;
    if (!is_streamed(data)) {
      out.op.entries = entries_of_sample(drawn.sample.id, drawn.weight, out.op.size);
    }
  } else if (attempt == 0 && (double)member * data->n_cols < source->ahead.cols) {
    out.rows = matrix_clone(matrix_cols(source->ahead, member * data->n_cols, data->n_cols));
  } else if (source->room.rows > 0 && !out.op.method->draw) {
    out.rows = source->room;
    matrix_clear_fresh(out.rows);
    operator_add(&out.op, &data->memory, out.rows);
  } else {
    if (out.op.method->draw) {
      out.op.method->draw(&source->rows, &out.op);
    }
    out.rows = design_project(data, &out.op, 1);
  }
  return out;
}

static void add_factor(const sketcher *source, sketch *s) {
  const int d = predictor_count(&source->data);
  if (!source->spec.debias || is_sampling(s->op.method)) {
    s->f = factor_rows(s->rows, gram(s->rows, AS_IS), d, source->spec.ridge);
    return;
  }
  const debiased_factor debiased = factor_debiased(&s->op, s->rows, d, source->spec.ridge);
  s->f = debiased.f;
  s->gain = debiased.gain;
  s->op.scale = sqrt(s->gain);
  matrix_scale(s->op.scale, s->rows);
}

/* A column that is aliased in the sketch but not in the data, or -1. */
static int lost_column(const design *data, const sketch *s) {
  if (s->f.rank == s->f.n_cols) {
    return -1;
  }
  const design x = design_predictors(data);
  const matrix leftover = design_product_gram(&x, factor_null_space(&s->f));
  for (int c = 0; c < leftover.cols; c++) {
    const int j = s->f.order[s->f.rank + c];
    if (sqrt(column(leftover, c)[c]) >
        10 * ALIAS_TOLERANCE * norm(s->rows.rows, column(s->rows, j))) {
      return j;
    }
  }
  return -1;
}

sketch sketcher_draw(const sketcher *source, int member) {
  const bool plain_sampling = is_sampling(source->spec.method) && !source->spec.debias;
  for (int attempt = 0;; attempt++) {
    const work_mark mark = work_here();
    sketch s = draw_rows(source, member, attempt);
    add_factor(source, &s);
    const int lost = lost_column(&source->data, &s);
    if (lost < 0) {
      return s;
    }
    if (s.f.rank >= s.op.size) {
      fail("status_size_below_rank", s.op.size, s.f.rank);
    }
    if (plain_sampling || attempt + 1 == MAX_ATTEMPTS) {
      fail_on(design_subject(&source->data), "status_column_lost", lost + 1, plain_sampling);
    }
    work_release(mark);
  }
}

sketch_operator sketcher_operator(const sketcher *source, int member) {
  if (source->spec.debias) {
    return sketcher_draw(source, member).op;
  }
  sketch_operator op = blank_operator(source, member, 0);
  if (op.method->draw) {
    op.method->draw(&source->rows, &op);
  }
  return op;
}

matrix sketcher_rows(const sketcher *source, int member) {
  return (source->spec.debias ? sketcher_draw(source, member) : draw_rows(source, member, 0)).rows;
}
