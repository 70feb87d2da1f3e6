/* There are three routes to the triangular factor of a design, and each is tried only if the one
 * before it is not accurate enough: the Gram matrix in single precision, the same in double, and
 * Householder QR.
 *
 * With the columns scaled to unit length, an error e in the Gram matrix gives its inverse a
 * relative error of e divided by the least eigenvalue. A column whose mean is large beside its
 * spread, such as a timestamp, makes that eigenvalue small. So if there is an intercept, a rough
 * mean is first subtracted from the dense columns. Columns that seem aliased in the Gram matrix are
 * confirmed on the data. */
#include "design/factoring.h"

#include <math.h>

#include "base/random.h"
#include "linalg/gram_factor.h"
#include "linalg/lapack.h"

/* For each level of `accuracy`, the least eigenvalue that the Gram matrix may have. Its entries
 * have errors of about 1e-16 in double precision, and at most 2e-6 in single. */
static const double least_in_double[] = {1e-8, 1e-10, 1e-10};
static const double least_in_single[] = {INFINITY, 2e-2, 1e-5};

/* Below this many multiplications, the time that single precision saves is not worth a digit. */
static const double least_single_work = 1e8;

/* Rough centres for the dense columns after an intercept: their weighted means over a few rows. The
 * result has no rows if no mean is large beside its column's spread. */
static matrix rough_center(const design *data, penalty ridge) {
  enum { SAMPLE = 64 };
  const view *a = &data->memory;
  if (is_streamed(data) || a->transposed || a->center || a->col_scale || !view_has_intercept(a) ||
      penalty_at(ridge, 0) > 0) {
    return (matrix){0};
  }
  const matrix center = matrix_zeros(a->n_cols, 1);
  const work_mark mark = work_here();
  const int count = min_int(a->n_rows, SAMPLE);
  int rows[SAMPLE];
  for (int k = 0; k < count; k++) {
    rows[k] = (int)((k + 0.5) * a->n_rows / count);
  }
  const matrix sample = view_gather(a, rows, count);
  const double total = dot(count, sample.data, sample.data);
  bool needed = false;
  for (int j = 1; total > 0 && j < a->n_cols; j++) {
    const double *x = column(sample, j);
    const double mean = view_column_is_dense(a, j) ? dot(count, sample.data, x) / total : 0;
    center.data[j] = isfinite(mean) ? mean : 0;
    needed |= mean * mean * total > dot(count, x, x) / 4;
  }
  work_release(mark);
  return needed ? center : (matrix){0};
}

/* X equals the centred X plus the intercept column times the centres. The same addition turns the
 * factor of the centred X into that of X. */
static void uncenter(factor *f, matrix center) {
  for (int k = f->n_diagonal + 1; k < f->n_cols + f->qty.cols; k++) {
    const bool response = k >= f->n_cols;
    axpy(f->n_diagonal + 1, center.data[response ? k : f->order[k]], f->r.data,
         response ? column(f->qty, k - f->n_cols) : column(f->r, k - f->n_diagonal));
  }
}

static double column_length(const factor *f, int k) {
  return norm(min_int(k + 1, f->rank), column(f->r, k - f->n_diagonal));
}

/* Whether a kept column is so close to a combination of the others, relative to its length before
 * centring, that only a QR decomposition can tell if it is aliased. That can happen only to a
 * column whose mean is far larger than its spread. */
static bool has_doubtful_column(const factor *f, const gram_problem *problem) {
  bool doubtful = false;
  for (int k = f->n_diagonal; k < f->rank && !doubtful; k++) {
    const int j = f->order[k];
    const double least = ALIAS_TOLERANCE * column_length(f, k);
    if (column(problem->gram, j)[j] * problem->least_eigenvalue < 4 * least * least) {
      const work_mark mark = work_here();
      const matrix unit = matrix_zeros(f->n_cols, 1);
      unit.data[j] = least;
      doubtful = norm(f->rank, factor_whiten(f, unit).data) > 1;
      work_release(mark);
    }
  }
  return doubtful;
}

/* Checks on the data that the columns found aliased really are. One pass multiplies the data by a
 * random combination of the null vectors; that product is small only if the product with each is. A
 * second pass checks the columns that seem to be all zeros, scaled up in case their squares
 * underflowed. */
static bool aliases_hold(const design *data, const factor *f) {
  const work_mark mark = work_here();
  const matrix null_space = factor_null_space(f);
  const matrix probes = matrix_zeros(f->n_cols, 2);
  random_stream stream;
  stream_start(&stream, (random_key){{0, 0}}, 0);
  for (int c = 0; c < null_space.cols; c++) {
    const double length = column_length(f, f->rank + c);
    const double weight = (1 + random_uniform(&stream)) / (length > 0 ? length : 1e-140);
    axpy(f->n_cols, weight, column(null_space, c), column(probes, length == 0));
  }
  const design x = design_predictors(data);
  const matrix left = design_product_gram(&x, probes);
  const bool hold = left.data[0] <= ALIAS_TOLERANCE * ALIAS_TOLERANCE && column(left, 1)[1] == 0;
  work_release(mark);
  return hold;
}

static bool try_problem(const design *data, const gram_problem *problem, matrix center,
                        factor *out) {
  if (!factor_gram(problem, out)) {
    return false;
  }
  if (center.rows > 0) {
    uncenter(out, center);
  }
  return !(center.rows > 0 && has_doubtful_column(out, problem)) &&
         (out->rank == out->n_cols || (problem->ridge.lambda == 0 && aliases_hold(data, out)));
}

/* The first eighth of the rows shows cheaply whether the columns are too nearly dependent for
 * single precision. Fewer rows give a smaller least eigenvalue, so the limit is lowered to match,
 * by the Marchenko-Pastur law. */
static bool add_single_gram(const view *a, gram_problem problem, bool cautious) {
  const int first = cautious && a->n_rows / 8 > 2 * a->n_cols ? a->n_rows / 8 : 0;
  const view head = view_rows(a, 0, first);
  const view tail = view_rows(a, first, a->n_rows - first);
  const work_mark mark = work_here();
  factor trial;
  problem.least_eigenvalue *= pow(1 - sqrt((double)a->n_cols / max_int(first, 1)), 2);
  const bool promising =
      first == 0 || (view_add_single_gram(&head, problem.gram) && factor_gram(&problem, &trial) &&
                     trial.rank == trial.n_cols);
  work_release(mark);
  return promising && view_add_single_gram(&tail, problem.gram);
}

static bool try_single(const design *data, const design *centred, gram_problem problem,
                       accuracy wanted, matrix center, factor *out) {
  const double work = data->counts->rows * data->n_cols * data->n_cols / 2;
  if (is_streamed(data) || wanted == EIGHT_DIGITS || work < least_single_work ||
      !view_is_dense(&data->memory)) {
    return false;
  }
  problem.gram = matrix_zeros(data->n_cols, data->n_cols);
  problem.least_eigenvalue = least_in_single[wanted];
  return add_single_gram(&centred->memory, problem, wanted == FOUR_DIGITS) &&
         try_problem(data, &problem, center, out);
}

bool factor_rows_in_single(matrix rows, int n_cols, factor *out) {
  if ((double)rows.rows * n_cols * n_cols / 2 < 20 * least_single_work) {
    return false;
  }
  const work_mark mark = work_here();
  const view a = view_of_matrix(rows);
  const design data = design_of_view(&a, rows.cols - n_cols);
  if (try_single(&data, &data, (gram_problem){.n_cols = n_cols}, FOUR_DIGITS, (matrix){0}, out)) {
    return true;
  }
  work_release(mark);
  return false;
}

static bool try_gram(const design *data, penalty ridge, accuracy wanted, factor *out) {
  const matrix center = rough_center(data, ridge);
  const design centred = center.rows > 0 ? design_standardized(data, center, (matrix){0}) : *data;
  gram_problem problem = {.n_cols = predictor_count(data),
                          .ridge = ridge,
                          .center = center.data,
                          .least_eigenvalue = least_in_double[wanted]};
  const work_mark mark = work_here();
  if (try_single(data, &centred, problem, wanted, center, out)) {
    return true;
  }
  work_release(mark);
  problem.gram = design_upper_gram(&centred);
  return try_problem(data, &problem, center, out);
}

static void stack_rows(const view *block, matrix sum) {
  const int height = view_height(block);
  const int rows = max_int(min_int(height, max_int(4 * sum.rows, 4096)), 1);
  const matrix stack = matrix_new(sum.rows + rows, sum.cols);
  for (int k = 0; k < block_count(height, rows); k++) {
    const int count = block_length(height, rows, k * rows);
    const view part = view_rows(block, k * rows, count);
    matrix_copy(sum, stack);
    view_fill(&part, matrix_rows(stack, sum.rows, count));
    view_check_result(&part, matrix_rows(stack, sum.rows, count));
    qr_triangle(matrix_rows(stack, 0, sum.rows + count));
    matrix_copy(matrix_rows(stack, 0, sum.rows), sum);
    checkpoint();
  }
  view_check_result(block, sum);
}

static void merge_triangles(const pass *request, matrix part, matrix sum) {
  (void)request;
  const view rows = view_of_matrix(part);
  stack_rows(&rows, sum);
}

/* QR would fill in the zeros of a sparse block, so such a block is first replaced by its own
 * triangular factor. */
static void add_to_triangle(const view *block, const pass *request, matrix sum) {
  const double cells = (double)block->n_rows * block->n_cols;
  const design data = design_of_view(block, 0);
  factor f;
  if (view_height(block) > 4.0 * sum.cols && view_cost(block) < cells / 8 &&
      try_gram(&data, NO_PENALTY, EIGHT_DIGITS, &f)) {
    merge_triangles(request, factor_root(&f), sum);
  } else {
    stack_rows(block, sum);
  }
}

const verb triangle_verb = {"triangle", add_to_triangle, merge_triangles};

matrix design_triangle(const design *data) {
  return design_run(data, &(pass){.verb = &triangle_verb}, data->n_cols, data->n_cols);
}

factor factor_design(const design *data, penalty ridge, accuracy wanted) {
  const work_mark mark = work_here();
  factor f;
  if (try_gram(data, ridge, wanted, &f)) {
    return f;
  }
  work_release(mark);
  const matrix triangle = design_triangle(data);
  return factor_of_observations(triangle, data->counts->observations, predictor_count(data), ridge);
}
