/* Sketch and project (Gower and Richtarik 2015): x moves to the nearest solution of S A x = S b,
 * for a fresh S in each step. One row drawn by its squared norm is the randomised Kaczmarz
 * method of Strohmer and Vershynin (2009). The residual is checked at growing intervals, and the
 * run ends when it is `tol` times the norm of b, or has stalled, as it does when the system has
 * no solution. project_cg.c has the accelerated form. */
#include "solve/matrix/project.h"

#include <math.h>

#include "design/view/by_rows.h"

/* Rows drawn, or cells gathered, at a time: a few megabytes. */
enum { MAX_BATCH = 1 << 20 };

/* A check of the residual reads all of A, so the gaps between checks grow with the run. They are a
 * quarter of the steps so far, until that reads the rows twice over, and at least a 32nd. */
static int steps_until_check(const projection_run *run) {
  const int size = run->request->spec.size;
  const double height = view_height(run->a);
  const double first = fmin(height, view_width(run->a)) / (2.0 * size);
  const double steps = fmin(fmax(run->iter / 4, first), fmax(2 * height / size, run->iter / 32));
  return (int)fmin(fmin(ceil(steps), MAX_BATCH), run->request->max_iter - run->iter);
}

/* Independent draws, in the order of drawing. */
static const int *draw_rows(const row_distribution *rows, int count, random_key key) {
  const row_sample sorted = distribution_draw(rows, count, key_split(key, 0), false);
  int *order = work_ints(count);
  random_stream stream;
  stream_start(&stream, key_split(key, 1), 0);
  random_permutation(&stream, count, count, order);
  for (int e = 0; e < count; e++) {
    order[e] = (int)sorted.id[order[e]];
  }
  return order;
}

/* x += B' (B B')^-1 (target - B x), which overwrites `target`. */
static void project_on_rows(const projection_run *run, matrix rows, matrix target) {
  const work_mark mark = work_here();
  const matrix upper = gram(rows, TRANSPOSED);
  view_check_result(run->a, upper);
  factor_block_gram(upper);
  add_product(-1, rows, AS_IS, run->x, AS_IS, target);
  solve_block_gram(upper, target);
  add_product(1, rows, TRANSPOSED, target, AS_IS, run->x);
  work_release(mark);
}

/* A row's weight does not change the equations that a sample stands for, so none is applied. */
static void project_on_samples(projection_run *run, const row_distribution *rows, int steps,
                               random_key key) {
  const int size = run->request->spec.size;
  const view b = view_of_matrix(run->b);
  const int at_once = max_int(MAX_BATCH / size / view_width(run->a), 1);
  const int drawn_at_once = max_int(MAX_BATCH / size, 1);
  for (int batch = 0; batch < block_count(steps, drawn_at_once); batch++) {
    const work_mark batch_mark = work_here();
    const int count = block_length(steps, drawn_at_once, batch * drawn_at_once);
    const int *drawn = draw_rows(rows, count * size, key_split(key, batch));
    for (int first = 0; first < count; first += at_once) {
      const work_mark mark = work_here();
      const int length = block_length(count, at_once, first) * size;
      const matrix gathered = view_gather(run->a, drawn + (size_t)first * size, length);
      const matrix targets = view_gather(&b, drawn + (size_t)first * size, length);
      for (int top = 0; top < length; top += size) {
        project_on_rows(run, matrix_rows(gathered, top, size), matrix_rows(targets, top, size));
      }
      work_release(mark);
      checkpoint();
    }
    work_release(batch_mark);
  }
}

static void project_on_sketches(projection_run *run, sketcher source, int steps, random_key key) {
  const view b = view_of_matrix(run->b);
  source.spec.key = key;
  for (int step = 0; step < steps; step++) {
    const work_mark mark = work_here();
    const sketch_operator op = sketcher_operator(&source, step);
    project_on_rows(run, operator_apply(&op, run->a), operator_apply(&op, &b));
    work_release(mark);
    checkpoint();
  }
}

static void run_fresh_sketches(projection_run *run) {
  const sketch_spec *spec = &run->request->spec;
  const design data = design_of_view(run->a, 0);
  const sketcher source = sketcher_prepare(&data, spec, NULL);
  const bool single_rows = is_sampling(spec->method) && spec->size == 1;
  const row_reader reader = single_rows ? row_reader_of(run->a) : (row_reader){.a = *run->a};
  const matrix squares = matrix_new(single_rows ? run->b.rows : 0, 1);
  if (single_rows) {
    view_row_squares(run->a, squares.data);
    view_check_result(run->a, squares);
  }
  for (uint32_t round = 0; run->state == PROJECT_RUNNING; round++) {
    const work_mark mark = work_here();
    const random_key key = key_split(spec->key, round);
    const int steps = steps_until_check(run);
    if (single_rows) {
      rows_project(&reader, draw_rows(&source.rows, steps, key), steps, squares.data, run->b,
                   run->x);
    } else if (is_sampling(spec->method)) {
      project_on_samples(run, &source.rows, steps, key);
    } else {
      project_on_sketches(run, source, steps, key);
    }
    work_release(mark);
    run->iter += steps;
    check_progress(run);
  }
}

projection_run solve_by_projection(const view *a, matrix b, const project_request *request) {
  double *lengths = work_doubles(b.cols);
  projection_run run = {.a = a,
                        .request = request,
                        .b = matrix_clone(b),
                        .x = matrix_zeros(view_width(a), b.cols),
                        .residual = matrix_new(b.rows, b.cols),
                        .trace = matrix_new(MAX_CHECKS, 2),
                        .best = INFINITY};
  for (int c = 0; c < b.cols; c++) {
    lengths[c] = norm(b.rows, column(b, c));
    for (int i = 0; lengths[c] > 0 && i < b.rows; i++) {
      column(run.b, c)[i] /= lengths[c];
    }
  }
  view_check_finite(a); /* a product with zeros need not read A */
  check_progress(&run);
  if (run.state == PROJECT_RUNNING && request->accelerated) {
    run_accelerated(&run);
  } else if (run.state == PROJECT_RUNNING) {
    run_fresh_sketches(&run);
  }
  for (int c = 0; c < b.cols; c++) {
    matrix_scale(lengths[c], matrix_cols(run.x, c, 1));
  }
  view_check_result(a, run.x);
  return run;
}
