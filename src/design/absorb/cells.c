/* Welford's update. When a row of weight w joins a cell of weight W, the cell's mean moves by w /
 * (w + W) of the row's distance from it. That distance, times sqrt(w W / (w + W)), is added as a
 * new row to the triangular factor of the within-cell variation. To merge two parts of the data,
 * the cell means of one are added to the other as if they were rows. */
#include "design/absorb/cells.h"

#include <math.h>

#include "design/factoring.h"

typedef struct {
  int first;
  int n_cells;
} cell_settings;

/* A pass's result has a row for each cell, with the cell's means and then its weight. The
 * triangular factor of the within-cell variation lies below those rows. */
static cell_summary summary_in(matrix sum, int n_cells) {
  const int count = sum.cols - 1;
  return (cell_summary){column(sum, count), matrix_corner(sum, n_cells, count),
                        matrix_part(sum, n_cells, 0, count, count)};
}

/* Updates the R of a QR decomposition, `triangle`, for the new `rows`. */
static void stack_under(matrix rows, matrix triangle) {
  if (rows.rows > 0 && rows.cols > 0) {
    triangle_verb.merge(NULL, rows, triangle);
  }
}

/* Row i of `rows`, which this overwrites, is in cell[i], or without `cell` in cell i. */
static void take_rows(matrix rows, const double *weights, const int *cell, cell_summary out) {
  int n_spread = 0;
  for (int i = 0; i < rows.rows; i++) {
    const int c = cell ? cell[i] : i;
    const double before = out.weights[c];
    if (weights[i] > 0) {
      out.weights[c] += weights[i];
      const double share = weights[i] / out.weights[c];
      const double root = sqrt(share * before);
      for (int j = 0; j < rows.cols; j++) {
        const double distance = column(rows, j)[i] - column(out.means, j)[c];
        column(out.means, j)[c] += share * distance;
        column(rows, j)[n_spread] = root * distance;
      }
      n_spread += before > 0;
    }
  }
  stack_under(matrix_rows(rows, 0, n_spread), out.spread);
}

static void add_to_cells(const view *block, const pass *request, matrix sum) {
  const cell_settings *settings = request->settings;
  const view plain = view_unweighted(block);
  const view x = view_cols(&plain, settings->first, sum.cols - 1);
  const view numbers = view_cols(&plain, plain.n_cols - 1, 1);
  const matrix rows = matrix_new(x.n_rows, x.n_cols);
  const matrix values = matrix_new(x.n_rows, 1);
  view_fill(&x, rows);
  view_fill(&numbers, values);
  int *cell = work_ints(x.n_rows);
  for (int i = 0; i < x.n_rows; i++) {
    if (!(values.data[i] >= 1 && values.data[i] <= settings->n_cells)) {
      fail("status_overflow", 0, 0);
    }
    cell[i] = (int)values.data[i] - 1;
    const double root = block->row_scale ? block->row_scale[block->first_row + i] : 1;
    values.data[i] = root * root;
  }
  take_rows(rows, values.data, cell, summary_in(sum, settings->n_cells));
}

static void merge_cells(const pass *request, matrix part, matrix sum) {
  const cell_settings *settings = request->settings;
  const cell_summary more = summary_in(part, settings->n_cells);
  const cell_summary total = summary_in(sum, settings->n_cells);
  take_rows(more.means, more.weights, NULL, total);
  stack_under(more.spread, total.spread);
}

const verb cell_verb = {"cell", add_to_cells, merge_cells};

cell_summary design_by_cell(const design *data, int first, int count, int n_cells) {
  const cell_settings settings = {first, n_cells};
  const pass request = {
      .verb = &cell_verb, .settings = &settings, .settings_size = sizeof settings};
  return summary_in(design_run(data, &request, n_cells + count, count + 1), n_cells);
}
