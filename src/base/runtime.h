/* What one call from R runs with: kernels, threads, workspace, and the ways back to R. Inside a
 * parallel region only kernels() and thread_id() may be called. */
#ifndef SKETCHFIT_RUNTIME_H
#define SKETCHFIT_RUNTIME_H

#include <stdbool.h>
#include <stddef.h>

#include "kernels/kernels.h"
#include "kernels/pragmas.h"

#define NO_RETURN __attribute__((noreturn))

/* Services of R, supplied by ffi/. */
typedef struct {
  /* Signals the error for a status, and does not return. `subject` is the data at fault, or NULL.
   */
  void (*fail)(const char *status, double first, double second, void *subject);
  /* Honours an interrupt and redraws the progress bar. */
  void (*poll)(void);
  /* Fourier transforms, in place, of `count` complex vectors stored as (real, imaginary) pairs. */
  void (*fft)(double *values, int length, int count);
  /* Evaluates the family that R attached to the data `subject` at the linear predictor of all its
   * rows. `out` gets `n_terms` columns. */
  void (*family)(void *subject, const double *eta, int n_rows, int n_terms, double *out);
} host_services;

/* Who computes matrix products. Beside a tuned BLAS, the kernels take only those that they do
 * faster: small ones, and Gram matrices that are narrow, in single precision, or of data that are
 * not a matrix. */
typedef enum { PRODUCTS_BLAS, PRODUCTS_MIXED, PRODUCTS_OWN } product_source;

typedef struct work_block work_block;

typedef struct {
  const host_services *host;
  void *host_data;
  const kernel_set *kernels;
  product_source products;
  int max_threads;
  double max_memory;
  work_block *in_use; /* a stack */
  work_block *spare;
  double bytes_in_use;
  const char *task; /* for the progress bar */
  double task_done;
  double task_total;
} runtime;

/* A call back into R may start a call of its own, so ffi/ saves and restores this around each. */
extern runtime current;

static inline const kernel_set *kernels(void) { return current.kernels; }

/* Ends the call with the error of the R function named `status`, given up to two numbers. */
NO_RETURN void fail(const char *status, double first, double second);
NO_RETURN void fail_on(void *subject, const char *status, double first, double second);

/* Lets the user interrupt. Call it between parallel regions. */
void checkpoint(void);

/* A checkpoint() for the outermost loop of a solver, which also moves the progress bar. `total` is
 * 0 when unknown. */
void report_progress(const char *task, double done, double total);

/* Remembers the process, so that a forked child can tell that it is one. */
void threads_init(void);

/* A forked child inherits OpenMP's pool without its threads, and would wait for them for ever.
 * Only on Linux does this see a fork made before the package was loaded. */
bool is_forked(void);

/* OpenMP's own choice of a thread count; 0 in a build without it. */
int threads_offered(void);

/* Threads for a loop of about `operations` steps. */
int thread_count(double operations);
int thread_id(void);

static inline int min_int(int a, int b) { return a < b ? a : b; }
static inline int max_int(int a, int b) { return a > b ? a : b; }

/* How many blocks of `block` cover `n`, and how long the one that starts at `first` is. */
static inline int block_count(int n, int block) { return n / block + (n % block > 0); }
static inline int block_length(int n, int block, int first) { return min_int(block, n - first); }

#endif
