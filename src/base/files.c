#include "base/files.h"

#include <stdint.h>
#include <stdio.h>
#include <unistd.h>

/* Files may be longer than a long can count. */
#ifdef _WIN32
#define SEEK _fseeki64
#else
#define SEEK fseeko
#endif

static bool close_after(FILE *file, bool sound) { return fclose(file) == 0 && sound; }

bool file_read(const char *path, double offset, size_t count, char *out) {
  FILE *file = fopen(path, "rb");
  return file && close_after(file, SEEK(file, (int64_t)offset, SEEK_SET) == 0 &&
                                       fread(out, 1, count, file) == count);
}

bool file_write(const char *path, double offset, size_t count, const char *bytes) {
  FILE *file = fopen(path, "r+b");
  return file && close_after(file, SEEK(file, (int64_t)offset, SEEK_SET) == 0 &&
                                       fwrite(bytes, 1, count, file) == count);
}

bool file_shorten(const char *path, int size) {
  FILE *file = fopen(path, "r+b");
  return file && close_after(file, ftruncate(fileno(file), size) == 0);
}
