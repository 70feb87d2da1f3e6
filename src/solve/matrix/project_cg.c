/* Projections on fixed blocks of rows, averaged, and accelerated by conjugate gradients. The steps
 * from x to all blocks B add up to A'W(b - A x), where W sums the inverses of the B B'. So they
 * lead to the solution of A'W A x = A'W b, whose matrix is a sum of projections and well
 * conditioned.
 *
 * If A has k large singular values, each block uses up k of its dimensions on them. With a single
 * partition of the rows into blocks, some directions would then be seen by no block. So a few
 * different partitions are used together. */
#include <math.h>

#include "design/view/by_rows.h"
#include "solve/matrix/project.h"

/* Once the squared gradient is below this share of its first value, only rounding error is left. */
static const double least_gradient = 1e-30;

typedef struct {
  int *rows;      /* a permutation; each run of factors.rows is a block */
  matrix factors; /* the Cholesky factor of each B B', side by side */
} partition;

static matrix block_factor(const partition *blocks, int first) {
  const int count = block_length(blocks->factors.cols, blocks->factors.rows, first);
  return matrix_rows(matrix_cols(blocks->factors, first, count), 0, count);
}

static partition draw_partition(const row_reader *reader, int size, random_key key) {
  const int height = view_height(&reader->a);
  const partition blocks = {work_ints(height), matrix_zeros(size, height)};
  random_stream stream;
  stream_start(&stream, key, 0);
  random_permutation(&stream, height, height, blocks.rows);
  rows_add_grams(reader, blocks.rows, blocks.factors);
  view_check_result(&reader->a, blocks.factors);
  for (int k = 0; k < block_count(height, size); k++) {
    factor_block_gram(block_factor(&blocks, k * size));
  }
  return blocks;
}

/* out += W r, for the blocks of one partition. */
static void add_weighted(const partition *blocks, const double *r, double *out) {
  const work_mark mark = work_here();
  const matrix shuffled = matrix_new(blocks->factors.cols, 1);
  for (int i = 0; i < shuffled.rows; i++) {
    shuffled.data[i] = r[blocks->rows[i]];
  }
  for (int k = 0; k < block_count(shuffled.rows, blocks->factors.rows); k++) {
    const matrix upper = block_factor(blocks, k * blocks->factors.rows);
    solve_block_gram(upper, matrix_rows(shuffled, k * blocks->factors.rows, upper.rows));
  }
  for (int i = 0; i < shuffled.rows; i++) {
    out[blocks->rows[i]] += shuffled.data[i];
  }
  work_release(mark);
}

/* Every right-hand side has its own recurrence, and they share the passes over A. */
typedef struct {
  const partition *partitions;
  int n_partitions;
  matrix residual;  /* r = b - A x */
  matrix weighted;  /* W r */
  matrix direction; /* p */
  double *gradient; /* the squared norm of A'W r; 0 once a column is finished */
  double *least;    /* the gradient at which a column has nothing left to gain */
} recurrence;

static matrix weigh(const recurrence *cg, matrix r) {
  const matrix out = matrix_zeros(r.rows, r.cols);
  for (int k = 0; k < cg->n_partitions; k++) {
    for (int c = 0; c < r.cols; c++) {
      add_weighted(&cg->partitions[k], column(r, c), column(out, c));
    }
  }
  return out;
}

/* Turns the directions towards the summed projections. False if every column is finished. */
static bool turn(const projection_run *run, const recurrence *cg, bool afresh) {
  const matrix pull = matrix_new(run->x.rows, run->x.cols);
  view_crossprod(run->a, cg->weighted, pull);
  view_check_result(run->a, pull);
  bool any_open = false;
  for (int c = 0; c < pull.cols; c++) {
    const double gradient = dot(pull.rows, column(pull, c), column(pull, c));
    cg->least[c] = afresh ? least_gradient * gradient : cg->least[c];
    const bool open = (afresh || cg->gradient[c] > 0) && gradient > cg->least[c];
    matrix_scale(open && !afresh ? gradient / cg->gradient[c] : 0,
                 matrix_cols(cg->direction, c, 1));
    axpy(pull.rows, open, column(pull, c), column(cg->direction, c));
    cg->gradient[c] = open ? gradient : 0;
    any_open |= open;
  }
  return any_open;
}

/* The step that minimises r'W r. Its length is computed from r itself. The usual formula, from the
 * gradient, is equal in theory, but its rounding errors can make a converged run diverge. */
static void advance(const projection_run *run, const recurrence *cg) {
  const matrix image = matrix_new(run->b.rows, run->b.cols);
  view_multiply(run->a, cg->direction, image);
  const matrix weighted = weigh(cg, image);
  for (int c = 0; c < image.cols; c++) {
    const double curvature = dot(image.rows, column(image, c), column(weighted, c));
    const double slope = dot(image.rows, column(image, c), column(cg->weighted, c));
    const double step = curvature > 0 ? slope / curvature : 0;
    axpy(run->x.rows, step, column(cg->direction, c), column(run->x, c));
    axpy(image.rows, -step, column(image, c), column(cg->residual, c));
    axpy(image.rows, -step, column(weighted, c), column(cg->weighted, c));
  }
}

/* Runs until the updated residual meets the tolerance, or no column can gain any more. */
static void iterate(projection_run *run, const recurrence *cg) {
  const work_mark mark = work_here();
  matrix_copy(weigh(cg, cg->residual), cg->weighted);
  for (bool open = turn(run, cg, true);; open = turn(run, cg, false)) {
    advance(run, cg);
    work_release(mark);
    run->iter++;
    const double residual = largest_norm(cg->residual);
    if (!open || state_after(run, residual) != PROJECT_RUNNING) {
      return;
    }
    record_progress(run, residual);
  }
}

void run_accelerated(projection_run *run) {
  const sketch_spec *spec = &run->request->spec;
  const int height = run->b.rows;
  const int n_blocks = block_count(height, spec->size);
  const int count = n_blocks == 1 ? 1 : run->request->ensemble;
  const int even_size = block_count(height, n_blocks);
  work_require(8.0 * count * even_size * height);
  const row_reader reader = row_reader_of(run->a);
  partition *partitions = work_alloc(count, sizeof(partition));
  for (int k = 0; k < count; k++) {
    report_progress("Factoring blocks", k, count);
    partitions[k] = draw_partition(&reader, even_size, key_split(spec->key, k));
  }
  const recurrence cg = {.partitions = partitions,
                         .n_partitions = count,
                         .residual = run->residual,
                         .weighted = matrix_new(height, run->b.cols),
                         .direction = matrix_zeros(run->x.rows, run->x.cols),
                         .gradient = work_zeros(run->b.cols),
                         .least = work_zeros(run->b.cols)};
  /* The updated residual drifts from the true one. So the iteration restarts from the true
   * residual, for as long as that helps. */
  for (double before = INFINITY; run->state == PROJECT_RUNNING;) {
    iterate(run, &cg);
    const double residual = check_progress(run);
    if (run->state == PROJECT_RUNNING && residual > before / 2) {
      run->state = PROJECT_STALLED;
    }
    before = residual;
  }
}
