/* Reading a view as panels, and writing panels back to a sketch. */
#include <string.h>

#include "design/block/block.h"

static const double zero_tile[TILE];

matrix sketch_matrix_for(const view *a, int size) {
  const matrix out =
      a->transposed ? matrix_new(view_width(a), size) : matrix_new(size, view_width(a));
  matrix_clear_fresh(out);
  return out;
}

panel_reader panel_reader_at(const view *a, int first_col) {
  panel_reader reader = {.a = a, .first_col = first_col, .units = AS_STORED};
  for (int c = 0; c < PANEL; c++) {
    if (!a->transposed && c < a->n_cols - first_col) {
      reader.stored[c] = column_address(a, first_col + c);
      reader.units.center[c] = center_of(a, first_col + c);
      reader.units.scale[c] = scale_of(a, first_col + c);
    }
    reader.ahead[c] = zero_tile;
  }
  return reader;
}

static void read_upright(panel_reader *reader, int first_row, int count, double *tile) {
  const view *a = reader->a;
  const bool more = a->n_rows - first_row >= 2 * TILE;
  double scratch[PANEL][TILE];
  const double *columns[PANEL];
  for (int c = 0; c < PANEL; c++) {
    const double *stored = reader->stored[c];
    if (stored) {
      columns[c] = stored + first_row;
    } else if (c < a->n_cols - reader->first_col) {
      columns[c] = stored_column(a, reader->first_col + c, first_row, count, scratch[c]);
    } else {
      columns[c] = zero_tile;
    }
    reader->ahead[c] = stored && more ? stored + first_row + TILE : zero_tile;
  }
  kernels()->interleave(columns, &reader->units, a->row_scale ? row_scales(a) + first_row : NULL,
                        count, tile);
}

/* Here a panel's row is a short piece of a stored column. Each lies in a page of its own, where the
 * processor does not fetch ahead by itself. */
static void read_transposed(const panel_reader *reader, int first_row, int count, double *tile) {
  const view *a = reader->a;
  const int length = block_length(a->n_rows, PANEL, reader->first_col);
  for (int i = 0; i < count; i++) {
    const int j = first_row + i;
    const double *later = PANEL < a->n_cols - j ? column_address(a, j + PANEL) : NULL;
    if (later) {
      __builtin_prefetch(later + reader->first_col, 0, 2);
      __builtin_prefetch(later + reader->first_col + length - 1, 0, 2);
    }
    double *row = tile + (size_t)i * PANEL;
    memmove(row, view_column(a, j, reader->first_col, length, row), length * sizeof(double));
    memset(row + length, 0, (PANEL - length) * sizeof(double));
  }
}

void panel_read(panel_reader *reader, int first_row, int count, double *tile) {
  if (reader->a->transposed) {
    read_transposed(reader, first_row, count, tile);
  } else {
    read_upright(reader, first_row, count, tile);
  }
}

void panel_add_to_sketch(const view *a, int first_col, double weight, const double *panel,
                         matrix out) {
  const int width = block_length(view_width(a), PANEL, first_col);
  if (a->transposed) {
    for (int t = 0; width > 0 && t < out.cols; t++) {
      axpy(width, weight, panel + (size_t)t * PANEL, column(out, t) + first_col);
    }
    return;
  }
  for (int c = 0; c < width; c++) {
    double *to = column(out, first_col + c);
    for (int t = 0; t < out.rows; t++) {
      to[t] += weight * panel[(size_t)t * PANEL + c];
    }
  }
}
