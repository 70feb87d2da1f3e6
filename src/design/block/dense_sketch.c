/* Sparse sketches of a dense part. Whichever way it lies, a thread keeps its sums in the cache, and
 * none writes where another does. */
#include <string.h>

#include "design/block/dense.h"

/* Columns for each call of the kernel. */
enum { BATCH = 512 };

/* Of each column, looked up once for all pieces. */
typedef struct {
  const double **address;
  double *center;
  double *scale;
} column_table;

static column_table tabulate_columns(const view *a) {
  const column_table table = {work_alloc(a->n_cols, sizeof(double *)), work_doubles(a->n_cols),
                              work_doubles(a->n_cols)};
  for (int j = 0; j < a->n_cols; j++) {
    table.address[j] = column_address(a, j);
    table.center[j] = center_of(a, j);
    table.scale[j] = scale_of(a, j);
  }
  return table;
}

/* For a column that is computed, or that ends within the piece. */
static const double *copied_piece(const view *a, int j, int first, int count, double *scratch) {
  memmove(scratch, stored_column(a, j, first, count, scratch), count * sizeof(double));
  memset(scratch + count, 0, (PIECE - count) * sizeof(double));
  return scratch;
}

static void sum_piece(const view *a, const column_table *table, int first, sign_codes s,
                      double *scratch, double *sums) {
  const int count = block_length(a->n_rows, PIECE, first);
  for (int batch = 0; batch < block_count(a->n_cols, BATCH); batch++) {
    const int left = batch * BATCH;
    const int width = block_length(a->n_cols, BATCH, left);
    const double *pieces[BATCH];
    for (int k = 0; k < width; k++) {
      const double *address = table->address[left + k];
      pieces[k] = address && count == PIECE
                      ? address + first
                      : copied_piece(a, left + k, first, count, scratch + (size_t)k * PIECE);
    }
    kernels()->scatter_pieces(pieces, table->center + left, table->scale + left, width,
                              s.codes + (size_t)left * s.per_row, s.per_row, sums);
  }
}

/* Each thread takes a piece of the rows across all columns, so no value is transposed. */
void dense_sign_columns(const view *a, sign_codes s, matrix out) {
  const column_table table = tabulate_columns(a);
  const int n_pieces = block_count(a->n_rows, PIECE);
  const int threads = min_int(thread_count(view_cost(a)), n_pieces);
  const size_t sum_cells = (size_t)out.cols * PIECE;
  const size_t scratch_cells = sum_cells + (size_t)min_int(a->n_cols, BATCH) * PIECE;
  double *scratch = work_doubles(threads * scratch_cells);
  PARALLEL(threads)
  for (int piece = 0; piece < n_pieces; piece++) {
    const int first = piece * PIECE;
    const int count = block_length(a->n_rows, PIECE, first);
    double *sums = scratch + thread_id() * scratch_cells;
    memset(sums, 0, sum_cells * sizeof(double));
    sum_piece(a, &table, first, s, sums + sum_cells, sums);
    const matrix found = {sums, count, out.cols, PIECE};
    matrix_scale_rows(a->row_scale ? row_scales(a) + first : NULL, found);
    matrix_add(s.size, found, matrix_rows(out, first, count));
  }
}

/* Each thread takes a panel down all rows. */
void dense_sign_rows(const view *a, sign_codes s, matrix out) {
  const int threads = thread_count(view_cost(a));
  const size_t sum_cells = (size_t)out.rows * PANEL;
  const size_t scratch_cells = sum_cells + (size_t)TILE * PANEL;
  double *scratch = work_doubles(threads * scratch_cells);
  PARALLEL(threads)
  for (int p = 0; p < block_count(a->n_cols, PANEL); p++) {
    double *sums = scratch + thread_id() * scratch_cells;
    double *tile = sums + sum_cells;
    panel_reader reader = panel_reader_at(a, p * PANEL);
    memset(sums, 0, sum_cells * sizeof(double));
    for (int first = 0; first < a->n_rows; first += TILE) {
      const int count = block_length(a->n_rows, TILE, first);
      panel_read(&reader, first, count, tile);
      kernels()->scatter_signs(tile, count, s.codes + (size_t)first * s.per_row, s.per_row,
                               reader.ahead, sums);
    }
    panel_add_to_sketch(a, p * PANEL, s.size, sums, out);
  }
}

void dense_sketch_rows(const view *a, const entry_list *s, matrix out) {
  const int threads = thread_count(4.0 * s->count * a->n_cols);
  PARALLEL(threads)
  for (int j = 0; j < a->n_cols; j++) {
    double picked[STRIP];
    for (int strip = 0; strip < block_count(s->count, STRIP); strip++) {
      const int first = strip * STRIP;
      const int count = block_length(s->count, STRIP, first);
      pick_from_column(a, j, s->row + first, count, picked);
      for (int e = 0; e < count; e++) {
        column(out, j)[s->target[first + e]] += s->value[first + e] * picked[e];
      }
    }
  }
}

void dense_sketch_columns(const view *a, const entry_list *s, matrix out) {
  const int threads = thread_count((double)a->n_rows * s->count);
  PARALLEL(threads)
  for (int strip = 0; strip < block_count(a->n_rows, STRIP); strip++) {
    const int first = strip * STRIP;
    const int count = block_length(a->n_rows, STRIP, first);
    double scratch[STRIP];
    for (int e = 0; e < s->count; e++) {
      axpy(count, s->value[e], view_column(a, s->row[e], first, count, scratch),
           column(out, s->target[e]) + first);
    }
  }
}
