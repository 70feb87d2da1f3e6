#include "base/workspace.h"

#include <R_ext/Memory.h>
#include <string.h>

#include "base/pages.h"

/* AddressSanitizer is told which bytes are in use, or it would miss an overrun into a block's slack
 * and any use after work_release(). The guard also keeps a block out of R's pools of small
 * vectors, which R reuses without the sanitizer's knowledge. */
#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/asan_interface.h>
enum { GUARD_BYTES = 128 };
#else
#define ASAN_POISON_MEMORY_REGION(start, bytes)
#define ASAN_UNPOISON_MEMORY_REGION(start, bytes)
enum { GUARD_BYTES = 0 };
#endif

enum { CACHE_LINE = 64 };

struct work_block {
  work_block *next;
  void *data;
  size_t bytes;
};

void work_require(double bytes) {
  if (current.bytes_in_use + bytes > current.max_memory) {
    fail("status_memory", current.bytes_in_use + bytes, current.max_memory);
  }
}

/* Takes the smallest released block that holds `bytes` without wasting more than half. */
static work_block *take_spare(size_t bytes) {
  work_block **best = NULL;
  for (work_block **link = &current.spare; *link; link = &(*link)->next) {
    const size_t held = (*link)->bytes;
    if (held >= bytes && held / 2 <= bytes && (!best || held < (*best)->bytes)) {
      best = link;
    }
  }
  if (!best) {
    return NULL;
  }
  work_block *block = *best;
  *best = block->next;
  return block;
}

static work_block *new_block(size_t bytes) {
  work_block *block = (work_block *)R_alloc(1, sizeof(work_block));
  char *raw = R_alloc(bytes + CACHE_LINE + GUARD_BYTES, 1);
  ASAN_POISON_MEMORY_REGION(raw, bytes + CACHE_LINE + GUARD_BYTES);
  block->data = raw + (CACHE_LINE - (uintptr_t)raw % CACHE_LINE);
  block->bytes = bytes;
  prefer_huge_pages(block->data, bytes);
  return block;
}

void *work_alloc(size_t count, size_t size) {
  work_require((double)count * (double)size);
  work_block *block = take_spare(count * size);
  if (!block) {
    block = new_block(count * size);
  }
  block->next = current.in_use;
  current.in_use = block;
  current.bytes_in_use += (double)block->bytes;
  ASAN_UNPOISON_MEMORY_REGION(block->data, count * size);
  return block->data;
}

double *work_zeros(size_t count) { return memset(work_doubles(count), 0, count * sizeof(double)); }

work_mark work_here(void) { return current.in_use; }

void work_release(work_mark mark) {
  while (current.in_use != mark) {
    work_block *block = current.in_use;
    current.in_use = block->next;
    current.bytes_in_use -= (double)block->bytes;
    ASAN_POISON_MEMORY_REGION(block->data, block->bytes);
    block->next = current.spare;
    current.spare = block;
  }
}
