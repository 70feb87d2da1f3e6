/* Subsampled fast transforms: the rows get random signs and random places among N, a symmetric
 * transform (Walsh-Hadamard or Hartley) mixes them, and `size` distinct rows of it are kept. */
#include <math.h>
#include <string.h>

#include "base/buckets.h"
#include "sketch/operator.h"

/* The largest power of two in an int. */
enum { MAX_ORDER = 1 << 30 };

/* Rows of a panel that fit the second-level cache. */
enum { CACHED_ROWS = 1 << 12 };

typedef struct {
  int order;
  uint32_t *codes; /* of each row: twice its place, plus 1 for a minus sign */
  int *kept;
  double scale;
} layout;

static layout draw_layout(const sketch_operator *op) {
  const int order = op->method->order(op->n);
  const layout out = {order, work_alloc(op->n, sizeof(uint32_t)), work_ints(op->size),
                      op->scale / sqrt(op->size)};
  const work_mark mark = work_here();
  int *places = work_ints(order);
  random_stream stream;
  stream_start(&stream, op->key, 0);
  random_permutation(&stream, order, op->size, places);
  memcpy(out.kept, places, op->size * sizeof(int));
  random_permutation(&stream, order, op->n, places);
  uint32_t signs = 0;
  for (int i = 0; i < op->n; i++) {
    signs = i % 32 == 0 ? random_word(&stream) : signs >> 1;
    out.codes[i] = 2 * (uint32_t)places[i] + (signs & 1);
  }
  work_release(mark);
  return out;
}

/* Two real columns make one complex one, whose transform z gives both: with a = z[k] and
 * b = z[N - k], the first is (Re a + Re b - Im a + Im b) / 2. Each is scaled to 1 first, or the
 * rounding errors of a large column would swamp a small partner. */
static void hartley(double *panel, size_t n) {
  const work_mark mark = work_here();
  double largest[PANEL] = {0};
  for (size_t cell = 0; cell < n * PANEL; cell++) {
    const double size = fabs(panel[cell]);
    largest[cell % PANEL] = size > largest[cell % PANEL] ? size : largest[cell % PANEL];
  }
  double *z = work_doubles(n * PANEL);
  for (size_t k = 0; k < n; k++) {
    for (size_t c = 0; c < PANEL; c++) {
      z[2 * (c / 2 * n + k) + c % 2] = panel[k * PANEL + c] / (largest[c] > 0 ? largest[c] : 1);
    }
  }
  current.host->fft(z, (int)n, PANEL / 2);
  for (size_t k = 0; k < n; k++) {
    for (size_t c = 0; c < PANEL; c += 2) {
      const double *a = z + c * n + 2 * k;
      const double *b = z + c * n + 2 * (k > 0 ? n - k : 0);
      panel[k * PANEL + c] = largest[c] * (a[0] + b[0] - a[1] + b[1]) / 2;
      panel[k * PANEL + c + 1] = largest[c + 1] * (a[1] + b[1] + a[0] - b[0]) / 2;
    }
  }
  work_release(mark);
}

static void apply_hartley(const sketch_operator *op, const view *a, matrix out) {
  const layout plan = draw_layout(op);
  const int height = view_height(a);
  const matrix mixed = matrix_new(PANEL, plan.order);
  const matrix kept = matrix_new(PANEL, op->size);
  double *tile = work_doubles((size_t)TILE * PANEL);
  for (int p = 0; p < block_count(view_width(a), PANEL); p++) {
    panel_reader reader = panel_reader_at(a, p * PANEL);
    matrix_clear(mixed);
    for (int first = 0; first < height; first += TILE) {
      const int count = block_length(height, TILE, first);
      panel_read(&reader, first, count, tile);
      kernels()->scatter_signs(tile, count, plan.codes + a->origin + first, 1, reader.ahead,
                               mixed.data);
    }
    hartley(mixed.data, plan.order);
    for (int t = 0; t < op->size; t++) {
      memcpy(column(kept, t), column(mixed, plan.kept[t]), PANEL * sizeof(double));
    }
    panel_add_to_sketch(a, p * PANEL, plan.scale, kept.data, out);
    checkpoint();
  }
}

/* Writing rows straight to their places would miss the cache every time. So the places are cut into
 * blocks, and the rows are first queued by block, which writes to a few streams in order. */
typedef struct {
  int block;
  int n_blocks;
  int *start;      /* of each block's queue */
  int *slot;       /* of each row in the queues */
  uint32_t *codes; /* of each slot, within its block */
} block_queues;

static block_queues queue_rows(const layout *plan, const uint32_t *codes, int height, int size) {
  int bits = 0;
  while ((1 << bits) < plan->order && (1 << bits) < max_int(CACHED_ROWS, size)) {
    bits++;
  }
  const int n_blocks = plan->order >> bits;
  const bucket_sort sort = buckets_new(n_blocks);
  const block_queues queues = {1 << bits, n_blocks, sort.start, work_ints(height),
                               work_alloc(height, sizeof(uint32_t))};
  for (int i = 0; i < height; i++) {
    buckets_count(sort, codes[i] >> 1 >> bits);
  }
  buckets_open(sort);
  for (int i = 0; i < height; i++) {
    queues.slot[i] = buckets_place(sort, codes[i] >> 1 >> bits);
    queues.codes[queues.slot[i]] = codes[i] & ((2U << bits) - 1);
  }
  return queues;
}

static void queue_panel(const view *a, int first_col, const block_queues *queues, double *queued) {
  const int height = view_height(a);
  panel_reader reader = panel_reader_at(a, first_col);
  double tile[TILE * PANEL];
  for (int first = 0; first < height; first += TILE) {
    const int count = block_length(height, TILE, first);
    panel_read(&reader, first, count, tile);
    for (int i = 0; i < count; i++) {
      const int later = queues->slot[min_int(first + i + TILE, height - 1)];
      __builtin_prefetch(reader.ahead[i % PANEL] + (i - i % PANEL), 0, 2);
      __builtin_prefetch(queued + (size_t)later * PANEL, 1);
      memcpy(queued + (size_t)queues->slot[first + i] * PANEL, tile + (size_t)i * PANEL,
             PANEL * sizeof(double));
    }
  }
}

/* A Hadamard matrix is a Kronecker product of two smaller ones. The inner one transforms each block
 * in the cache; the outer one is needed at the kept rows alone, where it is a signed sum. */
static void mix_queues(const layout *plan, const block_queues *queues, const double *queued,
                       int size, double *block, double *sums) {
  const int bits = __builtin_ctz(queues->block);
  const double *ahead[PANEL];
  memset(sums, 0, (size_t)size * PANEL * sizeof(double));
  for (int b = 0; b < queues->n_blocks; b++) {
    memset(block, 0, (size_t)queues->block * PANEL * sizeof(double));
    const double *rows = queued + (size_t)queues->start[b] * PANEL;
    for (int c = 0; c < PANEL; c++) {
      ahead[c] = block;
    }
    kernels()->scatter_signs(rows, queues->start[b + 1] - queues->start[b],
                             queues->codes + queues->start[b], 1, ahead, block);
    kernels()->hadamard(block, queues->block);
    for (int t = 0; t < size; t++) {
      const double sign = 1 - 2 * __builtin_parity((plan->kept[t] >> bits) & b);
      const double *row = block + (size_t)(plan->kept[t] & (queues->block - 1)) * PANEL;
      SIMD
      for (int c = 0; c < PANEL; c++) {
        sums[(size_t)t * PANEL + c] += sign * row[c];
      }
    }
  }
}

static void apply_hadamard(const sketch_operator *op, const view *a, matrix out) {
  const layout plan = draw_layout(op);
  const int height = view_height(a);
  const block_queues queues = queue_rows(&plan, plan.codes + a->origin, height, op->size);
  const int n_panels = block_count(view_width(a), PANEL);
  const int threads = min_int(thread_count((double)plan.order * view_width(a)), n_panels);
  const size_t scratch_cells = ((size_t)height + queues.block + op->size) * PANEL;
  double *scratch = work_doubles(threads * scratch_cells);
  const int round = threads * max_int((1 << 24) / plan.order, 1);
  for (int first = 0; first < n_panels; first += round) {
    PARALLEL(threads)
    for (int p = first; p < min_int(first + round, n_panels); p++) {
      double *queued = scratch + thread_id() * scratch_cells;
      double *block = queued + (size_t)height * PANEL;
      double *sums = block + (size_t)queues.block * PANEL;
      queue_panel(a, p * PANEL, &queues, queued);
      mix_queues(&plan, &queues, queued, op->size, block, sums);
      panel_add_to_sketch(a, p * PANEL, plan.scale, sums, out);
    }
    checkpoint();
  }
}

static void adjoint(const sketch_operator *op, matrix y, int first, matrix out) {
  const layout plan = draw_layout(op);
  const matrix mixed = matrix_new(PANEL, plan.order);
  for (int first_col = 0; first_col < y.cols; first_col += PANEL) {
    const int width = block_length(y.cols, PANEL, first_col);
    matrix_clear(mixed);
    for (int c = 0; c < width; c++) {
      for (int t = 0; t < op->size; t++) {
        column(mixed, plan.kept[t])[c] = plan.scale * column(y, first_col + c)[t];
      }
    }
    (op->method == &srht_method ? kernels()->hadamard : hartley)(mixed.data, plan.order);
    for (int i = 0; i < out.rows; i++) {
      const uint32_t code = plan.codes[first + i];
      for (int c = 0; c < width; c++) {
        column(out, first_col + c)[i] += (code & 1 ? -1 : 1) * column(mixed, (int)(code >> 1))[c];
      }
    }
    checkpoint();
  }
}

/* The smallest number from n on that has no prime factor above `largest`, which is 2 or 5. */
static int next_smooth(int n, int largest) {
  if (n > MAX_ORDER) {
    fail("status_transform_too_long", n, MAX_ORDER);
  }
  const int64_t odd_limit = largest > 2 ? 2 * (int64_t)n : 1;
  int64_t best = MAX_ORDER;
  for (int64_t fives = 1; fives <= odd_limit; fives *= 5) {
    for (int64_t odd = fives; odd <= odd_limit; odd *= 3) {
      int64_t candidate = odd;
      while (candidate < n) {
        candidate *= 2;
      }
      best = candidate < best ? candidate : best;
    }
  }
  return (int)best;
}

static int hadamard_order(int n) { return next_smooth(n, 2); }
static int hartley_order(int n) { return next_smooth(n, 5); }

const sketch_method srht_method = {.name = "srht",
                                   .apply = apply_hadamard,
                                   .adjoint = adjoint,
                                   .gain = orthogonal_gain,
                                   .order = hadamard_order};

const sketch_method srft_method = {.name = "srft",
                                   .apply = apply_hartley,
                                   .adjoint = adjoint,
                                   .gain = orthogonal_gain,
                                   .order = hartley_order};
