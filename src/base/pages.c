#include "base/pages.h"

#include <stdint.h>
#ifdef __linux__
#include <sys/mman.h>
#endif

void prefer_huge_pages(void *block, size_t bytes) {
#ifdef MADV_HUGEPAGE
  const size_t page = (size_t)1 << 21;
  const size_t skipped = (page - (uintptr_t)block % page) % page;
  if (bytes >= skipped + page) {
    madvise((char *)block + skipped, (bytes - skipped) / page * page, MADV_HUGEPAGE);
  }
#else
  (void)block;
  (void)bytes;
#endif
}
