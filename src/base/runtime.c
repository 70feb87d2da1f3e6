#include "base/runtime.h"

#include <unistd.h>
#ifdef _OPENMP
#include <omp.h>
#endif

runtime current;

static long loading_process;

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

void threads_init(void) { loading_process = (long)getpid(); }

int threads_offered(void) {
#ifdef _OPENMP
  return min_int(omp_get_max_threads(), omp_get_thread_limit());
#else
  return 0;
#endif
}

/* A forked child inherits OpenMP's pool without its threads, and would wait for them for ever. */
int thread_count(double operations) {
  const double worthwhile = operations / 2.5e5;
  if (worthwhile < 2 || threads_offered() == 0 || (long)getpid() != loading_process) {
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
