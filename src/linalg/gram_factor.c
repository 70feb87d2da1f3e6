/* Cholesky, arranged for designs of factors.
 *
 * The indicators of a factor are orthogonal, so the longest run of orthogonal columns is eliminated
 * first, which costs nothing. Only the Schur complement of the rest goes to LAPACK.
 *
 * If that is singular, pivoted Cholesky finds the null space. lm() would call a column aliased if
 * it depends on earlier ones, that is, if some null vector ends there. Those are the pivots of the
 * null space's echelon form, taken from the last column backwards. The rest is factored again. */
#include "linalg/gram_factor.h"

#include <math.h>
#include <string.h>

#include "linalg/lapack.h"

/* A shorter run of orthogonal columns saves nothing. */
enum { MIN_DIAGONAL = 64 };

/* A pivot below this share of its column's squared length may be rounding error. */
static const double null_pivot = 1e-10;

/* Entries of a null vector below this share of its largest count as 0: lm()'s tolerance. */
static const double null_entry = 1e-7;

typedef struct {
  const gram_problem *problem;
  double *length; /* of each column, with its penalty */
  bool *aliased;
  int first_diagonal;
  int end_diagonal;
} column_plan;

/* The last row above the diagonal, from `top` on, in which column j is not 0; or top - 1. */
static int last_overlap(matrix gram, int j, int top) {
  int i = j - 1;
  while (i >= top && column(gram, j)[i] == 0) {
    i--;
  }
  return i;
}

static void find_diagonal(column_plan *plan) {
  const gram_problem *problem = plan->problem;
  int longest = max_int(MIN_DIAGONAL, problem->n_cols / 8) - 1;
  for (int j = 1, first = 1; j < problem->n_cols; j++) {
    const bool centred = problem->center && problem->center[j] != 0;
    first = centred ? j + 1 : last_overlap(problem->gram, j, first) + 1;
    if (j + 1 - first > longest) {
      longest = j + 1 - first;
      plan->first_diagonal = first;
      plan->end_diagonal = j + 1;
    }
  }
}

/* The kept diagonal columns, the other kept ones, and the aliased. */
static factor ordered_factor(const column_plan *plan) {
  const int n_cols = plan->problem->n_cols;
  factor f = {.n_cols = n_cols, .order = work_ints(n_cols), .from_gram = true};
  int count = 0;
  for (int group = 0; group < 3; group++) {
    f.n_diagonal = group == 1 ? count : f.n_diagonal;
    f.rank = count;
    for (int j = 0; j < n_cols; j++) {
      const bool diagonal = j >= plan->first_diagonal && j < plan->end_diagonal;
      if (group == (plan->aliased[j] ? 2 : !diagonal)) {
        f.order[count++] = j;
      }
    }
  }
  return f;
}

/* The factor's diagonal rows, and below them what is left of the Gram matrix. Responses follow the
 * columns of `r` in memory. */
static factor eliminated(const column_plan *plan) {
  const gram_problem *problem = plan->problem;
  factor f = ordered_factor(plan);
  const int n_diagonal = f.n_diagonal;
  const matrix all = matrix_new(f.rank, problem->gram.cols - n_diagonal);
  f.diagonal = work_doubles(n_diagonal);
  for (int k = 0; k < n_diagonal; k++) {
    f.diagonal[k] = plan->length[f.order[k]];
  }
  const int threads = thread_count(4.0 * (double)cell_count(all));
  PARALLEL(threads)
  for (int c = 0; c < all.cols; c++) {
    const int j = n_diagonal + c < f.n_cols ? f.order[n_diagonal + c] : n_diagonal + c;
    for (int k = 0; k < min_int(f.rank, n_diagonal + c + 1); k++) {
      const int i = f.order[k];
      const double entry = column(problem->gram, max_int(i, j))[min_int(i, j)];
      const double added = i == j ? penalty_at(problem->ridge, j) : 0;
      column(all, c)[k] = k < n_diagonal ? entry / f.diagonal[k] : entry + added;
    }
  }
  f.r = matrix_cols(all, 0, f.n_cols - n_diagonal);
  f.qty = matrix_cols(all, f.r.cols, all.cols - f.r.cols);
  const int kept = f.rank - n_diagonal;
  subtract_gram(factor_border(&f), AS_IS, factor_triangle(&f));
  add_product(-1, factor_border(&f), TRANSPOSED,
              matrix_part(all, 0, kept, n_diagonal, all.cols - kept), AS_IS,
              matrix_part(all, n_diagonal, kept, kept, all.cols - kept));
  return f;
}

static bool try_factor(const column_plan *plan, factor *out) {
  *out = eliminated(plan);
  const matrix triangle = factor_triangle(out);
  if (triangle.rows > 0 && !cholesky(triangle)) {
    return false;
  }
  const int later = out->r.cols + out->qty.cols - triangle.cols;
  solve_left(triangle, TRANSPOSED,
             matrix_part(out->r, out->n_diagonal, triangle.cols, triangle.rows, later));
  return true;
}

static bool try_sound_factor(const column_plan *plan, factor *out) {
  const work_mark mark = work_here();
  if (try_factor(plan, out) &&
      factor_least_eigenvalue(out, plan->length) >= plan->problem->least_eigenvalue) {
    return true;
  }
  work_release(mark);
  return false;
}

/* Sets aside the columns that pivoting leaves to the end. Returns their number. */
static int mark_dependent(const column_plan *plan) {
  const work_mark mark = work_here();
  const factor f = eliminated(plan);
  const matrix rest = factor_triangle(&f);
  const int *columns = f.order + f.n_diagonal;
  for (int c = 0; c < rest.cols; c++) {
    for (int k = 0; k <= c; k++) {
      column(rest, c)[k] /= plan->length[columns[k]] * plan->length[columns[c]];
    }
  }
  int *pivots = work_ints(rest.cols);
  int rank = pivoted_cholesky(rest, null_pivot, pivots);
  if (rank == 1 && column(rest, 0)[0] <= sqrt(null_pivot)) {
    rank = 0; /* LAPACK takes any positive first pivot */
  }
  for (int k = rank; k < rest.cols; k++) {
    plan->aliased[columns[pivots[k]]] = true;
  }
  work_release(mark);
  return rest.cols - rank;
}

static void normalize(matrix v) {
  double largest = 0;
  for (int i = 0; i < v.rows; i++) {
    largest = fmax(largest, fabs(v.data[i]));
  }
  matrix_scale(1 / largest, v);
}

/* The marked columns define a null space. This marks instead the columns that lm() would call
 * aliased for that null space. */
static void mark_latest(const column_plan *plan, matrix null_space) {
  matrix_scale_rows(plan->length, null_space);
  int open = 0;
  for (int c = 0; c < null_space.cols; c++) {
    if (norm(null_space.rows, column(null_space, c)) > 0) { /* not that of a column of zeros */
      memmove(column(null_space, open), column(null_space, c), null_space.rows * sizeof(double));
      normalize(matrix_cols(null_space, open++, 1));
    }
  }
  for (int j = null_space.rows - 1; j >= 0; j--) {
    int best = 0;
    for (int c = 1; c < open; c++) {
      best = fabs(column(null_space, c)[j]) > fabs(column(null_space, best)[j]) ? c : best;
    }
    const bool ends_here = open > 0 && fabs(column(null_space, best)[j]) > null_entry;
    plan->aliased[j] = ends_here || plan->length[j] == 0;
    for (int c = 0; ends_here && c < open; c++) {
      const double share = column(null_space, c)[j] / column(null_space, best)[j];
      if (c != best && share != 0) {
        axpy(j, -share, column(null_space, best), column(null_space, c));
      }
    }
    if (ends_here) {
      memmove(column(null_space, best), column(null_space, --open), j * sizeof(double));
    }
  }
}

bool factor_gram(const gram_problem *problem, factor *out) {
  const int n_cols = problem->n_cols;
  column_plan plan = {problem, work_doubles(n_cols), work_alloc(n_cols, sizeof(bool)), 0, 0};
  /* Within this range no product of two lengths overflows or underflows. */
  for (int j = 0; j < problem->gram.cols; j++) {
    const double square =
        column(problem->gram, j)[j] + (j < n_cols ? penalty_at(problem->ridge, j) : 0);
    if (!(square < 1e280 && (square == 0 || square > 1e-280))) {
      return false;
    }
    if (j < n_cols) {
      plan.length[j] = sqrt(square);
      plan.aliased[j] = square == 0;
    }
  }
  find_diagonal(&plan);
  if (try_sound_factor(&plan, out)) {
    return true;
  }
  const work_mark mark = work_here();
  if (mark_dependent(&plan) == 0 || !try_factor(&plan, out)) {
    return false;
  }
  mark_latest(&plan, factor_null_space(out));
  work_release(mark);
  return try_sound_factor(&plan, out);
}
