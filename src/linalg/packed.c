/* Matrix products in the manner of Goto and van de Geijn (2008). A few hundred steps of the inner
 * dimension are packed in slivers (see kernels.h), and each tile of the result is summed over them
 * in registers, then added to the result in double precision.
 *
 * Threads share nothing. A large result is cut into patches, and each thread packs what its patch
 * needs. A small result of a long inner dimension is summed in stripes of that, which are added in
 * order. The stripes follow from the shapes alone, so the thread count changes no sum. */
#include "linalg/packed.h"

#include <math.h>
#include <string.h>

enum {
  DEPTH = 256, /* steps packed at a time: the right factor's sliver stays in the L1 cache */
  CACHED_BYTES = 200000,            /* of the left factor, which stay in the L2 cache */
  GRAIN = TILE_SLIVERS * MAX_LANES, /* a multiple of both sides of every kind of tile */
  MAX_SIDE = 22 * GRAIN,            /* of a patch */
  MIN_STRIPE = 8 * DEPTH,
  MAX_STRIPES = 32
};

/* Multiplications between two chances to interrupt. */
static const double wave_work = 2e10;

/* A factor as the kernels see it: vectors, which are its columns or its rows, of equal length. */
typedef struct {
  const operand *x;
  bool by_column;
} side;

typedef struct {
  const product_kernels *use;
  double weight;
  side left;
  side right;
  bool symmetric; /* both sides are the same, and only the upper triangle is wanted */
} product_job;

typedef struct {
  int first;
  int count;
} span;

static int length_of(side s) { return s.by_column ? s.x->rows : s.x->cols; }

/* From one sliver to the next. The spare rows keep slivers out of each other's cache sets. */
static size_t sliver_gap(const product_kernels *use) { return (size_t)(DEPTH + 4) * use->lanes; }

/* Where a vector starts in packed data, in bytes. */
static size_t place_of(const product_kernels *use, int vector) {
  return (vector / use->lanes * sliver_gap(use) + vector % use->lanes) * use->value_size;
}

static int whole_grains(int count) { return block_count(count, GRAIN) * GRAIN; }

/* Short pieces of many columns defeat the processor's own prefetching, so each sliver fetches the
 * next. Lanes past the last column repeat it, and their results are never used. */
static void pack_columns(const product_kernels *use, const operand *x, span vectors, span steps,
                         char *packed) {
  const int last = vectors.first + vectors.count - 1;
  double scratch[MAX_LANES][DEPTH];
  for (int left = 0; left < vectors.count; left += use->lanes) {
    const double *columns[MAX_LANES];
    const double *ahead[MAX_LANES];
    double center[MAX_LANES];
    double scale[MAX_LANES];
    for (int c = 0; c < use->lanes; c++) {
      const int j = min_int(vectors.first + left + c, last);
      const double *next = x->address(x->source, min_int(j + use->lanes, last));
      columns[c] = x->read(x->source, j, steps.first, steps.count, scratch[c]);
      ahead[c] = next ? next + steps.first : columns[c];
      center[c] = x->center ? x->center[j] : 0;
      scale[c] = x->scale ? x->scale[j] : 1;
    }
    use->pack_columns(columns, center, scale, x->row_scale ? x->row_scale + steps.first : NULL,
                      steps.count, ahead, packed + place_of(use, left));
  }
}

static void pack_rows(const product_kernels *use, const operand *x, span vectors, span steps,
                      char *packed) {
  const int n_slivers = block_count(vectors.count, use->lanes);
  const bool as_stored =
      !x->center && !x->scale && !x->row_scale && vectors.count % use->lanes == 0;
  double scratch[MAX_SIDE] = {0};
  for (int k = 0; k < steps.count; k++) {
    const int j = steps.first + k;
    const double *values = x->read(x->source, j, vectors.first, vectors.count, scratch);
    if (!as_stored) {
      kernels()->affine(values, x->center ? x->center[j] : 0, x->scale ? x->scale[j] : 1,
                        x->row_scale ? x->row_scale + vectors.first : NULL, vectors.count, scratch);
    }
    use->pack_row(as_stored ? values : scratch, n_slivers, sliver_gap(use),
                  packed + (size_t)k * use->lanes * use->value_size);
  }
}

static void pack(const product_kernels *use, side s, span vectors, span steps, char *packed) {
  if (s.by_column) {
    pack_columns(use, s.x, vectors, steps, packed);
  } else {
    pack_rows(use, s.x, vectors, steps, packed);
  }
}

/* A tile that crosses the edge of `out`, or the diagonal if `upper`, goes through a buffer. */
static void add_tile(const product_job *job, const char *left, const char *right, int depth,
                     bool upper, int top, int first_col, matrix out) {
  const product_kernels *use = job->use;
  const int height = TILE_SLIVERS * use->lanes;
  if (top + height <= (upper ? first_col + 1 : out.rows) &&
      first_col + use->tile_cols <= out.cols) {
    use->multiply(left, right, sliver_gap(use), depth, job->weight, column(out, first_col) + top,
                  out.stride);
    return;
  }
  double tile[GRAIN * MAX_TILE_COLS];
  memset(tile, 0, sizeof(double) * height * use->tile_cols);
  use->multiply(left, right, sliver_gap(use), depth, job->weight, tile, height);
  for (int c = 0; c < block_length(out.cols, use->tile_cols, first_col); c++) {
    const int count = block_length(upper ? first_col + c + 1 : out.rows, height, top);
    axpy(max_int(count, 0), 1, tile + (size_t)c * height, column(out, first_col + c) + top);
  }
}

static void add_tiles(const product_job *job, const char *left, const char *right, int depth,
                      bool upper, matrix out) {
  const product_kernels *use = job->use;
  const int height = TILE_SLIVERS * use->lanes;
  const int cached = CACHED_BYTES / (DEPTH * use->value_size) / GRAIN * GRAIN;
  for (int band = 0; band < out.rows; band += cached) {
    for (int j = upper ? band : 0; j < out.cols; j += use->tile_cols) {
      const int end = min_int(band + cached, upper ? j + use->tile_cols : out.rows);
      const char *factors = right + place_of(use, j);
      const char *slivers = left + place_of(use, band);
      for (int i = band; i < min_int(end, out.rows); i += height) {
        add_tile(job, slivers, factors, depth, upper, i, j, out);
        slivers += TILE_SLIVERS * sliver_gap(use) * use->value_size;
      }
    }
  }
}

/* Room to pack the two sides of a patch, for each thread. Zeros keep unused lanes fast. */
typedef struct {
  char *bytes;
  size_t left_size;
  size_t size;
} packing_room;

static packing_room room_for(const product_kernels *use, int rows, int cols, int threads) {
  packing_room room = {.left_size = place_of(use, whole_grains(rows))};
  room.size = room.left_size + place_of(use, cols > 0 ? whole_grains(cols) : 0);
  room.bytes = work_alloc(threads, room.size);
  return room;
}

/* Adds to `out` the part of the product that starts at row `top` and column `first_col`. */
static void add_patch(const product_job *job, int top, int first_col, span steps, packing_room room,
                      matrix out) {
  const product_kernels *use = job->use;
  const bool upper = job->symmetric && top == first_col;
  char *left = room.bytes + thread_id() * room.size;
  char *right = upper ? left : left + room.left_size;
  const size_t left_end = place_of(use, out.rows / use->lanes * use->lanes);
  const size_t right_end = place_of(use, out.cols / use->lanes * use->lanes);
  memset(left + left_end, 0, place_of(use, whole_grains(out.rows)) - left_end);
  memset(right + right_end, 0, place_of(use, whole_grains(out.cols)) - right_end);
  for (int k = 0; k < block_count(steps.count, DEPTH); k++) {
    const span piece = {steps.first + k * DEPTH, block_length(steps.count, DEPTH, k * DEPTH)};
    pack(use, job->left, (span){top, out.rows}, piece, left);
    if (!upper) {
      pack(use, job->right, (span){first_col, out.cols}, piece, right);
    }
    add_tiles(job, left, right, piece.count, upper, out);
  }
}

static void add_by_stripes(const product_job *job, int threads, matrix out) {
  const int length = length_of(job->left);
  int n_stripes = 1;
  while (n_stripes < MAX_STRIPES && length / n_stripes >= 2 * MIN_STRIPE) {
    n_stripes *= 2;
  }
  const int longest =
      (int)fmin(wave_work / (double)cell_count(out), block_count(length, n_stripes));
  n_stripes = block_count(length, longest);
  threads = min_int(threads, n_stripes);
  const packing_room room = room_for(job->use, out.rows, job->symmetric ? 0 : out.cols, threads);
  const matrix sums = matrix_new(out.rows, out.cols * threads);
  for (int done = 0; done < n_stripes; done += threads) {
    const int count = block_length(n_stripes, threads, done);
    PARALLEL(threads)
    for (int s = 0; s < count; s++) {
      const int first = (done + s) * longest;
      const matrix sum = matrix_cols(sums, s * out.cols, out.cols);
      matrix_clear(sum);
      add_patch(job, 0, 0, (span){first, block_length(length, longest, first)}, room, sum);
    }
    for (int j = 0; j < count * out.cols; j++) {
      axpy(job->symmetric ? j % out.cols + 1 : out.rows, 1, column(sums, j),
           column(out, j % out.cols));
    }
    checkpoint();
  }
}

/* The longest side that leaves each thread a few patches. */
static int patch_side(matrix out, bool symmetric, int threads) {
  const int longer = max_int(out.rows, out.cols);
  for (int cuts = block_count(longer, MAX_SIDE);; cuts++) {
    const int length = whole_grains(block_count(longer, cuts));
    const double count = (double)block_count(out.rows, length) * block_count(out.cols, length);
    if (count >= (symmetric ? 4 : 2) * (2 * threads - 2) || length == GRAIN) {
      return length;
    }
  }
}

static void add_by_patches(const product_job *job, int threads, matrix out) {
  const int length = length_of(job->left);
  const int patch = patch_side(out, job->symmetric, threads);
  const int down = block_count(out.rows, patch);
  const int across = block_count(out.cols, patch);
  const int wave = DEPTH * (1 + (int)fmin(wave_work / DEPTH / (double)cell_count(out), 1 << 20));
  const packing_room room =
      room_for(job->use, min_int(patch, out.rows), min_int(patch, out.cols), threads);
  for (int w = 0; w < block_count(length, wave); w++) {
    const span steps = {w * wave, block_length(length, wave, w * wave)};
    PARALLEL(threads)
    for (int k = 0; k < down * across; k++) {
      const int top = k / across * patch;
      const int left = k % across * patch;
      const matrix rows = matrix_rows(out, top, block_length(out.rows, patch, top));
      if (!job->symmetric || top <= left) {
        add_patch(job, top, left, steps, room,
                  matrix_cols(rows, left, block_length(out.cols, patch, left)));
      }
    }
    checkpoint();
  }
}

static void run(const product_job *job, matrix out) {
  const int length = length_of(job->left);
  if (cell_count(out) == 0 || length == 0) {
    return;
  }
  const work_mark mark = work_here();
  const int threads = thread_count(length * ((double)cell_count(out) / 16 + out.rows + out.cols));
  const bool striped = max_int(out.rows, out.cols) <= MAX_SIDE && length >= 2 * MIN_STRIPE;
  if (striped) {
    add_by_stripes(job, threads, out);
  } else {
    add_by_patches(job, threads, out);
  }
  work_release(mark);
}

static const double *matrix_address(const void *source, int j) {
  return column(*(const matrix *)source, j);
}

/* NOLINTNEXTLINE(readability-non-const-parameter): other readers write to `scratch` */
static const double *read_matrix(const void *source, int j, int first, int count, double *scratch) {
  (void)count;
  (void)scratch;
  return matrix_address(source, j) + first;
}

operand operand_of(const matrix *a) {
  return (operand){.read = read_matrix,
                   .address = matrix_address,
                   .source = a,
                   .rows = a->rows,
                   .cols = a->cols};
}

void packed_product(double weight, const operand *a, orientation a_as, const operand *b,
                    orientation b_as, matrix out) {
  const product_kernels *use = kernels()->products[DOUBLE_PRECISION];
  run(&(product_job){use, weight, {a, a_as == TRANSPOSED}, {b, b_as == AS_IS}, false}, out);
}

void packed_gram(double weight, const operand *a, orientation a_as, matrix out) {
  const side both = {a, a_as == AS_IS};
  run(&(product_job){kernels()->products[DOUBLE_PRECISION], weight, both, both, true}, out);
}

/* A power of two near the size of the values in a few pieces of column j. */
static double typical_size(const operand *a, int j) {
  enum { PIECES = 4, LENGTH = 16 };
  const int count = min_int(a->rows, LENGTH);
  double scratch[LENGTH];
  double total = 0;
  for (int k = 0; k < PIECES; k++) {
    const int first = (a->rows - count) / PIECES * k;
    kernels()->affine(a->read(a->source, j, first, count, scratch), a->center ? a->center[j] : 0,
                      a->scale ? a->scale[j] : 1, a->row_scale ? a->row_scale + first : NULL, count,
                      scratch);
    total += dot(count, scratch, scratch);
  }
  return isnormal(total) ? ldexp(1, ilogb(total) / 2) : 1;
}

bool packed_single_gram(const operand *a, matrix out) {
  /* Squares that sum to this much lose nothing to the smallest float, 1e-38. */
  const double least_square = 1e-15;
  const work_mark mark = work_here();
  double *size = work_doubles(a->cols);
  double *scale = work_doubles(a->cols);
  for (int j = 0; j < a->cols; j++) {
    size[j] = typical_size(a, j);
    scale[j] = (a->scale ? a->scale[j] : 1) / size[j];
  }
  operand scaled = *a;
  scaled.scale = scale;
  const side both = {&scaled, true};
  const matrix sum = matrix_zeros(a->cols, a->cols);
  run(&(product_job){kernels()->products[SINGLE_PRECISION], 1, both, both, true}, sum);
  bool sound = matrix_is_finite(sum);
  for (int j = 0; j < a->cols; j++) {
    sound &= column(sum, j)[j] > least_square || scale[j] == 0;
  }
  matrix_scale_rows(size, sum);
  for (int j = 0; sound && j < a->cols; j++) {
    axpy(j + 1, size[j], column(sum, j), column(out, j));
  }
  work_release(mark);
  return sound;
}
