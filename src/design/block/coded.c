/* Coded blocks: the columns Z C of a term with factors. Each verb works on Z, at one step for each
 * row and slice, and applies C to what is small: the coefficients before, or the sums after. */
#include "design/block/coded.h"

#include <math.h>

#include "design/block/dense.h"

enum {
  TASK = 16 * STRIP, /* rows for each task of a thread */
  MAX_STRIPES = 8    /* partial sums; fixed, so that the thread count cannot change the total */
};

static double entry_cost(const view *a) { return (double)a->n_rows * term_in(a)->n_slices; }

static inline double value_at(const cell_strip *z, int i, contrast_power power) {
  return !z->value ? 1 : power == SQUARED ? z->value[i] * z->value[i] : z->value[i];
}

/* out += Z b for `count` rows from `first` on, or the same with the squares of Z. */
static void gather_strip(const view *x, contrast_power power, int first, int count, matrix b,
                         matrix out) {
  cell_strip z;
  for (int slice = 0; slice < term_in(x)->n_slices; slice++) {
    read_cells(x, slice, first, NULL, count, &z);
    for (int c = 0; c < b.cols; c++) {
      const double *by_cell = column(b, c);
      double *sums = column(out, c) + first;
      const int plain = z.value ? 0 : count;
      UNROLL
      for (int i = 0; i < plain; i++) {
        sums[i] += by_cell[z.cell[i]];
      }
      for (int i = 0; z.value && i < count; i++) {
        sums[i] += value_at(&z, i, power) * by_cell[z.cell[i]];
      }
    }
  }
}

static void add_gathered(const view *x, contrast_power power, matrix b, matrix out) {
  const matrix by_cell = to_cells(x, power, b);
  const int threads = thread_count(2 * entry_cost(x) * b.cols);
  const int task = b.cols > 1 ? STRIP : TASK;
  PARALLEL(threads)
  for (int k = 0; k < block_count(x->n_rows, task); k++) {
    const int end = k * task + block_length(x->n_rows, task, k * task);
    for (int first = k * task; first < end; first += block_length(end, STRIP, first)) {
      gather_strip(x, power, first, block_length(end, STRIP, first), by_cell, out);
    }
  }
}

static void multiply(const view *x, matrix b, matrix out) { add_gathered(x, PLAIN, b, out); }

/* An addition to a cell must wait for the previous one to that cell. In sorted data, neighbouring
 * rows share a cell, so they are first added up four at a time. */
static void add_by_cell(const int *cell, const double *terms, int count, double *sums) {
  int i = 0;
  for (; i + 4 <= count; i += 4) {
    if (((cell[i] ^ cell[i + 1]) | (cell[i] ^ cell[i + 2]) | (cell[i] ^ cell[i + 3])) != 0) {
      break;
    }
    sums[cell[i]] += (terms[i] + terms[i + 1]) + (terms[i + 2] + terms[i + 3]);
  }
  UNROLL
  for (; i < count; i++) {
    sums[cell[i]] += terms[i];
  }
}

/* sums += Z'y, or the same with the squares of Z. A `y` without data is a column of ones. */
static void scatter_strip(const view *x, contrast_power power, int first, int count, matrix y,
                          matrix sums) {
  cell_strip z;
  for (int slice = 0; slice < term_in(x)->n_slices; slice++) {
    read_cells(x, slice, first, NULL, count, &z);
    for (int c = 0; c < sums.cols; c++) {
      const double *factor = y.data ? column(y, c) + first : NULL;
      double terms[STRIP];
      for (int i = 0; !(factor && !z.value) && i < count; i++) {
        terms[i] = value_at(&z, i, power) * (factor ? factor[i] : 1);
      }
      add_by_cell(z.cell, factor && !z.value ? factor : terms, count, column(sums, c));
    }
  }
}

/* The transpose of (Z C)'y, with the row scales in Z. */
static matrix scattered(const view *x, contrast_power power, matrix y) {
  const int n_cells = term_in(x)->n_cells;
  const int n_stripes = max_int(min_int(x->n_rows / max_int(n_cells, STRIP) / 8, MAX_STRIPES), 1);
  const int stripe = block_count(x->n_rows, n_stripes);
  const matrix sums = matrix_zeros(n_cells, y.cols * n_stripes);
  const int threads = thread_count(2 * entry_cost(x) * y.cols);
  const int batch = block_count(y.cols, block_count(threads, n_stripes));
  const int n_batches = block_count(y.cols, batch);
  PARALLEL(threads)
  for (int k = 0; k < n_stripes * n_batches; k++) {
    const int top = k / n_batches * stripe;
    const int left = k % n_batches * batch;
    const int end = top + block_length(x->n_rows, stripe, top);
    const matrix own =
        matrix_cols(sums, k / n_batches * y.cols + left, block_length(y.cols, batch, left));
    for (int first = top; first < end; first += block_length(end, STRIP, first)) {
      scatter_strip(x, power, first, block_length(end, STRIP, first),
                    y.data ? matrix_cols(y, left, own.cols) : y, own);
    }
  }
  for (int s = 1; s < n_stripes; s++) {
    matrix_add(1, matrix_cols(sums, s * y.cols, y.cols), sums);
  }
  return from_cells(x, power, matrix_transposed(matrix_cols(sums, 0, y.cols)));
}

static void crossprod(const view *x, matrix y, matrix out) {
  if (y.cols > 0) {
    matrix_add(1, matrix_transposed(scattered(x, PLAIN, y)), out);
  }
}

/* Where each cell's share of a sketch goes. If C only selects, that is straight into the result. */
typedef struct {
  double **sums;
  double *scale;
  /* A sum for each cell. If C only selects, one column that takes the cells which C drops. */
  matrix by_cell;
} cell_targets;

static cell_targets targets_in(const view *a, matrix out) {
  const coded_term *term = term_in(a);
  const int offset = offset_in_block(a);
  const cell_targets to = {work_alloc(term->n_cells, sizeof(double *)), work_doubles(term->n_cells),
                           matrix_zeros(out.rows, term->column_of ? 1 : term->n_cells)};
  for (int cell = 0; cell < term->n_cells; cell++) {
    const int j = term->column_of ? term->column_of[cell] - offset : -1;
    const bool taken = j >= 0 && j < a->n_cols;
    to.sums[cell] = taken ? column(out, j) : column(to.by_cell, term->column_of ? 0 : cell);
    to.scale[cell] = taken ? scale_of(a, j) : !term->column_of;
  }
  return to;
}

static void add_targets(const view *a, const cell_targets *to, matrix out) {
  if (term_in(a)->column_of) {
    matrix_scale(matrix_is_finite(to->by_cell) ? 1 : NAN, out);
    return;
  }
  const matrix found = from_cells(a, PLAIN, to->by_cell);
  for (int j = 0; j < a->n_cols; j++) {
    axpy(out.rows, scale_of(a, j), column(found, j), column(out, j));
  }
}

static void sketch_rows(const view *a, const entry_list *s, matrix out) {
  const cell_targets to = targets_in(a, out);
  cell_strip z;
  for (int k = 0; k < block_count(s->count, STRIP); k++) {
    const int first = k * STRIP;
    const int count = block_length(s->count, STRIP, first);
    for (int slice = 0; slice < term_in(a)->n_slices; slice++) {
      read_cells(a, slice, 0, s->row + first, count, &z);
      for (int e = 0; e < count; e++) {
        to.sums[z.cell[e]][s->target[first + e]] +=
            s->value[first + e] * to.scale[z.cell[e]] * value_at(&z, e, PLAIN);
      }
    }
  }
  add_targets(a, &to, out);
}

/* Takes the rows whose cells belong to this `thread`. */
static void sign_strip(const cell_strip *z, int count, sign_codes s, const cell_targets *to,
                       const int *owner, int thread) {
  int rows[STRIP];
  int n_own = 0;
  for (int i = 0; i < count; i++) {
    rows[n_own] = i;
    n_own += owner[z->cell[i]] == thread;
  }
  for (int k = 0; k < n_own; k++) {
    const int cell = z->cell[rows[k]];
    const double value = s.size * to->scale[cell] * value_at(z, rows[k], PLAIN);
    const double signed_value[2] = {value, -value};
    const uint32_t *codes = s.codes + (size_t)rows[k] * s.per_row;
    double *sums = to->sums[cell];
    for (int e = 0; e < s.per_row; e++) {
      sums[codes[e] >> 1] += signed_value[codes[e] & 1];
    }
  }
}

/* Each cell belongs to one thread, so each sum is taken in the order of the rows. The cells that C
 * drops all add to the same scratch column, so they must belong to the same thread. */
static void sign_rows(const view *a, sign_codes s, matrix out) {
  const cell_targets to = targets_in(a, out);
  const int n_cells = term_in(a)->n_cells;
  const int threads = min_int(thread_count(entry_cost(a) * s.per_row), s.per_row);
  int *owner = work_ints(n_cells);
  for (int cell = 0; cell < n_cells; cell++) {
    owner[cell] = to.sums[cell] == to.by_cell.data ? 0 : cell % threads;
  }
  PARALLEL(threads)
  for (int thread = 0; thread < threads; thread++) {
    cell_strip z;
    for (int k = 0; k < block_count(a->n_rows, STRIP); k++) {
      const int count = block_length(a->n_rows, STRIP, k * STRIP);
      const sign_codes own = {s.codes + (size_t)k * STRIP * s.per_row, s.per_row, s.size};
      for (int slice = 0; slice < term_in(a)->n_slices; slice++) {
        read_cells(a, slice, k * STRIP, NULL, count, &z);
        sign_strip(&z, count, own, &to, owner, thread);
      }
    }
  }
  add_targets(a, &to, out);
}

/* Unless C only selects cells, most columns have a value in every row, so they are read as dense
 * columns. */
static void sketch_columns(const view *a, const entry_list *s, matrix out) {
  const coded_term *term = term_in(a);
  if (!term->column_of) {
    dense_sketch_columns(a, s, out);
    return;
  }
  const int offset = offset_in_block(a);
  const int *start = entries_by_row(s, a->n_cols);
  const int threads = thread_count(4 * entry_cost(a) * s->count / a->n_cols);
  PARALLEL(threads)
  for (int k = 0; k < block_count(a->n_rows, STRIP); k++) {
    const int count = block_length(a->n_rows, STRIP, k * STRIP);
    cell_strip z;
    for (int slice = 0; slice < term->n_slices; slice++) {
      read_cells(a, slice, k * STRIP, NULL, count, &z);
      for (int i = 0; i < count; i++) {
        const int j = term->column_of[z.cell[i]] - offset;
        const double value = value_at(&z, i, PLAIN);
        out.data[k * STRIP + i] += 0 * value; /* so that a bad value shows, even in no column */
        const int end = j >= 0 && j < a->n_cols ? start[j + 1] : 0;
        for (int e = end > 0 ? start[j] : 0; e < end; e++) {
          column(out, s->target[e])[k * STRIP + i] += s->value[e] * scale_of(a, j) * value;
        }
      }
    }
  }
}

/* Computed from the sums of w x and w x^2. For an almost constant column, centring those would
 * cancel most of their digits, so such a column is read again as a dense one. */
static void column_sums(const view *a, const double *center, double total, matrix sums) {
  const matrix ones = {NULL, a->n_rows, 1, 1};
  matrix roots = ones;
  if (a->row_scale) {
    roots = matrix_new(a->n_rows, 1);
    kernels()->affine(row_scales(a), 0, 1, NULL, a->n_rows, roots.data);
  }
  const matrix linear = scattered(a, PLAIN, roots);
  const matrix squares = scattered(a, SQUARED, ones);
  for (int j = 0; j < a->n_cols; j++) {
    column(sums, 0)[j] = linear.data[j] - center[j] * total;
    column(sums, 1)[j] = squares.data[j] - center[j] * (linear.data[j] + column(sums, 0)[j]);
    if (column(sums, 1)[j] < 1e-4 * squares.data[j]) {
      const view one = view_cols(a, j, 1);
      dense_column_sums(&one, center + j, total, matrix_rows(sums, j, 1));
    }
  }
}

/* The square of s (x - c) is s^2 x^2 - 2 s^2 c x + s^2 c^2. */
static void add_row_squares(const view *a, double *out) {
  const matrix squares = matrix_at(out, a->n_rows, 1);
  const matrix by_square = matrix_new(a->n_cols, 1);
  const matrix by_value = matrix_new(a->n_cols, 1);
  double common = 0;
  for (int j = 0; j < a->n_cols; j++) {
    by_square.data[j] = scale_of(a, j) * scale_of(a, j);
    by_value.data[j] = -2 * by_square.data[j] * center_of(a, j);
    common += by_square.data[j] * center_of(a, j) * center_of(a, j);
  }
  add_gathered(a, SQUARED, by_square, squares);
  if (a->center) {
    add_gathered(a, PLAIN, by_value, squares);
    kernels()->affine(out, -common, 1, NULL, a->n_rows, out);
  }
}

/* Within a cell every column is a multiple of Z, so only each cell's largest row is a candidate. */
static void peaks(const view *a, column_peak *out) {
  const coded_term *term = term_in(a);
  column_peak *of_cell = work_alloc(term->n_cells, sizeof(column_peak));
  for (int cell = 0; cell < term->n_cells; cell++) {
    of_cell[cell] = (column_peak){0, 0};
  }
  cell_strip z;
  for (int k = 0; k < block_count(a->n_rows, STRIP) * term->n_slices; k++) {
    const int first = k / term->n_slices * STRIP;
    read_cells(a, k % term->n_slices, first, NULL, block_length(a->n_rows, STRIP, first), &z);
    for (int i = 0; i < block_length(a->n_rows, STRIP, first); i++) {
      note_peak(value_at(&z, i, PLAIN), first + i, of_cell + z.cell[i]);
    }
  }
  int *rows = work_ints(term->n_cells);
  int count = 0;
  for (int cell = 0; cell < term->n_cells; cell++) {
    rows[count] = of_cell[cell].row;
    count += of_cell[cell].square > 0;
  }
  double *values = work_doubles(count);
  for (int j = 0; j < a->n_cols; j++) {
    pick_from_column(a, j, rows, count, values);
    out[j] = (column_peak){0, 0};
    for (int e = 0; e < count; e++) {
      note_peak(values[e], rows[e], out + j);
    }
  }
}

static cell_place first_bad_value(const view *a) {
  const view x = bare(a);
  const bool finite = matrix_is_finite(scattered(&x, PLAIN, (matrix){NULL, a->n_rows, 1, 1}));
  for (int j = 0; !finite && j < a->n_cols; j++) {
    const view one = view_cols(a, j, 1);
    const cell_place bad = dense_first_bad_value(&one);
    if (bad.row >= 0) {
      return (cell_place){bad.row, j};
    }
  }
  return NOWHERE;
}

const block_kind coded_kind = {.skips_zeros = true,
                               .read = read_coded,
                               .cost = entry_cost,
                               .multiply = multiply,
                               .crossprod = crossprod,
                               .sketch_rows = sketch_rows,
                               .sketch_columns = sketch_columns,
                               .sign_rows = sign_rows,
                               .gram_priority = 2,
                               .gram_pays = coded_gram_pays,
                               .add_gram = coded_add_gram,
                               .column_sums = column_sums,
                               .add_row_squares = add_row_squares,
                               .peaks = peaks,
                               .first_bad_value = first_bad_value};
