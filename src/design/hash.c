#include "design/hash.h"

#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/workspace.h"
#include "base/xxhash.h"

enum {
  /* Few enough rows that their entries stay in the cache between hashing and merging. */
  TILE_ROWS = 128,
  /* Placing this many entries takes about as long as one fetch from memory. */
  LOOK_AHEAD = 16
};

/* The sum makes a:b the same as b:a. It is hashed again, or two values of `a` that share a column
 * would share one in every interaction too. */
static uint64_t term_hash(const hash_term *term, int row_in_block, uint64_t seed) {
  uint64_t sum = 0;
  for (int k = 0; k < term->order; k++) {
    sum += term->variables[k].hashes[row_in_block];
  }
  return term->order == 1 ? sum : xxh64_word(sum, seed);
}

static double term_value(const hash_term *term, int row) {
  double product = 1;
  for (int k = 0; k < term->order; k++) {
    if (term->variables[k].values) {
      product *= term->variables[k].values[row];
    }
  }
  return product;
}

static int column_of_hash(uint64_t hash, uint64_t size) {
  return (int)((size & (size - 1)) == 0 ? hash & (size - 1) : hash % size);
}

/* From the top bit, without a branch: that would be mispredicted half of the time. */
static int sign_of_hash(uint64_t hash, bool is_signed) {
  return is_signed ? 1 - 2 * (int)(hash >> 63) : 1;
}

static void hash_term_rows(const hashed_rows *rows, int term, int first, int count) {
  for (int row = first; row < first + count; row++) {
    const uint64_t hash = term_hash(&rows->terms[term], row % HASH_BLOCK, rows->seed);
    const size_t at = (size_t)row * rows->n_terms + term;
    rows->columns[at] = column_of_hash(hash, rows->size);
    rows->values[at] = sign_of_hash(hash, rows->is_signed) * term_value(&rows->terms[term], row);
  }
}

/* Adds up the entries of a row that share a column, and drops zeros. `holder` is an open-addressing
 * hash table from column to entry, with mask + 1 slots. Returns whether all values are finite. */
static bool merge_row(const hashed_rows *rows, int row, int *holder, size_t mask) {
  int *columns = rows->columns + (size_t)row * rows->n_terms;
  double *values = rows->values + (size_t)row * rows->n_terms;
  memset(holder, -1, (mask + 1) * sizeof(int));
  for (int k = 0; k < rows->n_terms; k++) {
    size_t cell = columns[k] & mask;
    while (holder[cell] >= 0 && columns[holder[cell]] != columns[k]) {
      cell = (cell + 1) & mask;
    }
    if (holder[cell] < 0) {
      holder[cell] = k;
    } else {
      values[holder[cell]] += values[k];
      values[k] = 0;
    }
  }
  bool finite = true;
  for (int k = 0; k < rows->n_terms; k++) {
    columns[k] = values[k] == 0 ? rows->size : columns[k];
    finite &= isfinite(values[k]) != 0;
  }
  return finite;
}

/* Mostly empty, so that a search seldom takes a second step. */
static size_t holder_slots(int n_terms) {
  size_t n_slots = 16;
  while (n_slots < 16 * (size_t)n_terms) {
    n_slots *= 2;
  }
  return n_slots;
}

void hash_block(const hashed_rows *rows, int first) {
  const int count = block_length(rows->n_rows, HASH_BLOCK, first);
  const int threads = thread_count(20.0 * count * rows->n_terms);
  const size_t n_slots = holder_slots(rows->n_terms);
  const work_mark mark = work_here();
  int *holders = work_ints(threads * n_slots);
  bool overflowed[HASH_BLOCK / TILE_ROWS] = {false};
  PARALLEL(threads)
  for (int tile = 0; tile < block_count(count, TILE_ROWS); tile++) {
    const int top = first + tile * TILE_ROWS;
    const int height = block_length(rows->n_rows, TILE_ROWS, top);
    for (int term = 0; term < rows->n_terms; term++) {
      hash_term_rows(rows, term, top, height);
    }
    for (int row = top; row < top + height; row++) {
      if (!merge_row(rows, row, holders + thread_id() * n_slots, n_slots - 1)) {
        overflowed[tile] = true;
      }
    }
  }
  work_release(mark);
  if (memchr(overflowed, true, sizeof(overflowed))) {
    fail("status_overflow", 0, 0);
  }
}

void hash_block_codes(const hashed_rows *rows, int first, int *codes) {
  const int count = block_length(rows->n_rows, HASH_BLOCK, first);
  for (int term = 0; term < rows->n_terms; term++) {
    int *out = codes + (size_t)term * rows->n_rows + first;
    for (int i = 0; i < count; i++) {
      const uint64_t hash = term_hash(&rows->terms[term], i, rows->seed);
      out[i] = sign_of_hash(hash, rows->is_signed) * (1 + column_of_hash(hash, rows->size));
    }
  }
}

static int part_start(const hashed_rows *rows, column_places places, int part) {
  return (int)((int64_t)rows->n_rows * part / places.parts);
}

static int *part_places(const hashed_rows *rows, column_places places, int part) {
  return places.next + part * ((size_t)rows->size + 1);
}

static void count_part(const hashed_rows *rows, column_places places, int part) {
  int *counts = memset(part_places(rows, places, part), 0, ((size_t)rows->size + 1) * sizeof(int));
  const size_t end = (size_t)part_start(rows, places, part + 1) * rows->n_terms;
  for (size_t at = (size_t)part_start(rows, places, part) * rows->n_terms; at < end; at++) {
    counts[rows->columns[at]] += rows->columns[at] < rows->size;
  }
}

column_places count_hashed_columns(const hashed_rows *rows, int *starts) {
  const double entries = (double)rows->n_rows * rows->n_terms;
  /* Each part needs its own count for every column. So there are few parts, unless the entries far
   * outnumber the columns. */
  const int parts = (int)fmin(thread_count(10 * entries), 1 + entries / rows->size);
  const column_places places = {parts, work_ints(parts * ((size_t)rows->size + 1))};
  PARALLEL(parts)
  for (int part = 0; part < parts; part++) {
    count_part(rows, places, part);
  }
  int64_t total = 0;
  for (int column = 0; column <= rows->size; column++) {
    starts[column] = (int)total;
    for (int part = 0; part < parts; part++) {
      int *place = part_places(rows, places, part) + column;
      const int count = *place;
      *place = (int)total;
      total += count;
    }
    if (total > INT_MAX) {
      fail("status_too_many_hashed", INT_MAX, 0);
    }
  }
  return places;
}

/* Each entry is written to a random address, which is itself read from a random address. Both are
 * prefetched. */
static void fill_part(const hashed_rows *rows, column_places places, int part, int *index,
                      double *values) {
  int *next = part_places(rows, places, part);
  const int last = part_start(rows, places, part + 1);
  const size_t end = (size_t)last * rows->n_terms;
  for (int row = part_start(rows, places, part); row < last; row++) {
    const size_t row_start = (size_t)row * rows->n_terms;
    for (size_t at = row_start; at < row_start + rows->n_terms; at++) {
      if (at + 2 * (size_t)LOOK_AHEAD < end) {
        const int soon = next[rows->columns[at + LOOK_AHEAD]];
        __builtin_prefetch(next + rows->columns[at + 2 * (size_t)LOOK_AHEAD], 1);
        __builtin_prefetch(index + soon, 1);
        __builtin_prefetch(values + soon, 1);
      }
      if (rows->columns[at] < rows->size) {
        const int place = next[rows->columns[at]]++;
        index[place] = row;
        values[place] = rows->values[at];
      }
    }
  }
}

void fill_hashed_columns(const hashed_rows *rows, column_places places, int *index,
                         double *values) {
  PARALLEL(places.parts)
  for (int part = 0; part < places.parts; part++) {
    fill_part(rows, places, part, index, values);
  }
}

/* The compiler's built-in bit count would be a call into a library, unless the build named a
 * processor. */
static inline int count_bits(uint64_t x) {
  x -= x >> 1 & 0x5555555555555555;
  x = (x & 0x3333333333333333) + (x >> 2 & 0x3333333333333333);
  return (int)((((x + (x >> 4)) & 0x0F0F0F0F0F0F0F0F) * 0x0101010101010101) >> 56);
}

column_set column_set_of(const int *codes, size_t count, int size) {
  const int words = block_count(size, 64);
  column_set set = {0, work_alloc(words, sizeof(uint64_t)), work_ints(words)};
  memset(set.bits, 0, words * sizeof(uint64_t));
  for (size_t k = 0; k < count; k++) {
    const unsigned column = abs(codes[k]) - 1;
    set.bits[column / 64] |= (uint64_t)1 << column % 64;
  }
  for (int w = 0; w < words; w++) {
    set.before[w] = set.count;
    set.count += count_bits(set.bits[w]);
  }
  return set;
}

void list_column_set(column_set set, int *out) {
  for (int w = 0, listed = 0; listed < set.count; w++) {
    for (uint64_t rest = set.bits[w]; rest != 0; rest &= rest - 1) {
      out[listed++] = 64 * w + __builtin_ctzll(rest) + 1;
    }
  }
}

/* The column's place among the members, or their count if it is not one. */
static int place_in_set(const column_set *set, unsigned column) {
  const uint64_t word = set->bits[column / 64];
  const uint64_t bit = (uint64_t)1 << column % 64;
  return word & bit ? set->before[column / 64] + count_bits(word & (bit - 1)) : set->count;
}

static void decode_term_rows(const coded_rows *x, int term, int first, int count,
                             const hashed_rows *out) {
  static const double signs[] = {1, -1};
  for (int row = first; row < first + count; row++) {
    const size_t from = (size_t)term * x->n_rows + row;
    const size_t to = (size_t)row * x->n_terms + term;
    const int column = abs(x->codes[from]) - 1;
    out->columns[to] = x->kept ? place_in_set(x->kept, column) : column;
    out->values[to] = signs[x->codes[from] < 0] * (x->values ? x->values[from] : 1);
  }
}

static hashed_rows decode_rows(const coded_rows *x, bool merged) {
  const size_t entries = (size_t)x->n_rows * x->n_terms;
  const hashed_rows rows = {.n_rows = x->n_rows,
                            .size = x->kept ? x->kept->count : x->size,
                            .n_terms = x->n_terms,
                            .columns = work_ints(entries),
                            .values = work_doubles(entries)};
  const int threads = thread_count(10.0 * (double)entries);
  const size_t n_slots = holder_slots(x->n_terms);
  int *holders = work_ints(threads * n_slots);
  PARALLEL(threads)
  for (int tile = 0; tile < block_count(x->n_rows, TILE_ROWS); tile++) {
    const int top = tile * TILE_ROWS;
    const int height = block_length(x->n_rows, TILE_ROWS, top);
    for (int term = 0; term < x->n_terms; term++) {
      decode_term_rows(x, term, top, height, &rows);
    }
    for (int row = top; merged && row < top + height; row++) {
      merge_row(&rows, row, holders + thread_id() * n_slots, n_slots - 1);
    }
  }
  return rows;
}

column_block block_of_coded_rows(const coded_rows *x, bool only_products) {
  const hashed_rows rows = decode_rows(x, !only_products);
  column_block out = {&slots_kind, .n_cols = rows.size,
                      .slots = {rows.columns, rows.values, rows.n_terms}};
  if (!only_products) {
    const size_t entries = (size_t)x->n_rows * x->n_terms;
    int *start = work_ints((size_t)rows.size + 1);
    int *index = work_ints(entries);
    double *values = work_doubles(entries);
    const work_mark mark = work_here();
    fill_hashed_columns(&rows, count_hashed_columns(&rows, start), index, values);
    work_release(mark);
    out.kind = &sparse_kind;
    out.sparse = (compressed){start, index, values};
  }
  return out;
}
