#include "design/absorb/grouping.h"

#include <string.h>

static int *zero_ints(size_t count) { return memset(work_ints(count), 0, count * sizeof(int)); }

static numbering hash_table(int bits, int count) {
  const size_t size = (size_t)1 << bits;
  return (numbering){count, bits, zero_ints(size), work_alloc(size, sizeof(uint64_t))};
}

numbering numbering_new(double range, int n) {
  return range <= 4.0 * n ? (numbering){.numbers = zero_ints((size_t)range)} : hash_table(10, 0);
}

/* Fibonacci hashing. The high half of the key is first mixed into the low half, because doubles
 * that hold whole numbers differ only in their high bits. */
static size_t slot_of(const numbering *table, uint64_t key) {
  const size_t mask = ((size_t)1 << table->bits) - 1;
  size_t slot = (key ^ key >> 32) * UINT64_C(0x9E3779B97F4A7C15) >> (64 - table->bits);
  while (table->numbers[slot] > 0 && table->keys[slot] != key) {
    slot = (slot + 1) & mask;
  }
  return slot;
}

static void grow(numbering *table) {
  const numbering old = *table;
  *table = hash_table(old.bits + 2, old.count);
  for (size_t k = 0; k < (size_t)1 << old.bits; k++) {
    if (old.numbers[k] > 0) {
      const size_t slot = slot_of(table, old.keys[k]);
      table->numbers[slot] = old.numbers[k];
      table->keys[slot] = old.keys[k];
    }
  }
}

int hashed_number(numbering *table, uint64_t key) {
  const size_t slot = slot_of(table, key);
  if (table->numbers[slot] > 0) {
    return table->numbers[slot];
  }
  table->numbers[slot] = ++table->count;
  table->keys[slot] = key;
  if ((size_t)table->count > (size_t)5 << (table->bits - 3)) { /* searches lengthen beyond 5/8 */
    grow(table);
  }
  return table->count;
}

/* Union-find with path halving. */
static int root_of(int *parent, int v) {
  while (parent[v] != v) {
    parent[v] = parent[parent[v]];
    v = parent[v];
  }
  return v;
}

/* A level of `a` does no more than connect the levels of `b` that share a row with it. So the
 * union-find forest needs only the levels of `b`. */
int linked_components(grouping a, grouping b, const double *weights, int n_rows, int *out) {
  const work_mark mark = work_here();
  int *met = memset(out, 0, ((size_t)a.n_levels + b.n_levels) * sizeof(int));
  int *of_b = out + a.n_levels;
  int *parent = work_ints((size_t)b.n_levels + 1);
  for (int level = 0; level <= b.n_levels; level++) {
    parent[level] = level;
  }
  for (int i = 0; i < n_rows; i++) {
    if (weights && weights[i] == 0) {
      continue;
    }
    int *first = met + (a.codes[i] - 1);
    const int level = b.codes[i];
    of_b[level - 1] = 1;
    if (*first == 0) {
      *first = level;
    } else if (parent[*first] != parent[level]) {
      const int one = root_of(parent, *first);
      const int other = root_of(parent, level);
      parent[max_int(one, other)] = min_int(one, other);
    }
  }
  int count = 0;
  for (int level = 1; level <= b.n_levels; level++) {
    const int root = root_of(parent, level);
    if (of_b[level - 1] > 0) {
      of_b[level - 1] = root == level ? ++count : of_b[root - 1];
    }
  }
  for (int level = 0; level < a.n_levels; level++) {
    out[level] = met[level] > 0 ? of_b[met[level] - 1] : 0;
  }
  work_release(mark);
  return count;
}
