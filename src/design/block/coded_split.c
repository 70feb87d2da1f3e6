#include "design/block/coded_split.h"

static const double *placed(const double *all, const split_view *a) {
  double *kept = all ? work_doubles(a->rest.n_cols) : NULL;
  for (int k = 0; kept && k < a->rest.n_cols; k++) {
    kept[k] = all[a->rest_place[k]];
  }
  return kept;
}

/* The block `b`, cut down to the columns that lie within the view. */
static column_block trimmed(column_block b, const view *a) {
  const int skipped = max_int(a->first_col - b.first_col, 0);
  const size_t cells = (size_t)skipped * (size_t)b.stride;
  b.n_cols = min_int(b.n_cols, a->first_col + a->n_cols - b.first_col) - skipped;
  b.first_col += skipped;
  b.columns = b.columns ? b.columns + skipped : NULL;
  b.cells.reals = b.cells.reals ? b.cells.reals + cells : NULL;
  b.cells.integers = b.cells.integers ? b.cells.integers + cells : NULL;
  b.sparse.start = b.sparse.start ? b.sparse.start + skipped : NULL;
  return b;
}

split_view view_split(const view *a) {
  const column_block *first = block_at(a, 0);
  const int n_blocks = (int)(block_at(a, a->n_cols - 1) - first) + 1;
  split_view out = {upright(a), 0, work_alloc(n_blocks, sizeof(view)), upright(a),
                    work_ints(a->n_cols)};
  column_block *others = work_alloc(n_blocks, sizeof(column_block));
  int count = 0;
  for (const column_block *b = first; b < first + n_blocks; b++) {
    const column_block own = trimmed(*b, a);
    if (b->kind == &coded_kind) {
      out.terms[out.n_terms++] = part_at(a, own.first_col - a->first_col);
      continue;
    }
    others[b - first - out.n_terms] = own;
    for (int j = 0; j < own.n_cols; j++) {
      out.rest_place[count++] = own.first_col - a->first_col + j;
    }
  }
  out.rest.data = storage_of(others, n_blocks - out.n_terms, a->data->n_rows, a->data->subject);
  out.rest.first_col = 0;
  out.rest.n_cols = count;
  out.rest.center = placed(centers(a), &out);
  out.rest.col_scale = placed(col_scales(a), &out);
  return out;
}
