/* Sparse sign sketches: each column of S has `nnz` entries of +-1 / sqrt(nnz), in distinct rows.
 * CountSketch is the case of one entry. */
#include <math.h>

#include "sketch/operator.h"

/* Entries made at a time, and shared by all panels. */
enum { BLOCK_ENTRIES = 1 << 19 };

static int entries_per_row(const sketch_operator *op) {
  return op->method->has_nnz ? min_int(op->nnz > 0 ? op->nnz : 8, op->size) : 1;
}

static double entry_size(const sketch_operator *op) {
  return op->scale / sqrt(entries_per_row(op));
}

/* The codes (see kernels.h) of `count` rows from `first_row` on, row by row. */
static const uint32_t *draw_codes(const sketch_operator *op, uint64_t first_row, int count) {
  const size_t per_row = entries_per_row(op);
  const size_t batch_words = (per_row + 3) / 4 * 4 * PHILOX_BATCH;
  const int task_rows = 16 * PHILOX_BATCH;
  const int threads = thread_count(4.0 * count * (double)per_row);
  uint32_t *codes = work_alloc(count * per_row, sizeof(uint32_t));
  uint32_t *scratch = work_alloc(threads * batch_words, sizeof(uint32_t));
  PARALLEL(threads)
  for (int task = 0; task < block_count(count, task_rows); task++) {
    uint32_t *words = scratch + thread_id() * batch_words;
    const int end = task * task_rows + block_length(count, task_rows, task * task_rows);
    for (int first = task * task_rows; first < end; first += PHILOX_BATCH) {
      for (size_t block = 0; 4 * block < per_row; block++) {
        random_row_words(op->key, first_row + first, (uint32_t)block,
                         (philox_batch *)words + block);
      }
      kernels()->distinct_codes(words, (int)per_row, op->size);
      for (size_t e = 0; e < per_row; e++) {
        for (int i = 0; i < block_length(end, PHILOX_BATCH, first); i++) {
          codes[(first + i) * per_row + e] = words[e * PHILOX_BATCH + i];
        }
      }
    }
  }
  return codes;
}

static sign_codes draw_signs(const sketch_operator *op, uint64_t first_row, int count) {
  return (sign_codes){draw_codes(op, first_row, count), entries_per_row(op), entry_size(op)};
}

static entry_list draw_entries(const sketch_operator *op, uint64_t first_row, int count) {
  return entries_of_signs(draw_signs(op, first_row, count), count);
}

/* Enough rows that writing out the sums after a block costs little beside making them. */
static int block_rows(const sketch_operator *op) {
  const int entries = max_int(BLOCK_ENTRIES, 128 * min_int(op->size, 1 << 15));
  return max_int(entries / entries_per_row(op), 1);
}

static void apply(const sketch_operator *op, const view *a, matrix out) {
  const int height = view_height(a);
  const int rows = view_is_sparse(a) ? min_int(block_rows(op), 1 << 16) : block_rows(op);
  for (int k = 0; k < block_count(height, rows); k++) {
    const work_mark mark = work_here();
    const view block = view_rows(a, k * rows, block_length(height, rows, k * rows));
    view_add_signs(&block, draw_signs(op, block.origin, view_height(&block)), out);
    work_release(mark);
    checkpoint();
  }
}

static void adjoint(const sketch_operator *op, matrix y, int first, matrix out) {
  const int rows = max_int(BLOCK_ENTRIES / entries_per_row(op), 1);
  for (int k = 0; k < block_count(out.rows, rows); k++) {
    const work_mark mark = work_here();
    const int count = block_length(out.rows, rows, k * rows);
    const entry_list entries = draw_entries(op, (uint64_t)first + (uint64_t)k * rows, count);
    entries_add_adjoint(&entries, y, matrix_rows(out, k * rows, count));
    work_release(mark);
    checkpoint();
  }
}

const sketch_method sparse_sign_method = {.name = "sparse_sign",
                                          .streams = true,
                                          .has_nnz = true,
                                          .list = draw_entries,
                                          .apply = apply,
                                          .adjoint = adjoint,
                                          .gain = projection_gain};

const sketch_method countsketch_method = {.name = "countsketch",
                                          .streams = true,
                                          .list = draw_entries,
                                          .apply = apply,
                                          .adjoint = adjoint,
                                          .gain = projection_gain};
