/* The truncated SVD. Without a tolerance it is the randomised range finder of Halko, Martinsson
 * and Tropp (2011). With one, it takes the cheaper of the Gram matrix's eigenvectors and block
 * Lanczos from a sketch (krylov.c). Where squaring loses a wanted value it falls back on careful
 * Lanczos steps, and where those have no room on a QR decomposition.
 *
 * Each route finds the singular vectors on the short side of A. One product then gives the
 * others, and the values. */
#include "solve/matrix/svd.h"

#include <math.h>
#include <string.h>

#include "design/passes.h"
#include "linalg/basis.h"
#include "solve/matrix/krylov.h"

enum { KEY_SEARCH = 1 << 30, KEY_START, KEY_BASIS };

/* Noise added to the starting block. A sampled start may be orthogonal to a singular vector, and
 * Krylov steps would then never find it. */
static const double start_noise = 0.1;

/* Whether the columns are orthogonal to rounding, and in order of length. */
static bool is_sorted_diagonal(matrix g) {
  bool sound = g.data[0] < 1e250;
  for (int j = 0; sound && j < g.cols; j++) {
    const double square = column(g, j)[j];
    sound = square > 1e-250;
    for (int i = 0; sound && i < j; i++) {
      sound = square <= column(g, i)[i] &&
              fabs(column(g, j)[i]) <= 1e-13 * sqrt(square) * sqrt(column(g, i)[i]);
    }
  }
  return sound;
}

/* The triplets of A within the span of the orthonormal out.v, so that A v = d u to rounding. */
static void complete_triplets(const view *a, random_key key, singular_triplets out) {
  const work_mark mark = work_here();
  view_multiply(a, out.v, out.u);
  const matrix g = gram(out.u, AS_IS);
  if (is_sorted_diagonal(g)) {
    for (int j = 0; j < g.cols; j++) {
      out.d[j] = sqrt(column(g, j)[j]);
      matrix_scale(1 / out.d[j], matrix_cols(out.u, j, 1));
    }
  } else {
    view_check_result(a, out.u);
    const singular_triplets small = thin_svd(basis_extend(out.u, 0, key_split(key, KEY_BASIS)));
    basis_rotate(out.u, small.u);
    basis_rotate(out.v, small.v);
    memcpy(out.d, small.d, out.v.cols * sizeof(double));
  }
  work_release(mark);
}

static singular_triplets swapped(singular_triplets s) { return (singular_triplets){s.d, s.v, s.u}; }

/* A S', for the column sketch S. */
static matrix sketch_columns(const view *a, const sketch_operator *op) {
  const view columns = view_transposed(a);
  const matrix sketched = operator_apply(op, &columns);
  return columns.transposed ? sketched : matrix_transposed(sketched);
}

static sketch_operator column_operator(const view *a, const sketch_spec *spec) {
  const view columns = view_transposed(a);
  const design data = design_of_view(&columns, 0);
  const sketcher source = sketcher_prepare(&data, spec, NULL);
  return sketcher_operator(&source, 0);
}

/* For triplets with A'u = d v. */
static double largest_residual(const view *a, singular_triplets s) {
  const matrix leftover = matrix_new(s.u.rows, s.u.cols);
  view_multiply(a, s.v, leftover);
  double error = 0;
  for (int j = 0; j < s.u.cols; j++) {
    axpy(s.u.rows, -s.d[j], column(s.u, j), column(leftover, j));
    error = fmax(error, relative_residual(norm(s.u.rows, column(leftover, j)), s.d[j], s.d[0]));
  }
  return error;
}

/* The range finder: the SVD of Q Q'A, where Q is a basis of A S'. */
static svd_report svd_by_sketch(const view *a, const svd_request *request, singular_triplets out) {
  const sketch_operator op = column_operator(a, &request->spec);
  const view flipped = view_transposed(a);
  const singular_triplets all = {work_doubles(op.size), sketch_columns(a, &op),
                                 matrix_new(view_width(a), op.size)};
  basis_extend(all.u, 0, key_split(request->spec.key, KEY_START));
  complete_triplets(&flipped, request->spec.key, swapped(all));
  memcpy(out.d, all.d, out.u.cols * sizeof(double));
  matrix_copy(matrix_cols(all.u, 0, out.u.cols), out.u);
  matrix_copy(matrix_cols(all.v, 0, out.v.cols), out.v);
  return (svd_report){SVD_SKETCH, 0, request->tol > 0 ? largest_residual(a, out) : NAN};
}

/* From the eigenvectors of A'A, unless squaring loses what is wanted. */
static bool try_gram(const view *tall, const svd_request *request, singular_triplets out) {
  const int rank = out.v.cols;
  const design data = design_of_view(tall, 0);
  const matrix g = design_gram(&data);
  if (!matrix_is_finite(g)) {
    return false;
  }
  const singular_triplets squares = leading_eigen(g, rank);
  if (!squares_suffice(squares.d[0], squares.d[rank - 1], request->tol)) {
    return false;
  }
  matrix_copy(squares.v, out.v);
  complete_triplets(tall, request->spec.key, out);
  /* Centring a sparse matrix cancels digits of A'A. If it lost too many, the eigenvalues disagree
   * with the singular values computed from A. */
  bool agree = true;
  for (int j = 0; j < rank; j++) {
    agree &= fabs(sqrt(squares.d[j]) - out.d[j]) <= request->tol * out.d[j];
  }
  return agree;
}

static void svd_by_qr(const view *tall, random_key key, singular_triplets out) {
  const design data = design_of_view(tall, 0);
  matrix_copy(matrix_cols(thin_svd(design_triangle(&data)).v, 0, out.v.cols), out.v);
  complete_triplets(tall, key, out);
}

/* A block on the short side: S' if that is the side of the columns, and otherwise A S'. */
static matrix first_block(const view *a, const sketch_spec *spec) {
  const sketch_operator op = column_operator(a, spec);
  const matrix block = view_height(a) < view_width(a)
                           ? sketch_columns(a, &op)
                           : operator_adjoint(&op, matrix_identity(op.size), 0, view_width(a));
  perturb_columns(block, start_noise, key_split(spec->key, KEY_START));
  return block;
}

static bool has_room(const view *tall, int rank, int block) {
  const int width = view_width(tall);
  return rank < width / 4 && block < width / 6 && krylov_columns(rank, block) < width;
}

/* False if the search would need about all dimensions. */
static bool try_krylov(const view *a, const view *tall, const svd_request *request, bool careful,
                       singular_triplets out, svd_report *report) {
  const krylov_goal goal = {out.v.cols, request->tol, request->max_iter,
                            key_split(request->spec.key, KEY_SEARCH)};
  right_vectors found = {.v = out.v, .d = out.d};
  sketch_spec spec = request->spec;
  for (search_outcome outcome = SEARCH_NEEDS_CARE; outcome != SEARCH_DONE;) {
    if (!has_room(tall, goal.rank, spec.size)) {
      return false;
    }
    const work_mark mark = work_here();
    outcome = krylov_search(tall, &goal, first_block(a, &spec), careful, &found);
    if (outcome == SEARCH_NEEDS_CARE) {
      careful = true;
    } else if (outcome == SEARCH_NEEDS_WIDTH) {
      spec.size = goal.rank;
    }
    work_release(mark);
  }
  complete_triplets(tall, spec.key, out);
  *report = (svd_report){SVD_KRYLOV, found.iter, found.error};
  return true;
}

/* Compares rough operation counts, with weights for how fast each kind runs. They depend on the
 * data and the request alone, so that every machine takes the same route. */
static bool gram_is_cheaper(const view *tall, const svd_request *request, int rank) {
  const double height = view_height(tall);
  const double width = view_width(tall);
  const double values = view_cost(tall);
  const double digits = fmin(fmax(-log10(request->tol), 1), 8);
  const double vectors = (1 + digits / 2) * (rank + 2.0 * request->spec.size);
  const double krylov = vectors * values * (view_is_sparse(tall) ? 30 : 8);
  const double forming = fmin(height * width * width, 50 * values * values / height);
  return forming + 10 * width * width * width < krylov;
}

static svd_report svd_to_tolerance(const view *a, const svd_request *request,
                                   singular_triplets out) {
  const bool wide = view_height(a) < view_width(a);
  const view tall = wide ? view_transposed(a) : *a;
  const singular_triplets oriented = wide ? swapped(out) : out;
  const int rank = out.v.cols;
  const bool direct = request->solver == SVD_DIRECT || !has_room(&tall, rank, request->spec.size) ||
                      (request->solver == SVD_AUTO && gram_is_cheaper(&tall, request, rank));
  svd_report report = {SVD_DIRECT, 0, 0};
  const work_mark mark = work_here();
  const bool done = direct && try_gram(&tall, request, oriented);
  work_release(mark);
  if (!done && (request->solver == SVD_DIRECT ||
                !try_krylov(a, &tall, request, direct, oriented, &report))) {
    svd_by_qr(&tall, request->spec.key, oriented);
  }
  return report;
}

static void fix_signs(singular_triplets s) {
  for (int j = 0; j < s.v.cols; j++) {
    const double *v = column(s.v, j);
    double peak = 0;
    for (int i = 0; i < s.v.rows; i++) {
      /* The first of near ties wins, so that rounding does not decide. */
      peak = fabs(v[i]) > (1 + 1e-6) * fabs(peak) ? v[i] : peak;
    }
    if (peak < 0) {
      matrix_scale(-1, matrix_cols(s.u, j, 1));
      matrix_scale(-1, matrix_cols(s.v, j, 1));
    }
  }
}

svd_report leading_svd(const view *a, const svd_request *request, singular_triplets out) {
  const work_mark mark = work_here();
  const svd_report report = request->solver == SVD_SKETCH ? svd_by_sketch(a, request, out)
                                                          : svd_to_tolerance(a, request, out);
  fix_signs(out);
  work_release(mark);
  return report;
}
