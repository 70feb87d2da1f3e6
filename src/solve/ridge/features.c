#include "solve/ridge/features.h"

#include <math.h>

#include "design/view/sparse.h"

/* A panel at a time, so that few vectors as long as a row of A exist at once. */
void features_multiply(const ridge_features *z, matrix c, matrix out) {
  if (!z->op && !z->entries) {
    view_multiply(&z->a, c, out);
    return;
  }
  for (int first = 0; first < c.cols; first += PANEL) {
    const work_mark mark = work_here();
    const matrix part = matrix_cols(c, first, block_length(c.cols, PANEL, first));
    const matrix b = z->op ? operator_adjoint(z->op, part, 0, z->a.n_cols)
                           : matrix_zeros(z->a.n_cols, part.cols);
    if (z->entries) {
      entries_add_adjoint(z->entries, part, b);
    }
    view_multiply(&z->a, b, matrix_cols(out, first, part.cols));
    work_release(mark);
  }
}

void features_crossprod(const ridge_features *z, matrix u, matrix out) {
  if (!z->op && !z->entries) {
    view_crossprod(&z->a, u, out);
    return;
  }
  matrix_clear(out);
  for (int first = 0; first < u.cols; first += PANEL) {
    const work_mark mark = work_here();
    const matrix b = matrix_new(z->a.n_cols, block_length(u.cols, PANEL, first));
    view_crossprod(&z->a, matrix_cols(u, first, b.cols), b);
    const view unsketched = view_of_matrix(b);
    if (z->entries) {
      view_add_entries(&unsketched, z->entries, matrix_cols(out, first, b.cols));
    } else {
      operator_add(z->op, &unsketched, matrix_cols(out, first, b.cols));
    }
    work_release(mark);
  }
}

static int entries_per_column(const sketch_operator *op) {
  return op->method->list(op, 0, 1).count;
}

feature_source feature_source_of(const ridge_problem *problem, const sketch_spec *spec,
                                 bool iterative) {
  feature_source source = {.problem = problem, .sketched = spec != NULL, .iterative = iterative};
  if (spec) {
    /* Ridge leverage scores at this penalty sum to at most half of the size. */
    sketch_spec of_columns = *spec;
    of_columns.ridge.lambda = 2 * problem->total_squares / spec->size;
    const view columns = view_transposed(&problem->x);
    const design data = design_of_view(&columns, 0);
    source.sketches = sketcher_prepare(&data, &of_columns, NULL);
  }
  return source;
}

const sketch_operator *member_operator(const feature_source *source, int member) {
  const ridge_problem *problem = source->problem;
  const int p = problem->x.n_cols;
  sketch_operator *op = work_alloc(1, sizeof(sketch_operator));
  if (source->sketched) {
    *op = sketcher_operator(&source->sketches, member);
    return op;
  }
  if (problem->n_varying > p / 2) {
    return NULL;
  }
  int *varying = work_ints(problem->n_varying);
  for (int j = 0, count = 0; j < p; j++) {
    if (problem->scale.data[j] != 0) {
      varying[count++] = j;
    }
  }
  *op = (sketch_operator){.method = &uniform_method,
                          .size = problem->n_varying,
                          .n = p,
                          .scale = 1,
                          .entries = entries_selecting(varying, NULL, problem->n_varying)};
  return op;
}

static void append_placed(const entry_list *from, const int *place, entry_list *out) {
  for (int e = 0; e < from->count; e++) {
    if (place[from->row[e]] >= 0) {
      out->row[out->count] = place[from->row[e]];
      out->target[out->count] = from->target[e];
      out->value[out->count++] = from->value[e];
    }
  }
}

/* A sparse operator is drawn once for all products, and only where the data have something: most
 * columns of hashed features are empty. */
static ridge_features listed_features(const view *x, const sketch_operator *op) {
  enum { BLOCK = 1 << 16 };
  int *place = work_ints(x->n_cols);
  const view a = view_without_empty_columns(x, place);
  entry_list *s = work_alloc(1, sizeof(entry_list));
  *s = entry_list_new(op->method->list ? (size_t)entries_per_column(op) * a.n_cols
                                       : (size_t)op->entries.count);
  s->count = 0;
  append_placed(&op->entries, place, s);
  for (int k = 0; op->method->list && k < block_count(op->n, BLOCK); k++) {
    const work_mark mark = work_here();
    const int first = k * BLOCK;
    const entry_list block = op->method->list(op, first, block_length(op->n, BLOCK, first));
    append_placed(&block, place + first, s);
    work_release(mark);
  }
  return (ridge_features){.a = a, .count = op->size, .entries = s};
}

static bool is_sparse_operator(const sketch_operator *op) {
  return op->method->list || op->method->draw;
}

static bool should_store(const feature_source *source, const sketch_operator *op) {
  const view *x = &source->problem->x;
  const double cells = (double)x->n_rows * op->size;
  if (!source->iterative) {
    return source->sketched || x->n_rows >= op->size;
  }
  return 8 * cells < current.max_memory / 4 && (!is_sparse_operator(op) || cells < view_cost(x));
}

ridge_features member_features(const feature_source *source, const sketch_operator *op) {
  const view *x = &source->problem->x;
  if (!op) {
    return (ridge_features){.a = *x, .count = x->n_cols};
  }
  if (should_store(source, op)) {
    const view columns = view_transposed(x);
    return (ridge_features){.a = view_of_matrix(operator_apply(op, &columns)), .count = op->size};
  }
  return is_sparse_operator(op) ? listed_features(x, op)
                                : (ridge_features){.a = *x, .count = op->size, .op = op};
}
