/* R's services to the layers below, and what R asks about the build. */
#include <R_ext/Utils.h>
#include <string.h>
#include <time.h>

#include "ffi/ffi.h"

typedef struct {
  SEXP settings;
  time_t next_redraw;
} host_state;

static SEXP setting(const char *name) {
  return field(((const host_state *)current.host_data)->settings, name);
}

static SEXP quoted(SEXP x) { return Rf_lang2(R_QuoteSymbol, x); }

SEXP call_r(SEXP function, SEXP first, SEXP second, SEXP third) {
  const SEXP arguments[] = {first, second, third};
  SEXP call = PROTECT(Rf_lang1(function));
  SEXP tail = call;
  for (int k = 0; k < 3 && arguments[k]; k++) {
    tail = SETCDR(tail, Rf_cons(quoted(arguments[k]), R_NilValue));
  }
  const runtime saved = current;
  SEXP result = Rf_eval(call, R_BaseEnv);
  current = saved;
  UNPROTECT(1);
  return result;
}

static void signal_status(const char *status, double first, double second, void *subject) {
  const double numbers[] = {first, second};
  SEXP name = PROTECT(Rf_mkString(status));
  SEXP values = PROTECT(reals_to_r(numbers, 2));
  call_r(setting("fail"), name, values, subject ? subject : R_NilValue);
  UNPROTECT(2);
  Rf_error("%s", status);
}

static void poll(void) {
  const runtime saved = current;
  R_CheckUserInterrupt();
  current = saved;
  host_state *state = current.host_data;
  if (time(NULL) >= state->next_redraw) {
    const double position[] = {current.task_done, current.task_total};
    SEXP task = PROTECT(Rf_mkString(current.task));
    SEXP numbers = PROTECT(reals_to_r(position, 2));
    state->next_redraw = time(NULL) + 1;
    call_r(setting("progress"), task, numbers, NULL);
    UNPROTECT(2);
  }
}

static void fourier_transform(double *values, int length, int count) {
  const size_t bytes = (size_t)length * count * sizeof(Rcomplex);
  SEXP z = PROTECT(Rf_allocMatrix(CPLXSXP, length, count));
  memcpy(COMPLEX(z), values, bytes);
  memcpy(values, COMPLEX_RO(call_r(setting("fft"), z, NULL, NULL)), bytes);
  UNPROTECT(1);
}

static void evaluate_family(void *subject, const double *eta, int n_rows, int n_terms,
                            double *out) {
  const R_xlen_t cells = (R_xlen_t)n_rows * n_terms;
  SEXP argument = PROTECT(reals_to_r(eta, n_rows));
  SEXP terms = PROTECT(call_r(field(subject, "family_terms"), argument, NULL, NULL));
  memcpy(out, reals_from_r(terms, "family_terms", cells), cells * sizeof(double));
  UNPROTECT(2);
}

static const host_services services = {signal_status, poll, fourier_transform, evaluate_family};

void ffi_begin(SEXP settings) {
  host_state *state = (host_state *)R_alloc(1, sizeof(host_state));
  *state = (host_state){settings, time(NULL) + 2};
  current = (runtime){.host = &services, .host_data = state, .task = "Computing"};
  current.kernels = available_kernels(count_field(settings, "kernels"));
  current.products = (product_source)int_field(settings, "products", PRODUCTS_BLAS, PRODUCTS_OWN);
  current.max_threads = int_field(settings, "threads", 1, 1 << 16);
  current.max_memory = real_field(settings, "max_memory");
  require_sound(current.kernels != NULL, "kernels");
}

/* Returns: the names of the `kernels` that this processor runs, the best last; OpenMP's
 *   `threads`, or 0; and whether the process is `forked`. */
SEXP ffi_machine(void) {
  int count = 0;
  while (available_kernels(count)) {
    count++;
  }
  SEXP names = PROTECT(Rf_allocVector(STRSXP, count));
  for (int k = 0; k < count; k++) {
    SET_STRING_ELT(names, k, Rf_mkChar(available_kernels(k)->name));
  }
  list_builder out = list_new();
  list_add(&out, "kernels", names);
  list_add(&out, "threads", Rf_ScalarInteger(threads_offered()));
  list_add(&out, "forked", Rf_ScalarLogical(is_forked()));
  SEXP result = list_done(&out);
  UNPROTECT(1);
  return result;
}

/* One block of the generator, to check it against the published test vectors. */
SEXP ffi_philox(SEXP settings, SEXP counter, SEXP key) {
  ffi_begin(settings);
  philox_batch batch = {{{0}}};
  for (int w = 0; w < 4; w++) {
    batch.word[w][0] = (uint32_t)reals_from_r(counter, "counter", 4)[w];
  }
  const random_key words = key_from_r(key, "key");
  kernels()->philox(words.word, &batch);
  const double out[] = {batch.word[0][0], batch.word[1][0], batch.word[2][0], batch.word[3][0]};
  return reals_to_r(out, 4);
}
