/* Spans of existing files. Each function opens and closes its file, so a later error leaks nothing,
 * and returns whether it succeeded. */
#ifndef SKETCHFIT_FILES_H
#define SKETCHFIT_FILES_H

#include <stdbool.h>
#include <stddef.h>

bool file_read(const char *path, double offset, size_t count, char *out);
bool file_write(const char *path, double offset, size_t count, const char *bytes);
bool file_shorten(const char *path, int size);

#endif
