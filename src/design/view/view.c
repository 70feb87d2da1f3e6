/* Making views, and cutting them into windows and parts. */
#include "design/block/block.h"

const storage *storage_of(column_block *blocks, int n_blocks, int n_rows, void *subject) {
  storage *data = work_alloc(1, sizeof(storage));
  *data = (storage){.n_rows = n_rows, .blocks = blocks, .subject = subject};
  for (int k = 0; k < n_blocks; k++) {
    if (blocks[k].n_cols > 0) {
      blocks[k].first_col = data->n_cols;
      data->n_cols += blocks[k].n_cols;
      blocks[data->n_blocks++] = blocks[k];
    }
  }
  return data;
}

view view_of_storage(const storage *data) {
  return (view){.data = data, .n_rows = data->n_rows, .n_cols = data->n_cols};
}

view view_transposed(const view *a) {
  view out = *a;
  out.transposed = !a->transposed;
  out.origin = 0;
  return out;
}

static view narrowed(const view *a, bool stored_rows, int first, int count) {
  view out = *a;
  if (stored_rows) {
    out.first_row += first;
    out.n_rows = count;
  } else {
    out.first_col += first;
    out.n_cols = count;
  }
  return out;
}

view view_rows(const view *a, int first, int count) {
  view out = narrowed(a, !a->transposed, first, count);
  out.origin += (uint64_t)first;
  return out;
}

view view_cols(const view *a, int first, int count) {
  return narrowed(a, a->transposed, first, count);
}

view view_unweighted(const view *a) {
  view out = *a;
  out.row_scale = NULL;
  return out;
}

view upright(const view *a) {
  view out = *a;
  out.transposed = false;
  return out;
}

view bare(const view *a) {
  view out = upright(a);
  out.row_scale = out.center = out.col_scale = NULL;
  return out;
}

const column_block *block_at(const view *a, int j) {
  const column_block *found = a->data->blocks;
  for (int count = a->data->n_blocks; count > 1; count -= count / 2) {
    found += found[count / 2].first_col <= a->first_col + j ? count / 2 : 0;
  }
  return found;
}

view part_at(const view *a, int j) {
  view part = upright(a);
  part.first_col += j;
  part.n_cols -= j;
  if (part.n_cols > 0) {
    const column_block *last = block_at(a, j);
    const column_block *end = block_at(a, a->n_cols - 1);
    while (last < end && !last->kind->skips_zeros && !last[1].kind->skips_zeros) {
      last++;
    }
    part.n_cols = min_int(part.n_cols, last->first_col + last->n_cols - part.first_col);
  }
  return part;
}

view part_after(const view *a, const view *part) {
  return part_at(a, place_in(a, part) + part->n_cols);
}

void add_in_batches(void (*add)(const view *, matrix), const view *a, double rows, matrix out) {
  const int height = view_height(a);
  const int batch = rows < height ? max_int((int)rows, 512) : height;
  for (int k = 0; k < block_count(height, batch); k++) {
    const work_mark mark = work_here();
    const view part = view_rows(a, k * batch, block_length(height, batch, k * batch));
    add(&part, out);
    work_release(mark);
    checkpoint();
  }
}

bool view_is_sparse(const view *a) {
  EACH_PART (part, a) {
    if (block_at(&part, 0)->sparse.start) {
      return true;
    }
  }
  return false;
}

bool view_column_is_dense(const view *a, int j) { return !block_at(a, j)->kind->skips_zeros; }

bool view_is_dense(const view *a) {
  return a->n_cols == 0 || (view_column_is_dense(a, 0) && part_at(a, 0).n_cols == a->n_cols);
}

bool view_has_intercept(const view *a) {
  const dense_column *columns = a->n_cols > 0 ? block_at(a, 0)->columns : NULL;
  return columns && columns[offset_in_block(a)].n_vectors == 0;
}

double view_cost(const view *a) {
  double total = 0;
  EACH_PART (part, a) {
    total += kind_of(&part)->cost(&part);
  }
  return total;
}
