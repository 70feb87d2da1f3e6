#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/files.h"
#include "base/random.h"
#include "base/xxhash.h"
#include "checks.h"

static int n_checks;
static int n_failures;

void expect_near(const char *what, double found, double expected, double tolerance) {
  n_checks++;
  if (!(fabs(found - expected) <= tolerance) && n_failures++ < 20) {
    printf("%s, %s kernels: %.17g, not %.17g\n", what, kernels()->name, found, expected);
  }
}

matrix normal_matrix(int rows, int cols) {
  static uint64_t n_drawn;
  random_stream stream;
  stream_start(&stream, (random_key){{1, 2}}, n_drawn++);
  const matrix out = matrix_new(rows, cols);
  random_normals(&stream, cell_count(out), out.data);
  return out;
}

static void stop(const char *status, double first, double second, void *subject) {
  (void)subject;
  printf("%s(%g, %g)\n", status, first, second);
  exit(1);
}

static void carry_on(void) {}

/* Bytes that a file in text mode would change, at an offset that 32 bits cannot hold. */
static void check_files(const char *path) {
  const char bytes[] = "a\r\n\032\n";
  const double offset = 0x1p32 + 5;
  char found[sizeof bytes] = {0};
  FILE *file = fopen(path, "wb");
  expect_near("a new file", file && fclose(file) == 0, true, 0);
  expect_near("file_write", file_write(path, offset, sizeof bytes, bytes), true, 0);
  expect_near("file_read", file_read(path, offset, sizeof bytes, found), true, 0);
  expect_near("the bytes read", memcmp(found, bytes, sizeof bytes), 0, 0);
  expect_near("file_shorten", file_shorten(path, 6), true, 0);
  expect_near("the last byte", file_read(path, 5, 1, found) && found[0] == 0, true, 0);
  expect_near("past the end", file_read(path, 6, 1, found), false, 0);
  expect_near("a closed file is removed", remove(path), 0, 0);
}

/* Windows aligns the stack to 16 bytes, so a wide register may find it at any of four offsets. */
__attribute__((noinline)) static void check_kernels_below(size_t bytes) {
  volatile char *padding = __builtin_alloca(bytes);
  padding[0] = 0;
  check_kernels();
  padding[0] = 1;
}

int main(void) {
  static const host_services host = {.fail = stop, .poll = carry_on};
  current =
      (runtime){.host = &host, .products = PRODUCTS_OWN, .max_threads = 2, .max_memory = INFINITY};
  threads_init();
  random_init();
  for (int k = 0; available_kernels(k); k++) {
    const work_mark mark = work_here();
    current.kernels = available_kernels(k);
    for (size_t bytes = 16; bytes <= 64; bytes += 16) {
      check_kernels_below(bytes);
    }
    check_fits();
    work_release(mark);
    printf("%s, ", kernels()->name);
  }
  check_files("sketchfit-check.bin");
  expect_near("XXH64", xxh64((const unsigned char *)"a", 1, 0) == 0xD24EC4F1A98C6E5B, true, 0);
  printf("%d threads: %d checks, %d failed\n", thread_count(INFINITY), n_checks, n_failures);
  return n_failures > 0;
}
