#include "design/view/sparse.h"

#include <limits.h>

#include "base/buckets.h"
#include "design/block/sparse.h"

/* How many values are sorted at a time, so that the memory they go to stays in the cache. */
enum { SORTED_VALUES = 1 << 18 };

static view sparse_view(int n_rows, int n_cols, compressed values, void *subject) {
  column_block *only = work_alloc(1, sizeof(column_block));
  *only = (column_block){&sparse_kind, .n_cols = n_cols, .sparse = values};
  return view_of_storage(storage_of(only, 1, n_rows, subject));
}

static bool is_sparse_column(const view *a, int j) { return block_at(a, j)->kind == &sparse_kind; }

bool is_one_sparse_part(const view *a) {
  return a->n_cols > 0 && is_sparse_column(a, 0) && part_at(a, 0).n_cols == a->n_cols;
}

static int stored_count(const view *a) {
  double count = 0;
  for (int j = 0; j < a->n_cols; j++) {
    count += is_sparse_column(a, j) ? sparse_column(a, j, 0, a->n_rows).count : a->n_rows;
  }
  if (count > INT_MAX) {
    fail("status_too_many_entries", count, 0);
  }
  return (int)count;
}

view view_compressed(const view *a) {
  const int count = stored_count(a);
  int *start = work_ints((size_t)a->n_cols + 1);
  int *row = work_ints(count);
  double *value = work_doubles(count);
  int at = 0;
  for (int j = 0; j < a->n_cols; j++) {
    start[j] = at;
    if (is_sparse_column(a, j)) {
      const nonzeros x = sparse_column(a, j, 0, a->n_rows);
      for (int e = 0; e < x.count; e++, at++) {
        row[at] = x.row[e] - a->first_row;
        value[at] = x.value[e] * scale_of(a, j) * row_scale_of(a, row[at]);
      }
    } else {
      const double *x = view_column(a, j, 0, a->n_rows, value + at);
      for (int i = 0; i < a->n_rows; i++, at++) {
        row[at] = i;
        value[at] = x[i];
      }
    }
  }
  start[a->n_cols] = at;
  return sparse_view(a->n_rows, a->n_cols, (compressed){start, row, value}, NULL);
}

/* Dense columns are stored centred: taking a large mean off their products would lose digits. */
view view_picked(const view *a, const int *columns, int count) {
  size_t room = 0;
  for (int k = 0; k < count; k++) {
    const int j = columns[k];
    room += is_sparse_column(a, j) ? sparse_column(a, j, 0, a->n_rows).count : a->n_rows;
  }
  int *start = work_ints((size_t)count + 1);
  int *row = work_ints(room);
  double *value = work_doubles(room);
  double *center = work_doubles(count);
  double *scale = work_doubles(count);
  double *scratch = work_doubles(a->n_rows);
  int at = 0;
  for (int k = 0; k < count; k++) {
    const int j = columns[k];
    const double taken = view_column_is_dense(a, j) ? center_of(a, j) : 0;
    start[k] = at;
    center[k] = center_of(a, j) - taken;
    scale[k] = scale_of(a, j);
    if (is_sparse_column(a, j)) {
      const nonzeros x = sparse_column(a, j, 0, a->n_rows);
      for (int e = 0; e < x.count; e++, at++) {
        row[at] = x.row[e] - a->first_row;
        value[at] = x.value[e];
      }
    } else {
      const double *x = stored_column(a, j, 0, a->n_rows, scratch);
      for (int i = 0; i < a->n_rows; i++) {
        row[at] = i;
        value[at] = x[i] - taken;
        at += value[at] != 0;
      }
    }
  }
  start[count] = at;
  view out = sparse_view(a->n_rows, count, (compressed){start, row, value}, a->data->subject);
  out.row_scale = row_scales(a);
  out.center = center;
  out.col_scale = scale;
  return out;
}

/* A column that is not stored as sparse may need room for every row. */
int rows_to_pick(const view *a, const int *columns, int count) {
  enum { COPIED_VALUES = 1 << 23, MOST_ROWS = 1 << 16 };
  int n_full = 1;
  for (int k = 0; k < count; k++) {
    n_full += !is_sparse_column(a, columns[k]);
  }
  return min_int(COPIED_VALUES / n_full, MOST_ROWS);
}

view view_flipped(const view *a) {
  const int count = stored_count(a);
  const bucket_sort by_row = buckets_new(a->n_rows);
  int *index = work_ints(count);
  double *value = work_doubles(count);
  for (int j = 0; j < a->n_cols; j++) {
    const nonzeros x = sparse_column(a, j, 0, a->n_rows);
    for (int e = 0; e < x.count; e++) {
      buckets_count(by_row, x.row[e]);
    }
  }
  buckets_open(by_row);

  const size_t at_a_time = SORTED_VALUES + 16 * (size_t)a->n_cols;
  const int stripe = block_count(a->n_rows, (int)(count / at_a_time) + 1);
  const int threads = thread_count(4.0 * count);
  PARALLEL(threads)
  for (int s = 0; s < block_count(a->n_rows, stripe); s++) {
    const int length = block_length(a->n_rows, stripe, s * stripe);
    for (int j = 0; j < a->n_cols; j++) {
      const nonzeros x = sparse_column(a, j, s * stripe, length);
      for (int e = 0; e < x.count; e++) {
        const int at = buckets_place(by_row, x.row[e]);
        index[at] = j;
        value[at] = x.value[e];
      }
    }
  }
  return sparse_view(a->n_cols, a->n_rows, (compressed){by_row.start, index, value}, NULL);
}

static const double *kept_values(const double *all, const view *a, const int *place, int count) {
  double *kept = all ? work_doubles(count) : NULL;
  for (int j = 0; kept && j < a->n_cols; j++) {
    if (place[j] >= 0) {
      kept[place[j]] = all[a->first_col + j];
    }
  }
  return kept;
}

view view_without_empty_columns(const view *a, int *place) {
  const int *start =
      is_one_sparse_part(a) ? block_at(a, 0)->sparse.start + offset_in_block(a) : NULL;
  int count = 0;
  for (int j = 0; j < a->n_cols; j++) {
    place[j] = start && start[j] == start[j + 1] && center_of(a, j) == 0 ? -1 : count++;
  }
  if (!start || count == a->n_cols) {
    return *a;
  }
  int *col_start = work_ints((size_t)count + 1);
  for (int j = 0; j < a->n_cols; j++) {
    if (place[j] >= 0) {
      col_start[place[j]] = start[j];
    }
  }
  col_start[count] = start[a->n_cols];
  compressed values = block_at(a, 0)->sparse;
  values.start = col_start;
  view out = *a;
  out.data = sparse_view(a->data->n_rows, count, values, a->data->subject).data;
  out.first_col = 0;
  out.n_cols = count;
  out.center = kept_values(a->center, a, place, count);
  out.col_scale = kept_values(a->col_scale, a, place, count);
  return out;
}
