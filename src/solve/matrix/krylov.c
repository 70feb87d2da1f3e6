/* Block Lanczos with full reorthogonalisation and thick restarts. With V the basis so far and W
 * its next block,
 *
 *   A'A V = V T + W L E',
 *
 * where E picks the last block of V. So an eigenvector z of T gives the Ritz triplet
 * (sqrt(theta), V z), and L E'z its residual, without another product. The search stops when
 * every wanted residual is `tol` times its value. It asks to be run again with a wider block if
 * that may have hidden a repeated value, and in the careful form if squaring loses the small
 * ones. That form is Golub and Kahan's bidiagonalisation, A V = U B and A'U = V B' + W L E',
 * with the SVD of B in place of the eigenvectors of T. */
#include "solve/matrix/krylov.h"

#include <float.h>
#include <math.h>

#include "design/view/by_rows.h"
#include "linalg/basis.h"
#include "linalg/lapack.h"

/* The error of a product with A, as a share of its norm. */
static const double rounding = 16 * DBL_EPSILON;

typedef struct {
  row_reader reader;
  bool careful;
  int block;
  int used;         /* columns of V; W follows them */
  matrix right;     /* V and W */
  matrix left;      /* U, if careful */
  matrix projected; /* the upper triangle of T, or B */
  matrix link;      /* L */
} krylov_space;

double relative_residual(double residual, double d, double largest) {
  return residual <= rounding * largest ? 0 : residual / fmax(d, rounding * largest);
}

bool squares_suffice(double largest, double last, double tol) {
  return last > 1e-250 && largest < 1e250 && 16 * rounding * largest < fmin(tol, 1e-4) * last;
}

/* A restart keeps more vectors than are wanted, which widens the gap to the rest. */
static int kept_columns(int rank, int block) { return rank + max_int(rank / 2, block); }

double krylov_columns(int rank, int block) {
  return kept_columns(rank, block) + fmax(3.0 * rank, 4.0 * block) + block;
}

/* Takes W into V, and finds the next W. False if squaring overflows. */
static bool grow(krylov_space *space, random_key key) {
  const view *a = &space->reader.a;
  const int before = space->used;
  const int block = space->block;
  const int used = before + block;
  const matrix newest = matrix_cols(space->right, before, block);
  const matrix next = matrix_cols(space->right, used, block);
  const matrix new_columns = matrix_cols(space->projected, before, block);
  if (space->careful) {
    const matrix image = matrix_cols(space->left, before, block);
    view_multiply(a, newest, image);
    view_check_result(a, image);
    matrix_copy(basis_extend(matrix_cols(space->left, 0, used), before, key_split(key, 0)),
                new_columns);
    view_crossprod(a, image, next);
    view_check_result(a, next);
  } else {
    rows_normal_product(&space->reader, newest, next);
    if (!matrix_is_finite(next)) {
      return false;
    }
  }
  const matrix weights =
      basis_extend(matrix_cols(space->right, 0, used + block), used, key_split(key, 1));
  if (!space->careful) {
    matrix_copy(matrix_rows(weights, 0, used), new_columns);
  }
  matrix_copy(matrix_rows(weights, used, block), space->link);
  space->used = used;
  return true;
}

/* Unless careful, `d` holds the squares of the singular values. */
static singular_triplets ritz_triplets(const krylov_space *space) {
  const matrix small = matrix_clone(matrix_corner(space->projected, space->used, space->used));
  return space->careful ? thin_svd(small) : leading_eigen(small, space->used);
}

/* Sets the wanted values and their error, and returns their residuals. */
static const double *ritz_residuals(const krylov_space *space, const singular_triplets *ritz,
                                    right_vectors *found) {
  const int rank = found->v.cols;
  const matrix ends = matrix_rows(ritz->u, space->used - space->block, space->block);
  const matrix leftover = product(space->link, AS_IS, matrix_cols(ends, 0, rank), AS_IS);
  double *residual = work_doubles(rank);
  found->error = 0;
  for (int j = 0; j < rank; j++) {
    found->d[j] = space->careful ? ritz->d[j] : sqrt(ritz->d[j]);
    residual[j] = norm(space->block, column(leftover, j)) / (space->careful ? 1 : found->d[j]);
    found->error = fmax(found->error, relative_residual(residual[j], found->d[j], found->d[0]));
  }
  return residual;
}

/* Block Lanczos finds at most as many copies of a repeated singular value as its block has columns.
 * If it found that many, there may be more, and they would belong before any smaller value among
 * those wanted. */
static bool may_hide_copies(const double *d, const double *residual, int block,
                            const krylov_goal *goal) {
  const double smallest = d[goal->rank - 1];
  for (int last = block - 1; last < goal->rank - 1; last++) {
    double blur = 0;
    for (int j = last - block + 1; j <= last; j++) {
      blur = fmax(blur, residual[j]);
    }
    const double noise = rounding * d[0];
    if (d[last - block + 1] - d[last] <= 4 * blur + noise + 1e-8 * d[last] &&
        d[last] - smallest > goal->tol * smallest + noise) {
      return true;
    }
  }
  return false;
}

static void restart(krylov_space *space, const singular_triplets *ritz, int kept) {
  basis_rotate(space->right, matrix_cols(ritz->v, 0, kept));
  if (space->careful) {
    basis_rotate(space->left, matrix_cols(ritz->u, 0, kept));
  }
  matrix_copy(matrix_cols(space->right, space->used, space->block),
              matrix_cols(space->right, kept, space->block));
  matrix_clear(space->projected);
  for (int j = 0; j < kept; j++) {
    column(space->projected, j)[j] = ritz->d[j];
  }
  space->used = kept;
}

search_outcome krylov_search(const view *a, const krylov_goal *goal, matrix start, bool careful,
                             right_vectors *found) {
  const int block = start.cols;
  const int capacity = (int)krylov_columns(goal->rank, block) - block;
  krylov_space space = {.reader = careful ? (row_reader){.a = *a} : row_reader_of(a),
                        .careful = careful,
                        .block = block,
                        .right = matrix_new(start.rows, capacity + block),
                        .left = matrix_new(view_height(a), careful ? capacity : 0),
                        .projected = matrix_zeros(capacity, capacity),
                        .link = matrix_new(block, block)};
  matrix_copy(start, space.right);
  basis_extend(matrix_cols(space.right, 0, block), 0, key_split(goal->key, UINT32_MAX));
  double unchecked_work = 0;
  for (const work_mark mark = work_here();; work_release(mark)) {
    report_progress("Block Krylov steps", found->iter, 0);
    if (!grow(&space, key_split(goal->key, found->iter++))) {
      return SEARCH_NEEDS_CARE;
    }
    /* Convergence is checked seldom enough that the checks take no longer than the steps between
     * them. */
    unchecked_work += block * (view_cost(a) + (double)start.rows * space.used);
    const bool full = space.used + block > capacity;
    const bool due = full || found->iter >= goal->max_iter || unchecked_work > pow(space.used, 3);
    if (space.used < goal->rank || !due) {
      continue;
    }
    unchecked_work = 0;
    const singular_triplets ritz = ritz_triplets(&space);
    if (!careful && !squares_suffice(ritz.d[0], ritz.d[goal->rank - 1], goal->tol)) {
      return SEARCH_NEEDS_CARE;
    }
    const double *residual = ritz_residuals(&space, &ritz, found);
    /* A random block alone can have small residuals and yet miss a value that stands out. */
    const bool converged = found->error <= goal->tol && space.used > block;
    if (converged || found->iter >= goal->max_iter) {
      matrix_clear(found->v);
      add_product(1, matrix_cols(space.right, 0, space.used), AS_IS,
                  matrix_cols(ritz.v, 0, goal->rank), AS_IS, found->v);
      return converged && may_hide_copies(found->d, residual, block, goal) ? SEARCH_NEEDS_WIDTH
                                                                           : SEARCH_DONE;
    }
    if (full) {
      restart(&space, &ritz, kept_columns(goal->rank, block));
    }
  }
}
