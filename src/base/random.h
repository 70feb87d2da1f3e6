/* Counter-based random numbers (Philox4x32-10). A key and a row's number determine that row's
 * values, so nothing depends on threads, kernels or the order of the work. Saved operators are
 * regenerated from their keys: changing what any function here returns changes the saved format. */
#ifndef SKETCHFIT_RANDOM_H
#define SKETCHFIT_RANDOM_H

#include "base/runtime.h"

typedef struct {
  uint32_t word[2];
} random_key;

/* An independent key for each index: a member, an iteration, a purpose. */
random_key key_split(random_key key, uint32_t index);

/* A sequence of values for one row of a key. */
typedef struct {
  random_key key;
  uint64_t row;
  uint32_t next_block;
  int used;
  philox_batch batch;
} random_stream;

void stream_start(random_stream *stream, random_key key, uint64_t row);
uint32_t random_word(random_stream *stream);
double random_uniform(random_stream *stream); /* in (0, 1) */
uint32_t random_below(random_stream *stream, uint32_t bound);
void random_normals(random_stream *stream, size_t n, double *out);
void random_signs(random_stream *stream, size_t n, double *out);

/* The first `count` places of a random permutation of 0 .. n - 1; `out` holds n. */
void random_permutation(random_stream *stream, int n, int count, int *out);

/* Words 4 * block .. 4 * block + 3 of each of PHILOX_BATCH consecutive rows. */
void random_row_words(random_key key, uint64_t first_row, uint32_t block, philox_batch *out);

/* Builds the tables of random_normals(). */
void random_init(void);

#endif
