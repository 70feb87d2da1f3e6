/* Sparse blocks, compressed by column. */
#include "design/block/sparse.h"

#include <math.h>
#include <string.h>

/* From this many vectors on, a product takes them a panel at a time. */
enum { MANY_VECTORS = 3 };

static const double *read_sparse(const column_block *b, int j, int top, const int *rows, int count,
                                 double *scratch) {
  memset(scratch, 0, count * sizeof(double));
  for (int i = 0; i < (rows ? count : 1); i++) {
    const int from = rows ? top + rows[i] : top;
    const nonzeros x = stored_between(&b->sparse, j, from, from + (rows ? 1 : count));
    for (int e = 0; e < x.count; e++) {
      scratch[i + x.row[e] - from] = x.value[e];
    }
  }
  return scratch;
}

static double stored_cost(const view *a) {
  const int *start = block_at(a, 0)->sparse.start + offset_in_block(a);
  return (double)a->n_rows / max_int(a->data->n_rows, 1) * (start[a->n_cols] - start[0]);
}

/* How many columns a thread takes at a time. Columns differ in length, so there are enough tasks to
 * even out the threads' work. */
static int column_batch(const view *a, int threads) { return a->n_cols / (16 * threads) + 1; }

static void vector_product(const view *x, const double *v, double *out) {
  const int threads = thread_count(stored_cost(x));
  const int stripe = x->n_rows / threads + 1;
  PARALLEL(threads)
  for (int s = 0; s < block_count(x->n_rows, stripe); s++) {
    const int count = block_length(x->n_rows, stripe, s * stripe);
    for (int j = 0; j < x->n_cols; j++) {
      const nonzeros stored = sparse_column(x, j, s * stripe, count);
      for (int e = 0; e < stored.count; e++) {
        out[stored.row[e] - x->first_row] += v[j] * stored.value[e];
      }
    }
  }
}

static void vector_crossprod(const view *x, const double *y, double *out) {
  const int threads = thread_count(stored_cost(x));
  const int batch = column_batch(x, threads);
  PARALLEL(threads)
  for (int k = 0; k < block_count(x->n_cols, batch); k++) {
    for (int j = k * batch; j < k * batch + block_length(x->n_cols, batch, k * batch); j++) {
      const nonzeros stored = sparse_column(x, j, 0, x->n_rows);
      double sum = 0;
      for (int e = 0; e < stored.count; e++) {
        sum += stored.value[e] * y[stored.row[e] - x->first_row];
      }
      out[j] += sum;
    }
  }
}

/* One panel's worth of b and out. `tall` holds a panel with a row for each row of X. */
static void panel_product(const view *x, orientation as, matrix b, matrix out, double *tall) {
  if (as == TRANSPOSED) {
    const double *columns[PANEL];
    for (int c = 0; c < PANEL; c++) {
      columns[c] = column(b, min_int(c, b.cols - 1));
    }
    kernels()->interleave(columns, &AS_STORED, NULL, x->n_rows, tall);
  } else {
    memset(tall, 0, (size_t)x->n_rows * PANEL * sizeof(double));
  }
  for (int j = 0; j < x->n_cols; j++) {
    const nonzeros stored = sparse_column(x, j, 0, x->n_rows);
    double row[PANEL] = {0};
    if (as == TRANSPOSED) {
      kernels()->gather(tall, stored.row, x->first_row, stored.value, stored.count, row);
      for (int c = 0; c < b.cols; c++) {
        column(out, c)[j] += row[c];
      }
    } else {
      for (int c = 0; c < b.cols; c++) {
        row[c] = column(b, c)[j];
      }
      kernels()->scatter(row, stored.row, x->first_row, stored.value, stored.count, tall);
    }
  }
  for (int i = 0; as == AS_IS && i < x->n_rows; i++) {
    for (int c = 0; c < b.cols; c++) {
      column(out, c)[i] += tall[(size_t)i * PANEL + c];
    }
  }
}

static void matrix_product(const view *x, orientation as, matrix b, matrix out) {
  const int n_panels = block_count(b.cols, PANEL);
  const int threads = min_int(thread_count(stored_cost(x) * b.cols), n_panels);
  double *scratch = work_doubles((size_t)threads * PANEL * x->n_rows);
  PARALLEL(threads)
  for (int p = 0; p < n_panels; p++) {
    const int width = block_length(b.cols, PANEL, p * PANEL);
    panel_product(x, as, matrix_cols(b, p * PANEL, width), matrix_cols(out, p * PANEL, width),
                  scratch + (size_t)thread_id() * PANEL * x->n_rows);
  }
}

/* A product by rows (slots.c) is faster, if the block is also stored that way and the window covers
 * most of it. */
static bool prefers_slots(const view *x) {
  const column_block *own = block_at(x, 0);
  return own->slots.column && x->n_cols > own->n_cols / 2 && stored_cost(x) > own->n_cols;
}

static void multiply(const view *x, matrix b, matrix out) {
  if (prefers_slots(x)) {
    slots_kind.multiply(x, b, out);
    return;
  }
  if (b.cols >= MANY_VECTORS) {
    matrix_product(x, AS_IS, b, out);
    return;
  }
  for (int c = 0; c < b.cols; c++) {
    vector_product(x, column(b, c), column(out, c));
  }
}

static void crossprod(const view *x, matrix b, matrix out) {
  if (b.cols >= MANY_VECTORS) {
    if (prefers_slots(x)) {
      slots_kind.crossprod(x, b, out);
    } else {
      matrix_product(x, TRANSPOSED, b, out);
    }
    return;
  }
  for (int c = 0; c < b.cols; c++) {
    vector_crossprod(x, column(b, c), column(out, c));
  }
}

static void sketch_rows(const view *a, const entry_list *s, matrix out) {
  const int *start = entries_by_row(s, a->n_rows);
  const int threads = thread_count(4 * stored_cost(a));
  PARALLEL(threads)
  for (int j = 0; j < a->n_cols; j++) {
    const nonzeros x = sparse_column(a, j, 0, a->n_rows);
    double *sums = column(out, j);
    for (int k = 0; k < x.count; k++) {
      const int i = x.row[k] - a->first_row;
      const double value = x.value[k] * scale_of(a, j) * row_scale_of(a, i);
      for (int e = start[i]; e < start[i + 1]; e++) {
        sums[s->target[e]] += s->value[e] * value;
      }
    }
  }
}

static void sketch_columns(const view *a, const entry_list *s, matrix out) {
  const int threads = thread_count(stored_cost(a) * s->count / a->n_cols);
  const int stripe = a->n_rows / threads + 1;
  PARALLEL(threads)
  for (int k = 0; k < block_count(a->n_rows, stripe); k++) {
    const int count = block_length(a->n_rows, stripe, k * stripe);
    for (int e = 0; e < s->count; e++) {
      const nonzeros x = sparse_column(a, s->row[e], k * stripe, count);
      const double scale = s->value[e] * scale_of(a, s->row[e]);
      double *sums = column(out, s->target[e]);
      for (int v = 0; v < x.count; v++) {
        const int i = x.row[v] - a->first_row;
        sums[i] += scale * row_scale_of(a, i) * x.value[v];
      }
    }
  }
}

static void sum_column(const view *a, int j, double center, double total, matrix sums) {
  const nonzeros x = sparse_column(a, j, 0, a->n_rows);
  double linear = 0;
  double square = 0;
  double zeros_weight = total;
  for (int e = 0; e < x.count; e++) {
    const double root = a->row_scale ? a->row_scale[x.row[e]] : 1;
    const double value = root * (x.value[e] - center);
    linear += root * value;
    square += value * value;
    zeros_weight -= root * root;
  }
  /* The weight of the zeros is found by subtraction. If it is only rounding error, it must not make
   * a constant column seem to vary. */
  zeros_weight = zeros_weight > 1e-12 * total ? zeros_weight : 0;
  column(sums, 0)[j] = linear - zeros_weight * center;
  column(sums, 1)[j] = square + zeros_weight * center * center;
}

static void column_sums(const view *a, const double *center, double total, matrix sums) {
  const int threads = thread_count(stored_cost(a) + a->n_cols);
  const int batch = column_batch(a, threads);
  PARALLEL(threads)
  for (int k = 0; k < block_count(a->n_cols, batch); k++) {
    for (int j = k * batch; j < k * batch + block_length(a->n_cols, batch, k * batch); j++) {
      sum_column(a, j, center[j], total, sums);
    }
  }
}

/* Each column first adds the square of its centre to every row, which is right for its zeros. The
 * rows in which it stores a value are then corrected. */
static void add_row_squares(const view *a, double *out) {
  const int threads = thread_count(stored_cost(a));
  const int stripe = a->n_rows / threads + 1;
  PARALLEL(threads)
  for (int s = 0; s < block_count(a->n_rows, stripe); s++) {
    const int count = block_length(a->n_rows, stripe, s * stripe);
    double common = 0;
    for (int j = 0; j < a->n_cols; j++) {
      const nonzeros x = sparse_column(a, j, s * stripe, count);
      const double center = center_of(a, j);
      const double scale = scale_of(a, j) * scale_of(a, j);
      common += scale * center * center;
      for (int e = 0; e < x.count; e++) {
        out[x.row[e] - a->first_row] += scale * x.value[e] * (x.value[e] - 2 * center);
      }
    }
    for (int i = s * stripe; i < s * stripe + count; i++) {
      out[i] += common;
    }
  }
}

static void peaks(const view *a, column_peak *out) {
  for (int j = 0; j < a->n_cols; j++) {
    const nonzeros x = sparse_column(a, j, 0, a->n_rows);
    out[j] = (column_peak){0, 0};
    for (int e = 0; e < x.count; e++) {
      const int i = x.row[e] - a->first_row;
      note_peak((x.value[e] - center_of(a, j)) * scale_of(a, j) * row_scale_of(a, i), i, out + j);
    }
  }
}

static int first_bad_row(const view *a, int j) {
  const nonzeros x = sparse_column(a, j, 0, a->n_rows);
  for (int e = 0; e < x.count; e++) {
    if (!isfinite(x.value[e])) {
      return x.row[e] - a->first_row;
    }
  }
  return -1;
}

static cell_place first_bad_value(const view *a) {
  for (int j = 0; j < a->n_cols; j++) {
    const int row = first_bad_row(a, j);
    if (row >= 0) {
      return (cell_place){row, j};
    }
  }
  return NOWHERE;
}

const block_kind sparse_kind = {.skips_zeros = true,
                                .read = read_sparse,
                                .cost = stored_cost,
                                .multiply = multiply,
                                .crossprod = crossprod,
                                .sketch_rows = sketch_rows,
                                .sketch_columns = sketch_columns,
                                .gram_priority = 1,
                                .gram_pays = sparse_gram_pays,
                                .add_gram = sparse_add_gram,
                                .column_sums = column_sums,
                                .add_row_squares = add_row_squares,
                                .peaks = peaks,
                                .first_bad_value = first_bad_value};
