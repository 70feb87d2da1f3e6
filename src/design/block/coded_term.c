/* The cells and contrasts of a coded term. C is never formed: each variable's contrast is applied
 * in turn, along that variable's own direction in the array of cells. */
#include <math.h>
#include <string.h>

#include "design/block/coded.h"

static bool is_selection(const term_variable *x, int *column_of) {
  for (int level = 0; level < x->n_levels; level++) {
    column_of[level] = x->contrast.start ? -1 : level;
  }
  for (int j = 0; x->contrast.start && j < x->n_cols; j++) {
    const int e = x->contrast.start[j];
    if (x->contrast.start[j + 1] != e + 1 || x->contrast.value[e] != 1 ||
        column_of[x->contrast.row[e]] >= 0) {
      return false;
    }
    column_of[x->contrast.row[e]] = j;
  }
  return true;
}

coded_term term_of(const term_variable *variables, int n_variables) {
  static const int first_column = 0;
  coded_term term = {n_variables, variables, 1, 1, 1, &first_column};
  for (const term_variable *x = variables; x < variables + n_variables; x++) {
    int *own = work_ints(x->n_levels);
    int *joint = term.column_of && is_selection(x, own)
                     ? work_ints((size_t)term.n_cells * x->n_levels)
                     : NULL;
    for (int cell = 0; joint && cell < term.n_cells * x->n_levels; cell++) {
      const int before = term.column_of[cell % term.n_cells];
      const int j = own[cell / term.n_cells];
      joint[cell] = before < 0 || j < 0 ? -1 : before + j * term.n_cols;
    }
    term.column_of = joint;
    term.n_cells *= x->n_levels;
    term.n_slices *= x->codes ? 1 : x->n_levels;
    term.n_cols *= x->n_cols;
  }
  return term;
}

static void multiply_values(data_vector x, int top, const int *rows, int count, cell_strip *out) {
  if (!out->value && x.reals && !rows) {
    out->value = x.reals + top;
    return;
  }
  if (out->value && out->value != out->scratch) {
    memcpy(out->scratch, out->value, count * sizeof(double));
  }
  read_vector(x, top, rows, count, out->value != NULL, out->scratch);
  out->value = out->scratch;
}

static void mark_missing(const term_variable *x, const int *codes, int count, cell_strip *out) {
  for (int i = 0; i < count; i++) {
    const bool missing = (unsigned)codes[i] - 1 >= (unsigned)x->n_levels;
    out->scratch[i] = missing ? (double)NAN : out->value ? out->value[i] : 1;
  }
  out->value = out->scratch;
}

void read_cells(const view *part, int slice, int first, const int *rows, int count,
                cell_strip *out) {
  const coded_term *term = term_in(part);
  const int top = part->first_row + first;
  int picked[STRIP];
  int stride = 1;
  int slice_cell = 0;
  const int *before = NULL;
  out->value = NULL;
  for (const term_variable *x = term->variables; x < term->variables + term->n_variables; x++) {
    if (x->codes) {
      for (int i = 0; rows && i < count; i++) {
        picked[i] = x->codes[top + rows[i]];
      }
      const int *codes = rows ? picked : x->codes + top;
      if (kernels()->add_levels(before, codes, x->n_levels, stride, count, out->cell) > 0) {
        mark_missing(x, codes, count, out);
      }
      before = out->cell;
    } else {
      multiply_values(x->columns[slice % x->n_levels], top, rows, count, out);
      slice_cell += slice % x->n_levels * stride;
      slice /= x->n_levels;
    }
    stride *= x->n_levels;
  }
  for (int i = 0; slice_cell > 0 && i < count; i++) {
    out->cell[i] += slice_cell;
  }
  if (part->row_scale) {
    multiply_values((data_vector){.reals = part->row_scale}, top, rows, count, out);
  }
}

/* Entry (level, j) of a factor's contrast. */
static double contrast_at(const term_variable *x, int level, int j) {
  const compressed *c = &x->contrast;
  if (!c->start) {
    return level == j;
  }
  int e = c->start[j];
  for (int count = c->start[j + 1] - e; count > 1; count -= count / 2) {
    e += c->row[e + count / 2] <= level ? count / 2 : 0;
  }
  return e < c->start[j + 1] && c->row[e] == level ? c->value[e] : 0;
}

static void multiply_by_contrast(const term_variable *x, int j, int top, const int *rows, int count,
                                 double *out) {
  if (x->n_levels <= min_int(count, STRIP)) {
    double by_level[STRIP];
    for (int level = 0; level < x->n_levels; level++) {
      by_level[level] = contrast_at(x, level, j);
    }
    read_vector((data_vector){NULL, x->codes, by_level, x->n_levels}, top, rows, count, true, out);
    return;
  }
  for (int i = 0; i < count; i++) {
    const unsigned level = (unsigned)x->codes[top + (rows ? rows[i] : i)] - 1;
    out[i] *= level < (unsigned)x->n_levels ? contrast_at(x, (int)level, j) : (double)NAN;
  }
}

const double *read_coded(const column_block *b, int j, int top, const int *rows, int count,
                         double *scratch) {
  SIMD
  for (int i = 0; i < count; i++) {
    scratch[i] = 1;
  }
  for (int k = 0; k < b->coded.n_variables; k++) {
    const term_variable *x = b->coded.variables + k;
    if (x->codes) {
      multiply_by_contrast(x, j % x->n_cols, top, rows, count, scratch);
    } else {
      read_vector(x->columns[j % x->n_cols], top, rows, count, true, scratch);
    }
    j /= x->n_cols;
  }
  return scratch;
}

/* Applies one variable's contrast along the middle dimension of the array `from`, whose dimensions
 * are `run`, levels and `repeats`. That dimension goes from levels to columns, or from columns to
 * levels if `as` is AS_IS. */
static double *apply_contrast(const term_variable *x, contrast_power power, orientation as,
                              const double *from, size_t run, size_t repeats) {
  const size_t from_count = as == AS_IS ? x->n_cols : x->n_levels;
  const size_t to_count = as == AS_IS ? x->n_levels : x->n_cols;
  double *to = work_zeros(run * to_count * repeats);
  for (size_t r = 0; r < repeats; r++) {
    for (int j = 0; j < x->n_cols; j++) {
      for (int e = x->contrast.start[j]; e < x->contrast.start[j + 1]; e++) {
        const int level = x->contrast.row[e];
        const double weight = x->contrast.value[e] * (power == SQUARED ? x->contrast.value[e] : 1);
        axpy(run, weight, from + (r * from_count + (as == AS_IS ? j : level)) * run,
             to + (r * to_count + (as == AS_IS ? level : j)) * run);
      }
    }
  }
  return to;
}

/* `values` is an array with the dimensions `run`, the term's columns or cells, and `repeats`. */
static double *apply_contrasts(const coded_term *term, contrast_power power, orientation as,
                               double *values, size_t run, size_t repeats) {
  repeats *= as == AS_IS ? term->n_cols : term->n_cells;
  for (const term_variable *x = term->variables; x < term->variables + term->n_variables; x++) {
    repeats /= as == AS_IS ? x->n_cols : x->n_levels;
    values = x->contrast.start ? apply_contrast(x, power, as, values, run, repeats) : values;
    run *= as == AS_IS ? x->n_levels : x->n_cols;
  }
  return values;
}

matrix to_cells(const view *part, contrast_power power, matrix b) {
  const coded_term *term = term_in(part);
  const int offset = offset_in_block(part);
  if (term->column_of) {
    const matrix out = matrix_new(term->n_cells, b.cols);
    for (int c = 0; c < b.cols; c++) {
      for (int cell = 0; cell < out.rows; cell++) {
        const unsigned j = term->column_of[cell] - offset;
        column(out, c)[cell] = j < (unsigned)b.rows ? column(b, c)[j] : 0;
      }
    }
    return out;
  }
  const matrix whole = matrix_zeros(term->n_cols, b.cols);
  matrix_copy(b, matrix_rows(whole, offset, b.rows));
  return matrix_at(apply_contrasts(term, power, AS_IS, whole.data, 1, b.cols), term->n_cells,
                   b.cols);
}

/* Treatment contrasts drop some cells and keep the order of the others, so the kept sums can be
 * moved together in place. */
static bool keeps_order(const coded_term *term) {
  int next = 0;
  for (int cell = 0; term->column_of && cell < term->n_cells; cell++) {
    next += term->column_of[cell] == next;
  }
  return next == term->n_cols;
}

matrix from_cells(const view *part, contrast_power power, matrix sums) {
  const coded_term *term = term_in(part);
  const bool finite = matrix_is_finite(sums);
  if (keeps_order(term)) {
    for (int cell = 0; cell < term->n_cells; cell++) {
      if (term->column_of[cell] >= 0 && term->column_of[cell] < cell) {
        matrix_copy(matrix_cols(sums, cell, 1), matrix_cols(sums, term->column_of[cell], 1));
      }
    }
  } else {
    sums.data = apply_contrasts(term, power, TRANSPOSED, sums.data, sums.stride, 1);
  }
  const matrix out = matrix_cols(sums, offset_in_block(part), part->n_cols);
  matrix_scale(finite ? 1 : NAN, out);
  return out;
}
