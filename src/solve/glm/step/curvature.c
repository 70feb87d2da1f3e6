/* Why a block: the indicators of a factor add up to the intercept, so each factor gives H a
 * direction in which only the penalty curves. A diagonal misjudges that direction by the count of a
 * level over lambda. The frequent levels cause most of this, and they are few. */
#include "solve/glm/step/curvature.h"

#include <math.h>
#include <stdlib.h>

#include "design/passes.h"
#include "linalg/lapack.h"

/* As a share of the diagonal: a little above the rounding errors of a Gram matrix. */
static const double least_damping = 1e-12;
enum { MAX_DAMPINGS = 8 }; /* each 100 times the last, so that the last swamps the matrix */

/* The result is one column: the diagonal, then the upper triangle of the listed columns' block. */
static void add_to_curvature(const view *block, const pass *request, matrix sum) {
  const matrix listed = request->inputs[0];
  const view by_columns = view_transposed(block);
  double *squares = work_doubles(block->n_cols);
  view_row_squares(&by_columns, squares);
  axpy(block->n_cols, 1, squares, sum.data);
  int *columns = work_ints(listed.rows);
  for (int k = 0; k < listed.rows; k++) {
    columns[k] = (int)listed.data[k];
  }
  view_add_gram_among(block, columns,
                      matrix_at(sum.data + block->n_cols, listed.rows, listed.rows));
}

const verb curvature_verb = {"curvature", add_to_curvature, NULL};

static void measure_block(const curvature *c, const design *a, int size) {
  const matrix listed = matrix_new(size, 1);
  for (int k = 0; k < size; k++) {
    listed.data[k] = c->columns[k];
  }
  const pass request = {.verb = &curvature_verb, .inputs = {listed}};
  const matrix sum = design_run(a, &request, a->n_cols + size * size, 1);
  matrix_copy(matrix_rows(sum, 0, a->n_cols), c->diagonal);
  matrix_copy(matrix_at(sum.data + a->n_cols, size, size), c->gram);
}

static void note_measurement(curvature *c, const objective *f, const point *at) {
  matrix_symmetrize(c->gram);
  if (!matrix_is_finite(c->gram) || !matrix_is_finite(c->diagonal)) {
    fail("status_overflow", 0, 0);
  }
  c->measured_for = f->loss;
  matrix_copy(matrix_rows(at->b, 0, c->measured_at.rows), c->measured_at);
  c->n_measurements++;
  c->n_products = 0;
  c->lambda = NAN;
}

void curvature_set_gram(curvature *c, const objective *f, matrix gram, const point *at) {
  matrix_copy(gram, c->gram);
  for (int j = 0; j < c->gram.rows; j++) {
    c->diagonal.data[j] = column(c->gram, j)[j];
  }
  note_measurement(c, f, at);
}

void curvature_measure(curvature *c, const objective *f, const design *a, const point *at) {
  const work_mark mark = work_here();
  if (is_whole(c)) {
    curvature_set_gram(c, f, design_upper_gram(a), at);
  } else {
    measure_block(c, a, c->gram.rows);
    note_measurement(c, f, at);
  }
  work_release(mark);
}

typedef struct {
  float claim; /* rounded, so that equal columns tie however their sums were ordered */
  int column;
} candidate;

static int by_column(const void *a, const void *b) {
  return ((const candidate *)a)->column - ((const candidate *)b)->column;
}

static int by_claim(const void *a, const void *b) {
  const float first = ((const candidate *)a)->claim;
  const float second = ((const candidate *)b)->claim;
  return first == second ? by_column(a, b) : first > second ? -1 : 1;
}

/* By curvature over penalty. Standardising would make all columns look alike, so it is undone. */
static void pick_columns(const curvature *c, const objective *f) {
  const int d = c->diagonal.rows;
  candidate *all = work_alloc(d, sizeof(candidate));
  for (int j = 0; j < d; j++) {
    const double scale = f->data.scale.data[j];
    const double penalised = scale * scale * shape_diagonal(f, j);
    const double squares = c->diagonal.data[j];
    const double claim = squares > 0 ? log(squares) - log(penalised) : -HUGE_VAL;
    all[j] = (candidate){(float)claim, j};
  }
  qsort(all, d, sizeof(candidate), by_claim);
  qsort(all, c->gram.rows, sizeof(candidate), by_column);
  for (int k = 0; k < c->gram.rows; k++) {
    c->columns[k] = all[k].column;
  }
}

curvature curvature_new(int n_cols, int size, bool is_low_rank) {
  work_require(4 * 8.0 * size * size);
  const curvature c = {.is_low_rank = is_low_rank,
                       .columns = work_ints(size),
                       .gram = matrix_new(size, size),
                       .diagonal = matrix_new(n_cols, 1),
                       .measured_at = matrix_new(n_cols, 1),
                       .n_products = INFINITY,
                       .root = matrix_new(size, size),
                       .reciprocal = matrix_new(n_cols, 1)};
  for (int k = 0; k < size; k++) {
    c.columns[k] = k;
  }
  return c;
}

void curvature_pick_block(const curvature *c, const objective *f, const point *at) {
  const work_mark mark = work_here();
  const loss_hessian h = objective_hessian(f, at);
  measure_block(c, &h.rows, 0);
  pick_columns(c, f);
  work_release(mark);
}

bool has_same_weights(const curvature *c, const objective *f, const point *at) {
  bool same = c->measured_for == f->loss;
  for (int j = 0; same && !f->loss->has_fixed_weights && j < c->measured_at.rows; j++) {
    same = at->b.data[j] == c->measured_at.data[j];
  }
  return same;
}

matrix curvature_block(const curvature *c, const objective *f) {
  const matrix h = matrix_clone(c->gram);
  if (f->shape.cols > 1) {
    matrix_add(f->ridge.lambda, f->shape, h);
    return h;
  }
  for (int k = 0; k < h.rows; k++) {
    column(h, k)[k] += f->ridge.lambda * f->shape.data[c->columns[k]];
  }
  return h;
}

matrix damped_root(matrix h, const int *columns, int count) {
  const matrix root = matrix_new(count, count);
  for (int attempt = 0; attempt < MAX_DAMPINGS; attempt++) {
    const double damping = least_damping * pow(100, attempt);
    for (int k = 0; k < count; k++) {
      const double *from = column(h, columns ? columns[k] : k);
      double *to = column(root, k);
      for (int i = 0; i <= k; i++) {
        to[i] = from[columns ? columns[i] : i];
      }
      to[k] = to[k] > 0 ? to[k] * (1 + damping) : 1;
    }
    if (count == 0 || cholesky(root)) {
      return root;
    }
  }
  fail("status_overflow", 0, 0);
}

void curvature_factor(curvature *c, const objective *f) {
  const work_mark mark = work_here();
  if (c->lambda != f->ridge.lambda) {
    c->lambda = f->ridge.lambda;
    matrix_copy(damped_root(curvature_block(c, f), NULL, c->gram.rows), c->root);
    for (int j = 0; j < c->diagonal.rows; j++) {
      const double own = c->lambda * shape_diagonal(f, j);
      const double entry = c->is_low_rank && own > 0 ? own : own + c->diagonal.data[j];
      c->reciprocal.data[j] = entry > 0 ? 1 / entry : 0;
    }
  }
  work_release(mark);
}

void solve_rows(matrix root, const int *rows, matrix g, matrix out) {
  const work_mark mark = work_here();
  const matrix part = matrix_new(root.rows, g.cols);
  for (int k = 0; k < g.cols; k++) {
    for (int i = 0; i < part.rows; i++) {
      column(part, k)[i] = column(g, k)[rows[i]];
    }
  }
  solve_left(root, TRANSPOSED, part);
  solve_left(root, AS_IS, part);
  for (int k = 0; k < g.cols; k++) {
    for (int i = 0; i < part.rows; i++) {
      column(out, k)[rows[i]] = column(part, k)[i];
    }
  }
  work_release(mark);
}

void curvature_solve(const curvature *c, matrix g, matrix out) {
  const int threads = thread_count((double)cell_count(g));
  PARALLEL(threads)
  for (int k = 0; k < g.cols; k++) {
    kernels()->affine(column(g, k), 0, 1, c->reciprocal.data, g.rows, column(out, k));
  }
  solve_rows(c->root, c->columns, g, out);
}

matrix curvature_inverse(const curvature *c, const objective *f, matrix b, double *dimension) {
  int *free = work_ints(c->gram.rows);
  const int n_free = box_interior(f->bounds, matrix_rows(b, 0, c->gram.rows), free);
  const matrix inverse = damped_root(curvature_block(c, f), free, n_free);
  if (n_free > 0) {
    cholesky_inverse(inverse);
  }
  *dimension = 0;
  for (int k = 0; k < n_free; k++) {
    for (int i = 0; i < n_free; i++) {
      *dimension += column(inverse, k)[i] * column(c->gram, free[k])[free[i]];
    }
  }
  return inverse;
}
