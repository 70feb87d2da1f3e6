#ifndef SKETCHFIT_PAGES_H
#define SKETCHFIT_PAGES_H

#include <stddef.h>

/* Asks Linux for huge pages for a large, fresh block. They make its first use cheaper, and also
 * every access at a random place. It is only a hint, and does nothing elsewhere. */
void prefer_huge_pages(void *block, size_t bytes);

#endif
