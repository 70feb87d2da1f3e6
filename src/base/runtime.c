#include "base/runtime.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#ifdef _OPENMP
#include <omp.h>
#endif

runtime current;

static long loading_process;
static bool loaded_in_fork;

void fail_on(void *subject, const char *status, double first, double second) {
  current.host->fail(status, first, second, subject);
  __builtin_unreachable();
}

void fail(const char *status, double first, double second) { fail_on(NULL, status, first, second); }

void checkpoint(void) { current.host->poll(); }

void report_progress(const char *task, double done, double total) {
  current.task = task;
  current.task_done = done;
  current.task_total = total;
  checkpoint();
}

/* Linux marks a process that has forked and not run a new program since. The mark is among the
 * flags, which are the seventh field after the command's name: see proc(5). */
static bool marked_as_fork(void) {
#ifdef __linux__
  enum { PF_FORKNOEXEC = 0x40 };
  FILE *file = fopen("/proc/self/stat", "r");
  if (!file) {
    return false;
  }
  char line[256];
  const char *field = fgets(line, sizeof line, file) ? strrchr(line, ')') : NULL;
  (void)fclose(file);
  for (int k = 0; field && k < 7; k++) {
    field = strchr(field + 1, ' ');
  }
  return field && (strtoul(field, NULL, 10) & PF_FORKNOEXEC);
#else
  return false;
#endif
}

void threads_init(void) {
  loading_process = (long)getpid();
  loaded_in_fork = marked_as_fork();
}

bool is_forked(void) { return loaded_in_fork || (long)getpid() != loading_process; }

int threads_offered(void) {
#ifdef _OPENMP
  return min_int(omp_get_max_threads(), omp_get_thread_limit());
#else
  return 0;
#endif
}

int thread_count(double operations) {
  const double worthwhile = operations / 2.5e5;
  if (worthwhile < 2 || threads_offered() == 0 || is_forked()) {
    return 1;
  }
  return worthwhile < current.max_threads ? (int)worthwhile : current.max_threads;
}

int thread_id(void) {
#ifdef _OPENMP
  return omp_get_thread_num();
#else
  return 0;
#endif
}
