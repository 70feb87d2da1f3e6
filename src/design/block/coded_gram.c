/* For coded terms Z C and Z* C*, Z'Z* is a table of sums by pair of cells, and Z'X for dense
 * columns a table of sums by cell. One pass fills all tables, and the contrasts are applied to
 * those. */
#include <math.h>

#include "design/block/coded_split.h"

/* Each stripe of rows has its own tables. The number of stripes does not depend on the number of
 * threads, so that threads cannot change the rounding of a sum. */
enum { MAX_STRIPES = 8 };

/* The tables of a term have a column for each of its cells. Their rows are the cells of an earlier
 * term, its own cells, or a panel of the rest. They lie one after another. */
typedef struct {
  const split_view *a;
  int n_panels;
  int *first_slice; /* of each term, among the slices of all */
  size_t *start;    /* of each term's tables */
} table_plan;

/* With one slice, each row is in just one cell, so Z'Z is diagonal. It stays so if C only selects
 * cells. */
static bool is_diagonal(const coded_term *term) { return term->n_slices == 1 && term->column_of; }

static int table_rows(const table_plan *plan, int t, int u) {
  const coded_term *other = term_in(&plan->a->terms[u]);
  return t == u && is_diagonal(other) ? 1 : other->n_cells;
}

static table_plan plan_tables(const split_view *a) {
  const table_plan plan = {a, view_is_sparse(&a->rest) ? 0 : block_count(a->rest.n_cols, PANEL),
                           work_ints((size_t)a->n_terms + 1),
                           work_alloc((size_t)a->n_terms + 1, sizeof(size_t))};
  plan.first_slice[0] = 0;
  plan.start[0] = 0;
  for (int t = 0; t < a->n_terms; t++) {
    size_t rows = (size_t)plan.n_panels * PANEL;
    for (int u = 0; u <= t; u++) {
      rows += table_rows(&plan, t, u);
    }
    plan.first_slice[t + 1] = plan.first_slice[t] + term_in(&a->terms[t])->n_slices;
    plan.start[t + 1] = plan.start[t] + (rows * term_in(&a->terms[t])->n_cells / PANEL + 1) * PANEL;
  }
  return plan;
}

static void cross_tabulate(const cell_strip *by_row, const cell_strip *by_col, int count,
                           size_t rows, double *table) {
  const int step = rows > 1;
  for (int i = 0; i < count; i++) {
    table[by_col->cell[i] * rows + (size_t)step * by_row->cell[i]] +=
        (by_row->value ? by_row->value[i] : 1) * (by_col->value ? by_col->value[i] : 1);
  }
}

static void tabulate_pairs(const table_plan *plan, const cell_strip *z, int count, double *tables) {
  for (int t = 0; t < plan->a->n_terms; t++) {
    const size_t n_cells = term_in(&plan->a->terms[t])->n_cells;
    double *table = tables + plan->start[t] + n_cells * plan->n_panels * PANEL;
    for (int u = 0; u <= t; u++) {
      for (int k = plan->first_slice[t]; k < plan->first_slice[t + 1]; k++) {
        for (int l = plan->first_slice[u]; l < plan->first_slice[u + 1]; l++) {
          cross_tabulate(z + l, z + k, count, table_rows(plan, t, u), table);
        }
      }
      table += n_cells * table_rows(plan, t, u);
    }
  }
}

static void tabulate_panel(const table_plan *plan, const cell_strip *z, int p, int first, int count,
                           double *tables) {
  panel_reader reader = panel_reader_at(&plan->a->rest, p * PANEL);
  double panel[STRIP * PANEL];
  for (int top = 0; top < count; top += TILE) {
    panel_read(&reader, first + top, block_length(count, TILE, top), panel + (size_t)top * PANEL);
  }
  for (int t = 0; t < plan->a->n_terms; t++) {
    double *table =
        tables + plan->start[t] + (size_t)term_in(&plan->a->terms[t])->n_cells * p * PANEL;
    for (int k = plan->first_slice[t]; k < plan->first_slice[t + 1]; k++) {
      kernels()->tabulate(panel, z[k].cell, z[k].value, count, table);
    }
  }
}

static void tabulate_strip(const table_plan *plan, int first, int count, cell_strip *z,
                           double *tables) {
  for (int t = 0; t < plan->a->n_terms; t++) {
    for (int k = plan->first_slice[t]; k < plan->first_slice[t + 1]; k++) {
      read_cells(&plan->a->terms[t], k - plan->first_slice[t], first, NULL, count, z + k);
    }
  }
  tabulate_pairs(plan, z, count, tables);
  for (int p = 0; p < plan->n_panels; p++) {
    tabulate_panel(plan, z, p, first, count, tables);
  }
}

/* Stripes are added only while each has many more rows than its tables have entries, so the tables
 * take little memory beside the data. */
static double *tabulate(const table_plan *plan) {
  const int n_rows = plan->a->whole.n_rows;
  const size_t cells = plan->start[plan->a->n_terms];
  const int n_slices = plan->first_slice[plan->a->n_terms];
  const double per_row = n_slices * (n_slices / 2.0 + plan->n_panels);
  int n_stripes = n_rows * per_row > 8.0 * (double)cells ? 2 : 1;
  while (n_stripes < MAX_STRIPES && n_rows > 8.0 * n_stripes * fmax((double)cells, STRIP)) {
    n_stripes *= 2;
  }
  const int stripe = block_count(block_count(n_rows, STRIP), n_stripes); /* in strips */
  const int wave = (int)(1e9 / (per_row * STRIP)) + 1; /* between two chances to interrupt */
  const int threads = min_int(thread_count(2 * n_rows * per_row), n_stripes);
  double *tables = work_zeros(cells * n_stripes);
  cell_strip *strips = work_alloc((size_t)threads * n_slices, sizeof(cell_strip));
  for (int done = 0; done < stripe; done += wave) {
    PARALLEL(threads)
    for (int s = 0; s < n_stripes; s++) {
      const int end =
          min_int(s * stripe + min_int(done + wave, stripe), block_count(n_rows, STRIP));
      for (int k = s * stripe + done; k < end; k++) {
        tabulate_strip(plan, k * STRIP, block_length(n_rows, STRIP, k * STRIP),
                       strips + (size_t)thread_id() * n_slices, tables + s * cells);
      }
    }
    checkpoint();
  }
  for (int s = 1; s < n_stripes; s++) {
    axpy(cells, 1, tables + s * cells, tables);
  }
  return tables;
}

/* `sums` has a column for each cell, and a row for each column of `rest` from `first` on. */
static void add_beside_rest(const split_view *a, const view *term, int first, matrix sums,
                            matrix out) {
  const matrix found = from_cells(term, PLAIN, sums);
  for (int c = 0; c < found.cols; c++) {
    const int j = place_in(&a->whole, term) + c;
    for (int k = 0; k < block_length(a->rest.n_cols, found.rows, first); k++) {
      const int i = a->rest_place[first + k];
      column(out, max_int(i, j))[min_int(i, j)] += scale_of(term, c) * column(found, c)[k];
    }
  }
}

static void add_beside_term(const split_view *a, const view *term, const view *earlier, matrix sums,
                            matrix out) {
  const matrix half = from_cells(term, PLAIN, sums);
  const int left = place_in(&a->whole, term);
  const int top = place_in(&a->whole, earlier);
  if (term == earlier && is_diagonal(term_in(term))) {
    for (int c = 0; c < half.cols; c++) {
      column(out, left + c)[left + c] += scale_of(term, c) * scale_of(term, c) * half.data[c];
    }
    return;
  }
  const matrix found = matrix_transposed(from_cells(earlier, PLAIN, matrix_transposed(half)));
  matrix_scale_rows(col_scales(earlier), found);
  for (int c = 0; c < found.cols; c++) {
    axpy(term == earlier ? c + 1 : found.rows, scale_of(term, c), column(found, c),
         column(out, left + c) + top);
  }
}

/* Z'X for sparse columns X, computed by the sketching code with Z' as the sketching matrix. */
static matrix sketch_by_cells(const view *rest, const view *term) {
  const matrix sums = matrix_zeros(term_in(term)->n_cells, rest->n_cols);
  const entry_list s = entry_list_new(rest->n_rows);
  cell_strip z;
  for (int slice = 0; slice < term_in(term)->n_slices; slice++) {
    for (int i = 0; i < s.count; i++) {
      if (i % STRIP == 0) {
        read_cells(term, slice, i, NULL, block_length(s.count, STRIP, i), &z);
      }
      s.row[i] = i;
      s.target[i] = z.cell[i % STRIP];
      s.value[i] = z.value ? z.value[i % STRIP] : 1;
    }
    view_add_entries(rest, &s, sums);
  }
  return matrix_transposed(sums);
}

/* Adds each entry of A'A that involves a coded column. */
static void add_tables(const split_view *a, matrix out) {
  const table_plan plan = plan_tables(a);
  double *tables = tabulate(&plan);
  const work_mark mark = work_here();
  for (int t = 0; t < a->n_terms; t++) {
    const view *term = &a->terms[t];
    matrix table = matrix_at(tables + plan.start[t], PANEL, term_in(term)->n_cells);
    for (int p = 0; p < plan.n_panels; p++) {
      add_beside_rest(a, term, p * PANEL, table, out);
      table.data += cell_count(table);
    }
    if (view_is_sparse(&a->rest)) {
      add_beside_rest(a, term, 0, sketch_by_cells(&a->rest, term), out);
    }
    for (int u = 0; u <= t; u++) {
      table = matrix_at(table.data, table_rows(&plan, t, u), table.cols);
      add_beside_term(a, term, &a->terms[u], table, out);
      table.data += cell_count(table);
      work_release(mark);
    }
  }
}

/* Tables give the products of columns, not of rows. */
bool coded_gram_pays(const view *a) { return !a->transposed; }

void coded_add_gram(const view *a, matrix out) {
  const split_view split = view_split(a);
  const matrix rest = matrix_zeros(split.rest.n_cols, split.rest.n_cols);
  view_add_gram(&split.rest, rest);
  for (int j = 0; j < rest.cols; j++) {
    for (int i = 0; i <= j; i++) {
      column(out, split.rest_place[j])[split.rest_place[i]] += column(rest, j)[i];
    }
  }
  add_tables(&split, out);
}
