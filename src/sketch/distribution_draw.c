/* Drawing rows from a distribution, in one pass over the design. */
#include <math.h>

#include "sketch/row_scores.h"

enum { IN_PROBE, IN_POINTS, IN_CERTAIN, IN_PART_START };

/* The result of this pass has a row for each slot of the sample. One more row holds the total mass
 * of the part's earlier blocks. */
enum { OUT_ID, OUT_MASS, OUT_LEVERAGE, OUT_ROW };

static int count_below(matrix sorted, double value) {
  int count = 0;
  while (count < sorted.rows && sorted.data[count] < value) {
    count++;
  }
  return count;
}

static void record(const scored_rows *rows, int i, int slot, matrix out) {
  column(out, OUT_ID)[slot] = (double)(rows->origin + i);
  column(out, OUT_MASS)[slot] = mass_at(rows, i);
  column(out, OUT_LEVERAGE)[slot] = rows->leverage ? rows->leverage[i] : 0;
}

/* Lays the rows' masses end to end, and gives each of the sorted points to the row under it. Sets
 * filled[0 .. 1] and filled[2 .. 3] to the ranges of slots that certain and random rows took. */
static void locate(const scored_rows *rows, const matrix *inputs, matrix out, int *filled) {
  const matrix points = inputs[IN_POINTS];
  const matrix certain = inputs[IN_CERTAIN];
  double *covered = &out.data[out.rows - 1];
  const double start = inputs[IN_PART_START].data[rows->origin >> PART_BITS];
  int next_certain = count_below(certain, (double)rows->origin);
  int next = count_below(points, start + *covered);
  filled[0] = next_certain;
  filled[2] = certain.rows + next;
  double position = *covered;
  for (int i = 0; i < rows->count; i++) {
    if (next_certain < certain.rows && certain.data[next_certain] == (double)(rows->origin + i)) {
      record(rows, i, next_certain++, out);
      continue;
    }
    position += mass_at(rows, i);
    for (; next < points.rows && points.data[next] < start + position; next++) {
      record(rows, i, certain.rows + next, out);
    }
  }
  *covered = position;
  filled[1] = next_certain;
  filled[3] = certain.rows + next;
}

static matrix gather_ids(const view *block, const double *id, int count) {
  int *index = work_ints(count);
  for (int e = 0; e < count; e++) {
    index[e] = (int)((uint64_t)id[e] - block->origin);
  }
  return view_gather(block, index, count);
}

static void add_to_draw(const view *block, const pass *request, matrix sum) {
  const scored_rows rows = score_block(block, request->settings, request->inputs[IN_PROBE]);
  const matrix values = matrix_cols(sum, OUT_ROW, sum.cols - OUT_ROW);
  int filled[4];
  locate(&rows, request->inputs, sum, filled);
  for (int k = 0; k < 4; k += 2) {
    const int count = filled[k + 1] - filled[k];
    matrix_copy(gather_ids(block, sum.data + filled[k], count),
                matrix_rows(values, filled[k], count));
  }
}

const verb draw_verb = {"draw", add_to_draw, NULL};

/* Sorted uniform points without sorting: the first n partial sums of n + 1 exponential variables,
 * divided by the total. */
static matrix sorted_points(int count, double total, random_key key) {
  const matrix points = matrix_new(count, 1);
  random_stream stream;
  stream_start(&stream, key, 0);
  double sum = 0;
  for (int e = 0; e < count; e++) {
    sum -= log(random_uniform(&stream));
    points.data[e] = sum;
  }
  matrix_scale(total / (sum - log(random_uniform(&stream))), points);
  return points;
}

row_sample distribution_draw(const row_distribution *rows, int count, random_key key, bool gather) {
  const design *data = &rows->data;
  const int n_certain = rows->certain.rows;
  const score_settings settings = settings_of(rows);
  const matrix points = sorted_points(rows->total > 0 ? count - n_certain : 0, rows->total, key);
  const pass request = {&draw_verb,
                        &settings,
                        sizeof settings,
                        {rows->model.probe, points, rows->certain, rows->part_start}};
  row_sample sample = {.count = count, .n_certain = n_certain};
  matrix out;
  if (is_streamed(data)) {
    out = design_run(data, &request, count + 1, OUT_ROW + data->n_cols);
    sample.rows = matrix_rows(matrix_cols(out, OUT_ROW, data->n_cols), 0, count);
  } else {
    const scored_rows scored = {view_height(&data->memory), 0, rows->mass, rows->leverage};
    int filled[4];
    out = matrix_zeros(count + 1, OUT_ROW);
    locate(&scored, request.inputs, out, filled);
    sample.rows = gather_ids(&data->memory, out.data, gather ? count : 0);
  }
  sample.id = column(out, OUT_ID);
  sample.prob = column(out, OUT_MASS);
  sample.leverage = column(out, OUT_LEVERAGE);
  matrix_scale(rows->total > 0 ? 1 / rows->total : 0, matrix_at(sample.prob, count, 1));
  return sample;
}
