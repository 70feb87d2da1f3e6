/* The Gram matrix of a view: dense columns by matrix products, sparse ones by their stored values,
 * and coded ones by tables. */
#include "design/block/block.h"
#include "design/view/sparse.h"
#include "design/view/tables.h"
#include "linalg/products.h"

enum {
  BLOCK_CELLS = 1 << 19,
  BLOCK_NONZEROS = 1 << 21,
  SINGLE_COLUMNS = 24 /* below which reading the data, not multiplying, takes the time */
};

/* Above this share of nonzeros, filling in the zeros is the faster way. */
static const double sparse_limit = 0.1;

/* Stored doubles go to the BLAS in place, and only the columns around them are computed. */
static void add_blas_gram(const view *a, matrix out) {
  const view x = upright(a);
  matrix *runs = work_alloc(x.data->n_blocks, sizeof(matrix));
  for (int s = 0, left = 0; left < x.n_cols; left += runs[s++].cols) {
    const view run = blas_run_at(&x, left);
    runs[s] = as_matrix(&run, matrix_new(is_stored_matrix(&run) ? 0 : x.n_rows, run.n_cols));
    if (a->transposed) {
      add_gram(runs[s], TRANSPOSED, out);
      continue;
    }
    add_gram(runs[s], AS_IS, matrix_part(out, left, left, run.n_cols, run.n_cols));
    for (int t = 0, top = 0; t < s; top += runs[t++].cols) {
      add_product(1, runs[t], TRANSPOSED, runs[s], AS_IS,
                  matrix_part(out, top, left, runs[t].cols, run.n_cols));
    }
  }
}

static void add_sparse_gram(const view *a, matrix out) {
  const view stored = view_compressed(a);
  const view flipped = view_flipped(&stored);
  const compressed columns = block_at(a->transposed ? &flipped : &stored, 0)->sparse;
  const compressed rows = block_at(a->transposed ? &stored : &flipped, 0)->sparse;
  const int threads = thread_count(4 * view_cost(a));
  PARALLEL(threads)
  for (int j = 0; j < out.cols; j++) {
    double *sums = column(out, j);
    for (int e = columns.start[j]; e < columns.start[j + 1]; e++) {
      const int *range = rows.start + columns.row[e];
      for (int k = range[0]; k < range[1] && rows.row[k] <= j; k++) {
        sums[rows.row[k]] += columns.value[e] * rows.value[k];
      }
    }
  }
}

static void add_in_blocks(void (*add)(const view *, matrix), const view *a, double rows,
                          matrix out) {
  const int height = view_height(a);
  const int block = rows < height ? max_int((int)rows, 512) : height;
  for (int k = 0; k < block_count(height, block); k++) {
    const work_mark mark = work_here();
    const view part = view_rows(a, k * block, block_length(height, block, k * block));
    add(&part, out);
    work_release(mark);
    checkpoint();
  }
}

static void add_dense_gram(const view *a, matrix out) {
  const view x = upright(a);
  const view middle = blas_run_at(&x, x.n_cols / 2);
  const bool in_place = is_stored_matrix(&middle);
  if (kernels_take_gram(view_width(a), view_height(a), in_place)) {
    const operand both = as_operand(a);
    packed_gram(1, &both, a->transposed ? TRANSPOSED : AS_IS, out);
  } else {
    add_in_blocks(add_blas_gram, a, (in_place ? 8.0 : 1.0) * BLOCK_CELLS / view_width(a), out);
  }
}

/* With A = B - u v', A'A = B'B - z v' - v z', where z = B'u - (u'u / 2) v. */
static void subtract_centring(const view *b, matrix by_col, matrix out) {
  const matrix by_row = matrix_new(b->n_rows, 1);
  for (int i = 0; i < b->n_rows; i++) {
    by_row.data[i] = row_scale_of(b, i);
  }
  const matrix u = b->transposed ? by_col : by_row;
  const matrix v = b->transposed ? by_row : by_col;
  const matrix z = matrix_new(v.rows, 1);
  view_crossprod(b, u, z);
  matrix_add(-dot(u.rows, u.data, u.data) / 2, v, z);
  for (int j = 0; j < out.cols; j++) {
    axpy(j + 1, -v.data[j], z.data, column(out, j));
    axpy(j + 1, -z.data[j], v.data, column(out, j));
  }
}

static void add_split_gram(const split_view *a, matrix out) {
  const matrix rest = matrix_zeros(a->rest.n_cols, a->rest.n_cols);
  view_add_gram(&a->rest, rest);
  for (int j = 0; j < rest.cols; j++) {
    for (int i = 0; i <= j; i++) {
      column(out, a->rest_place[j])[a->rest_place[i]] += column(rest, j)[i];
    }
  }
  add_tables(a, out);
}

static void add_skipping_gram(const view *a, bool coded, matrix out) {
  double *kept = a->center ? work_zeros((size_t)a->first_col + a->n_cols) : NULL;
  const matrix shift = matrix_zeros(a->n_cols, 1);
  for (int j = 0; kept && j < a->n_cols; j++) {
    if (view_column_is_dense(a, j)) {
      kept[a->first_col + j] = center_of(a, j);
    } else {
      shift.data[j] = center_of(a, j) * scale_of(a, j);
    }
  }
  view plain = *a;
  plain.center = kept;
  if (coded) {
    const split_view split = view_split(&plain);
    add_split_gram(&split, out);
  } else {
    add_in_blocks(add_sparse_gram, &plain, BLOCK_NONZEROS / (view_cost(a) / view_height(a) + 1),
                  out);
  }
  if (norm(shift.rows, shift.data) != 0) {
    subtract_centring(&plain, shift, out);
  }
}

static bool has_coded_part(const view *a) {
  EACH_PART (part, a) {
    if (kind_of(&part) == &coded_kind) {
      return true;
    }
  }
  return false;
}

void view_add_gram(const view *a, matrix out) {
  if (a->n_rows == 0 || a->n_cols == 0) {
    return;
  }
  const work_mark mark = work_here();
  const bool coded = has_coded_part(a);
  if (coded ? !a->transposed : view_cost(a) < sparse_limit * a->n_rows * a->n_cols) {
    add_skipping_gram(a, coded, out);
  } else {
    add_dense_gram(a, out);
  }
  work_release(mark);
}

/* The columns are copied for a batch of rows at a time, and all but sparse ones take room in full.
 */
void view_add_gram_among(const view *a, const int *columns, matrix out) {
  enum { COPIED_CELLS = 1 << 23, MOST_ROWS = 1 << 16 };
  int n_read_whole = 1;
  for (int k = 0; k < out.cols; k++) {
    n_read_whole += block_at(a, columns[k])->kind != &sparse_kind;
  }
  const int rows = min_int(COPIED_CELLS / n_read_whole, MOST_ROWS);
  for (int k = 0; out.cols > 0 && k < block_count(a->n_rows, rows); k++) {
    const work_mark mark = work_here();
    const view part = view_rows(a, k * rows, block_length(a->n_rows, rows, k * rows));
    const view picked = view_picked(&part, columns, out.cols);
    view_add_gram(&picked, out);
    work_release(mark);
  }
}

bool view_add_single_gram(const view *a, matrix out) {
  const operand both = as_operand(a);
  return current.products != PRODUCTS_BLAS && !a->transposed && view_is_dense(a) &&
         a->n_cols >= SINGLE_COLUMNS && packed_single_gram(&both, out);
}
