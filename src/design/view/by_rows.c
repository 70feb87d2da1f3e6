#include "design/view/by_rows.h"

#include <limits.h>
#include <string.h>

#include "design/block/sparse.h"
#include "design/view/sparse.h"

enum {
  STRIPES = 4, /* partial sums; fixed, so that the thread count cannot change a total */
  GATHERED_CELLS = 1 << 20,
  GRAM_COLUMNS = 192
};

row_reader row_reader_of(const view *a) {
  row_reader reader = {.a = *a};
  if (!is_one_sparse_part(a) || a->n_rows < a->data->n_rows || a->row_scale) {
    return reader;
  }
  const double bytes = (sizeof(double) + sizeof(int)) * (view_cost(a) + a->n_rows);
  if (a->transposed) {
    const view columns = bare(a);
    reader.rows = view_transposed(&columns);
    reader.sorted = true;
  } else if (bytes < (current.max_memory - current.bytes_in_use) / 4) {
    const view columns = view_flipped(a);
    reader.rows = view_transposed(&columns);
    reader.sorted = true;
  }
  return reader;
}

static nonzeros sorted_row(const row_reader *reader, int i) {
  return sparse_column(&reader->rows, i, 0, reader->rows.n_rows);
}

/* A = diag(s) (X - c d') diag(t), where c and s have a value for each row of A, and d and t for
 * each column. Only the storage's columns are centred and scaled, so the pair that belongs to the
 * storage's rows is all ones. */
typedef struct {
  double center;
  double scale;
} standard;

static standard standard_of(const view *a, bool stored_column, int k) {
  return stored_column ? (standard){center_of(a, k), scale_of(a, k)} : (standard){1, 1};
}

static double *panel_row(double *panel, int i) { return panel + (size_t)i * PANEL; }

/* Each column of the result is a panel of diag(t) b, with d' diag(t) b in one more row. */
static matrix pack_panels(const view *a, matrix b) {
  const matrix panels = matrix_zeros((b.rows + 1) * PANEL, block_count(b.cols, PANEL));
  for (int j = 0; j < b.rows; j++) {
    const standard of = standard_of(a, !a->transposed, j);
    for (int c = 0; c < b.cols; c++) {
      double *lane = column(panels, c / PANEL) + c % PANEL;
      *panel_row(lane, j) = column(b, c)[j] * of.scale;
      *panel_row(lane, b.rows) += *panel_row(lane, j) * of.center;
    }
  }
  return panels;
}

/* Each row's products with the panel are used at once, so the long vectors A b are never stored.
 * The last row of `sum` collects the correction for centring, which must still be multiplied by
 * d. */
static void add_stripe(const row_reader *reader, int first, int count, double *panel, double *sum) {
  const view *a = &reader->a;
  const double *shift = panel_row(panel, view_width(a));
  double *taken = panel_row(sum, view_width(a));
  for (int i = first; i < first + count; i++) {
    const nonzeros x = sorted_row(reader, i);
    const standard of = standard_of(a, a->transposed, i);
    double t[PANEL] = {0};
    kernels()->gather(panel, x.row, 0, x.value, x.count, t);
    for (int c = 0; c < PANEL; c++) {
      t[c] = (t[c] - of.center * shift[c]) * of.scale * of.scale;
      taken[c] += of.center * t[c];
    }
    kernels()->scatter(t, x.row, 0, x.value, x.count, sum);
  }
}

static void sorted_normal_product(const row_reader *reader, matrix b, matrix out) {
  const view *a = &reader->a;
  const int height = view_height(a);
  const int stripe = block_count(height, STRIPES);
  const int n_stripes = block_count(height, stripe);
  const matrix panels = pack_panels(a, b);
  const matrix sums = matrix_zeros(panels.rows, panels.cols * n_stripes);
  const int threads = thread_count(view_cost(a) * b.cols);
  PARALLEL(threads)
  for (int k = 0; k < sums.cols; k++) {
    const int first = k / panels.cols * stripe;
    add_stripe(reader, first, block_length(height, stripe, first), column(panels, k % panels.cols),
               column(sums, k));
  }
  for (int s = 1; s < n_stripes; s++) {
    matrix_add(1, matrix_cols(sums, s * panels.cols, panels.cols), sums);
  }
  for (int j = 0; j < b.rows; j++) {
    const standard of = standard_of(a, !a->transposed, j);
    for (int c = 0; c < b.cols; c++) {
      double *lane = column(sums, c / PANEL) + c % PANEL;
      column(out, c)[j] = (*panel_row(lane, j) - of.center * *panel_row(lane, b.rows)) * of.scale;
    }
  }
}

void rows_normal_product(const row_reader *reader, matrix b, matrix out) {
  const work_mark mark = work_here();
  if (reader->sorted && b.rows < INT_MAX / PANEL) {
    sorted_normal_product(reader, b, out);
  } else {
    const matrix image = matrix_new(view_height(&reader->a), b.cols);
    view_multiply(&reader->a, b, image);
    view_crossprod(&reader->a, image, out);
  }
  work_release(mark);
}

static double sparse_dot(nonzeros row, const double *x) {
  double sum = 0;
  for (int e = 0; e < row.count; e++) {
    sum += row.value[e] * x[row.row[e]];
  }
  return sum;
}

static void sparse_axpy(double weight, nonzeros row, double *out) {
  for (int e = 0; e < row.count; e++) {
    out[row.row[e]] += weight * row.value[e];
  }
}

static void add_sparse_grams(const row_reader *reader, const int *rows, matrix out) {
  double *spread = work_zeros(view_width(&reader->a));
  for (int k = 0; k < out.cols; k++) {
    const nonzeros row = sorted_row(reader, rows[k]);
    const int first = k - k % out.rows;
    sparse_axpy(1, row, spread);
    for (int other = first; other <= k; other++) {
      column(out, k)[other - first] += sparse_dot(sorted_row(reader, rows[other]), spread);
    }
    sparse_axpy(-1, row, spread);
    if (k == first) {
      checkpoint();
    }
  }
}

/* The rows of many blocks are gathered together, a few columns at a time, since they share cache
 * lines. */
static void add_dense_grams(const view *a, const int *rows, matrix out) {
  const int group = max_int(GATHERED_CELLS / GRAM_COLUMNS / out.rows, 1) * out.rows;
  const matrix scratch = matrix_new(min_int(group, out.cols), min_int(GRAM_COLUMNS, a->n_cols));
  double *whole = work_doubles(a->n_rows);
  for (int g = 0; g < block_count(out.cols, group); g++) {
    const int *listed = rows + (size_t)g * group;
    const int count = block_length(out.cols, group, g * group);
    for (int part = 0; part < block_count(a->n_cols, GRAM_COLUMNS); part++) {
      const int width = block_length(a->n_cols, GRAM_COLUMNS, part * GRAM_COLUMNS);
      for (int j = 0; j < width; j++) {
        const double *x = stored_column(a, part * GRAM_COLUMNS + j, 0, a->n_rows, whole);
        for (int i = 0; i < count; i++) {
          column(scratch, j)[i] = x[listed[i]];
        }
      }
      for (int top = 0; top < count; top += out.rows) {
        const int size = block_length(count, out.rows, top);
        add_gram(matrix_cols(matrix_rows(scratch, top, size), 0, width), TRANSPOSED,
                 matrix_rows(matrix_cols(out, g * group + top, size), 0, size));
      }
      checkpoint();
    }
  }
}

void rows_add_grams(const row_reader *reader, const int *rows, matrix out) {
  const work_mark mark = work_here();
  if (reader->sorted) {
    add_sparse_grams(reader, rows, out);
  } else {
    add_dense_grams(&reader->a, rows, out);
  }
  work_release(mark);
}

void rows_project(const row_reader *reader, const int *rows, int count, const double *squares,
                  matrix b, matrix x) {
  const int batch = max_int(GATHERED_CELLS / x.rows, PANEL);
  for (int k = 0; k < block_count(count, batch); k++) {
    const work_mark mark = work_here();
    const int *listed = rows + (size_t)k * batch;
    const int length = block_length(count, batch, k * batch);
    const matrix dense =
        matrix_transposed(view_gather(&reader->a, listed, reader->sorted ? 0 : length));
    for (int c = 0; c < x.cols; c++) {
      for (int e = 0; e < length; e++) {
        const int i = listed[e];
        if (squares[i] > 0 && reader->sorted) {
          const nonzeros row = sorted_row(reader, i);
          const double gap = column(b, c)[i] - sparse_dot(row, column(x, c));
          sparse_axpy(gap / squares[i], row, column(x, c));
        } else if (squares[i] > 0) {
          const double gap = column(b, c)[i] - dot(x.rows, column(dense, e), column(x, c));
          axpy(x.rows, gap / squares[i], column(dense, e), column(x, c));
        }
      }
    }
    work_release(mark);
  }
}
