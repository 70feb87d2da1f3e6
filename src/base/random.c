#include "base/random.h"

#include <math.h>

/* A counter is (row's low word, row's high word, block, use). */
enum { USE_VALUES, USE_SPLIT };
enum { BATCH_WORDS = 4 * PHILOX_BATCH };

static void generate(random_key key, uint64_t row, uint32_t row_step, uint32_t block, uint32_t use,
                     philox_batch *out) {
  SIMD
  for (uint32_t i = 0; i < PHILOX_BATCH; i++) {
    const uint32_t low = (uint32_t)row + i * row_step;
    out->word[0][i] = low;
    out->word[1][i] = (uint32_t)(row >> 32) + (low < (uint32_t)row);
    out->word[2][i] = block + i * (1 - row_step);
    out->word[3][i] = use;
  }
  kernels()->philox(key.word, out);
}

void random_row_words(random_key key, uint64_t first_row, uint32_t block, philox_batch *out) {
  generate(key, first_row, 1, block, USE_VALUES, out);
}

random_key key_split(random_key key, uint32_t index) {
  philox_batch batch;
  generate(key, index, 0, 0, USE_SPLIT, &batch);
  return (random_key){{batch.word[0][0], batch.word[1][0]}};
}

void stream_start(random_stream *stream, random_key key, uint64_t row) {
  stream->key = key;
  stream->row = row;
  stream->next_block = 0;
  stream->used = BATCH_WORDS;
}

static inline uint32_t next_word(random_stream *stream) {
  if (stream->used == BATCH_WORDS) {
    generate(stream->key, stream->row, 0, stream->next_block, USE_VALUES, &stream->batch);
    stream->next_block += PHILOX_BATCH;
    stream->used = 0;
  }
  const unsigned at = (unsigned)stream->used++;
  return stream->batch.word[at % 4][at / 4];
}

uint32_t random_word(random_stream *stream) { return next_word(stream); }

double random_uniform(random_stream *stream) {
  const uint64_t high = next_word(stream);
  const uint64_t bits = high << 20 | next_word(stream) >> 12;
  return ((double)bits + 0.5) * 0x1p-52;
}

/* Lemire's method: rejecting a few products makes every value equally likely. */
uint32_t random_below(random_stream *stream, uint32_t bound) {
  uint64_t product = (uint64_t)next_word(stream) * bound;
  while ((uint32_t)product < bound && (uint32_t)product < -bound % bound) {
    product = (uint64_t)next_word(stream) * bound;
  }
  return (uint32_t)(product >> 32);
}

void random_signs(random_stream *stream, size_t n, double *out) {
  static const double sign[2] = {1, -1};
  uint32_t bits = 0;
  for (size_t i = 0; i < n; i++) {
    bits = i % 32 == 0 ? next_word(stream) : bits >> 1;
    out[i] = sign[bits & 1];
  }
}

void random_permutation(random_stream *stream, int n, int count, int *out) {
  for (int i = 0; i < n; i++) {
    out[i] = i;
  }
  for (int i = 0; i < count; i++) {
    const int other = i + (int)random_below(stream, (uint32_t)(n - i));
    const int value = out[other];
    out[other] = out[i];
    out[i] = value;
  }
}

/* The ziggurat of Marsaglia and Tsang: LAYERS rectangles of equal area cover the density. Layer k
 * is edge[k] wide and spans the heights from height[k] to height[k + 1]; layer 0 holds the tail. */
enum { LAYERS = 256 };
static const double tail_start = 3.6541528853610088;
static const double layer_area = 0.00492867323399;
static double edge[LAYERS + 1];
static double height[LAYERS + 1];

void random_init(void) {
  edge[1] = tail_start;
  height[1] = exp(-0.5 * tail_start * tail_start);
  edge[0] = layer_area / height[1];
  for (int k = 2; k < LAYERS; k++) {
    height[k] = height[k - 1] + layer_area / edge[k - 1];
    edge[k] = sqrt(-2 * log(height[k]));
  }
  edge[LAYERS] = 0;
  height[LAYERS] = 1;
}

static double normal_tail(random_stream *stream) {
  for (;;) {
    const double beyond = -log(random_uniform(stream)) / tail_start;
    if (-2 * log(random_uniform(stream)) > beyond * beyond) {
      return tail_start + beyond;
    }
  }
}

static inline double next_normal(random_stream *stream) {
  for (;;) {
    const uint32_t word = next_word(stream);
    const uint32_t layer = word % LAYERS;
    const double x = ((double)(word >> 8) - (0x1p23 - 0.5)) * 0x1p-23 * edge[layer];
    if (fabs(x) < edge[layer + 1]) {
      return x;
    }
    if (layer == 0) {
      return copysign(normal_tail(stream), x);
    }
    const double rise = random_uniform(stream) * (height[layer + 1] - height[layer]);
    if (height[layer] + rise < exp(-0.5 * x * x)) {
      return x;
    }
  }
}

void random_normals(random_stream *stream, size_t n, double *out) {
  for (size_t i = 0; i < n; i++) {
    out[i] = next_normal(stream);
  }
}
