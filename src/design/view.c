/* Making views, and the verbs that take each column on its own. */
#include <math.h>
#include <string.h>

#include "design/view_columns.h"

view view_of_storage(const storage *data) {
  return (view){.data = data, .n_rows = data->n_rows, .n_cols = data->n_cols};
}

view view_of_matrix(matrix a) {
  storage *data = work_alloc(1, sizeof(storage));
  *data = (storage){
      .n_rows = a.rows, .n_cols = a.cols, .body_cols = a.cols, .stride = a.stride, .reals = a.data};
  return view_of_storage(data);
}

view view_transposed(const view *a) {
  view out = *a;
  out.transposed = !a->transposed;
  out.origin = 0;
  return out;
}

static view narrowed(const view *a, bool stored_rows, int first, int count) {
  view out = *a;
  if (stored_rows) {
    out.first_row += first;
    out.n_rows = count;
  } else {
    out.first_col += first;
    out.n_cols = count;
  }
  return out;
}

view view_rows(const view *a, int first, int count) {
  view out = narrowed(a, !a->transposed, first, count);
  out.origin += (uint64_t)first;
  return out;
}

view view_cols(const view *a, int first, int count) {
  return narrowed(a, a->transposed, first, count);
}

view view_unweighted(const view *a) {
  view out = *a;
  out.row_scale = NULL;
  return out;
}

bool view_is_sparse(const view *a) { return a->data->col_start && body_width(a) > 0; }

double view_cost(const view *a) {
  if (!view_is_sparse(a)) {
    return (double)a->n_rows * a->n_cols;
  }
  const int width = body_width(a);
  const int *start = a->data->col_start + a->first_col + body_start(a) - a->data->body_first;
  const double share = (double)a->n_rows / max_int(a->data->n_rows, 1);
  return share * (start[width] - start[0]) + (double)a->n_rows * (a->n_cols - width);
}

static double weight_total(const view *a) {
  return a->row_scale ? dot(a->n_rows, row_scales(a), row_scales(a)) : a->n_rows;
}

/* The sums of w (x - center) and w (x - center)^2 down column j of X. */
static void column_sums(const view *a, int j, double center, double total_weight, double *sums) {
  sums[0] = sums[1] = 0;
  if (!is_sparse_column(a, j)) {
    double scratch[STRIP];
    for (int strip = 0; strip < block_count(a->n_rows, STRIP); strip++) {
      const int first = strip * STRIP;
      const int count = block_length(a->n_rows, STRIP, first);
      const double *root = a->row_scale ? row_scales(a) + first : NULL;
      kernels()->moments(stored_column(a, j, first, count, scratch), center, root, count, sums);
    }
    return;
  }
  const nonzeros x = sparse_column(a, j, 0, a->n_rows);
  double linear = 0;
  double square = 0;
  double zeros_weight = total_weight;
  for (int e = 0; e < x.count; e++) {
    const double root = a->row_scale ? a->row_scale[x.row[e]] : 1;
    const double value = root * (x.value[e] - center);
    linear += root * value;
    square += value * value;
    zeros_weight -= root * root;
  }
  /* What rounding leaves of the weight must not make a constant column vary. */
  zeros_weight = zeros_weight > 1e-12 * total_weight ? zeros_weight : 0;
  sums[0] = linear - zeros_weight * center;
  sums[1] = square + zeros_weight * center * center;
}

/* The corrected two-pass algorithm, which is exact for a constant column. */
double view_moments(const view *a, double *mean, double *squares) {
  enum { BATCH = 16 };
  const double total = weight_total(a);
  const double share = total > 0 ? 1 / total : 0;
  const int threads = thread_count(view_cost(a));
  PARALLEL(threads)
  for (int batch = 0; batch < block_count(a->n_cols, BATCH); batch++) {
    const int first = batch * BATCH;
    for (int j = first; j < first + block_length(a->n_cols, BATCH, first); j++) {
      double sums[2];
      column_sums(a, j, 0, total, sums);
      const double rough = sums[0] * share;
      column_sums(a, j, rough, total, sums);
      mean[j] = rough + sums[0] * share;
      squares[j] = fmax(sums[1] - sums[0] * sums[0] * share, 0);
    }
  }
  return total;
}

static void stored_column_squares(const view *a, double *out) {
  const double total = weight_total(a);
  const int threads = thread_count(view_cost(a));
  PARALLEL(threads)
  for (int j = 0; j < a->n_cols; j++) {
    double sums[2];
    column_sums(a, j, center_of(a, j), total, sums);
    out[j] = sums[1] * scale_of(a, j) * scale_of(a, j);
  }
}

/* Adds the squares of a stripe of rows, before their scales. A sparse column gives every row the
 * square of its centre, and then corrects the rows that it stores. */
static void add_stripe_squares(const view *a, int first, int count, double *out) {
  double common = 0;
  double scratch[STRIP];
  for (int j = 0; j < a->n_cols; j++) {
    if (is_sparse_column(a, j)) {
      const nonzeros x = sparse_column(a, j, first, count);
      const double center = center_of(a, j);
      const double scale = scale_of(a, j) * scale_of(a, j);
      common += scale * center * center;
      for (int e = 0; e < x.count; e++) {
        out[x.row[e] - a->first_row] += scale * x.value[e] * (x.value[e] - 2 * center);
      }
      continue;
    }
    for (int strip = 0; strip < block_count(count, STRIP); strip++) {
      const int top = first + strip * STRIP;
      const int length = block_length(first + count, STRIP, top);
      const double *x = view_column(a, j, top, length, scratch);
      SIMD
      for (int i = 0; i < length; i++) {
        out[top + i] += x[i] * x[i];
      }
    }
  }
  for (int i = first; i < first + count; i++) {
    out[i] = out[i] + common < 0 ? 0 : out[i] + common;
  }
}

void view_row_squares(const view *a, double *out) {
  if (a->transposed) {
    stored_column_squares(a, out);
    return;
  }
  const view plain = view_unweighted(a);
  const int threads = thread_count(view_cost(a));
  const int stripe = view_is_sparse(a) ? a->n_rows / threads + 1 : 8 * STRIP;
  const matrix squares = matrix_at(out, a->n_rows, 1);
  matrix_clear(squares);
  PARALLEL(threads)
  for (int s = 0; s < block_count(a->n_rows, stripe); s++) {
    add_stripe_squares(&plain, s * stripe, block_length(a->n_rows, stripe, s * stripe), out);
  }
  matrix_scale_rows(row_scales(a), squares);
  matrix_scale_rows(row_scales(a), squares);
}
