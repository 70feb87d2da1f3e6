/* Sketches, operators and leverage scores. */
#include <limits.h>
#include <math.h>

#include "ffi/ffi.h"
#include "sketch/inverse.h"

/* A sign code (kernels.h) holds a row of the sketch and a sign in 32 bits. */
enum { MAX_SIZE = 1 << 30 };

static const sketch_method *method_from_r(SEXP name) {
  const sketch_method *method = method_named(string_from_r(name, "method"));
  require_sound(method != NULL, "method");
  return method;
}

sketch_spec spec_from_r(SEXP x, double n) {
  return (sketch_spec){
      .method = method_from_r(field(x, "method")),
      .size = int_field(x, "size", 1, MAX_SIZE),
      .nnz = count_field(x, "nnz"),
      .exact = flag_field(x, "exact"),
      .debias = flag_field(x, "debias"),
      .ridge = {real_field(x, "lambda"), 0},
      .prob = optional_reals_field(x, "prob", (R_xlen_t)n),
      .key = key_field(x, "key"),
  };
}

static entry_list entries_from_r(SEXP x, const sketch_operator *op) {
  const entry_list s = entry_list_new(Rf_xlength(field(x, "value")));
  const int *row = ints_field(x, "row", s.count);
  const int *target = ints_field(x, "target", s.count);
  const double *value = reals_field(x, "value", s.count);
  for (int e = 0; e < s.count; e++) {
    require_sound(row[e] >= (e > 0 ? row[e - 1] : 1) && row[e] <= op->n && target[e] >= 1 &&
                      target[e] <= op->size && isfinite(value[e]),
                  "entries");
    s.row[e] = row[e] - 1;
    s.target[e] = target[e] - 1;
    s.value[e] = value[e];
  }
  return s;
}

sketch_operator operator_from_r(SEXP x) {
  sketch_operator op = {
      .method = method_from_r(field(x, "method")),
      .size = int_field(x, "size", 1, MAX_SIZE),
      .n = int_field(x, "n", 1, INT_MAX),
      .nnz = count_field(x, "nnz"),
      .scale = real_field(x, "scale"),
      .key = key_field(x, "key"),
  };
  require_sound(isfinite(op.scale), "scale");
  require_sound(!op.method->order || op.size <= op.method->order(op.n), "size");
  if (op.method->draw) {
    op.entries = entries_from_r(field(x, "entries"), &op);
  }
  return op;
}

static SEXP entries_to_r(const entry_list *s) {
  list_builder out = list_new();
  list_add(&out, "row", ints_to_r(s->row, s->count, 1));
  list_add(&out, "target", ints_to_r(s->target, s->count, 1));
  list_add(&out, "value", reals_to_r(s->value, s->count));
  return list_done(&out);
}

SEXP operator_to_r(const sketch_operator *op) {
  const double key[] = {op->key.word[0], op->key.word[1]};
  list_builder out = list_new();
  list_add(&out, "method", Rf_mkString(op->method->name));
  list_add(&out, "size", Rf_ScalarInteger(op->size));
  list_add(&out, "n", Rf_ScalarInteger(op->n));
  list_add(&out, "nnz", Rf_ScalarInteger(op->nnz));
  list_add(&out, "scale", Rf_ScalarReal(op->scale));
  list_add(&out, "key", reals_to_r(key, 2));
  list_add(&out, "entries", op->method->draw ? entries_to_r(&op->entries) : R_NilValue);
  return list_done(&out);
}

/* Returns for each method, by name, the flags streams, has_nnz, sampling, picks_rows, needs_data
 * and orthogonal. */
SEXP ffi_methods(void) {
  list_builder all = list_new();
  for (int k = 0; method_at(k); k++) {
    const sketch_method *method = method_at(k);
    list_builder one = list_new();
    list_add(&one, "streams", Rf_ScalarLogical(method->streams));
    list_add(&one, "has_nnz", Rf_ScalarLogical(method->has_nnz));
    list_add(&one, "sampling", Rf_ScalarLogical(is_sampling(method)));
    list_add(&one, "picks_rows", Rf_ScalarLogical(method->draw != NULL));
    list_add(&one, "needs_data", Rf_ScalarLogical(method->mass > MASS_UNIFORM));
    list_add(&one, "orthogonal", Rf_ScalarLogical(method->order != NULL));
    list_add(&all, method->name, list_done(&one));
  }
  return list_done(&all);
}

/* The order N of an orthogonal method on n rows. */
SEXP ffi_method_order(SEXP settings, SEXP name, SEXP n) {
  ffi_begin(settings);
  const sketch_method *method = method_from_r(name);
  require_sound(method->order != NULL, "method");
  return Rf_ScalarInteger(method->order(int_from_r(n, "n", 1, INT_MAX)));
}

static sketcher sketcher_from_r(SEXP x, SEXP spec) {
  const design data = design_from_r(x);
  const sketch_spec wanted = spec_from_r(spec, data.counts->rows);
  work_require(8.0 * wanted.size * (wanted.debias ? data.n_cols : 0));
  return sketcher_prepare(&data, &wanted, NULL);
}

/* Returns an operator, drawn by `spec` for the design `x`. */
SEXP ffi_operator(SEXP settings, SEXP x, SEXP spec) {
  ffi_begin(settings);
  const sketcher source = sketcher_from_r(x, spec);
  const sketch_operator op = sketcher_operator(&source, 0);
  return operator_to_r(&op);
}

static SEXP sketch_to_r(const sketch_operator *op, const view *a) {
  const int width = view_width(a);
  matrix out;
  SEXP result = PROTECT(
      new_r_matrix(a->transposed ? width : op->size, a->transposed ? op->size : width, &out));
  matrix_clear_fresh(out);
  operator_add(op, a, out);
  UNPROTECT(1);
  return result;
}

/* Returns the matrix S X, or X S' if the design `x` is transposed. */
SEXP ffi_sketch(SEXP settings, SEXP x, SEXP spec) {
  ffi_begin(settings);
  const sketcher source = sketcher_from_r(x, spec);
  if (is_streamed(&source.data) || source.spec.debias) {
    const matrix rows = sketcher_rows(&source, 0);
    return matrix_to_r(source.data.memory.transposed ? matrix_transposed(rows) : rows);
  }
  const sketch_operator op = sketcher_operator(&source, 0);
  return sketch_to_r(&op, &source.data.memory);
}

/* Returns S X for a `saved` operator. `skipped` is the number of its columns before the first
 * that meets the data. */
SEXP ffi_apply(SEXP settings, SEXP saved, SEXP x, SEXP skipped) {
  ffi_begin(settings);
  const sketch_operator op = operator_from_r(saved);
  view a = view_from_r(x);
  a.origin = int_from_r(skipped, "skipped", 0, op.n - view_height(&a));
  if (op.method->draw) {
    view_check_finite(&a); /* the sketch need not see every row */
  }
  return sketch_to_r(&op, &a);
}

/* Returns S'X, without its first `skipped` rows. */
SEXP ffi_adjoint(SEXP settings, SEXP saved, SEXP x, SEXP skipped) {
  ffi_begin(settings);
  const sketch_operator op = operator_from_r(saved);
  const view a = view_from_r(x);
  require_sound(view_height(&a) == op.size, "size");
  const int first = int_from_r(skipped, "skipped", 0, op.n);
  const matrix y = matrix_new(op.size, view_width(&a));
  view_fill(&a, y);
  view_check_result(&a, y);
  const matrix out = operator_adjoint(&op, y, first, op.n - first);
  return matrix_to_r(a.transposed ? matrix_transposed(out) : out);
}

/* Returns the ridge leverage of each row of a design in memory. */
SEXP ffi_leverage(SEXP settings, SEXP x, SEXP lambda, SEXP exact, SEXP key) {
  ffi_begin(settings);
  const view a = view_from_r(x);
  const design data = design_of_view(&a, 0);
  const leverage_model model =
      leverage_prepare(&data, (penalty){real_from_r(lambda, "lambda"), 0},
                       flag_from_r(exact, "exact"), key_from_r(key, "key"));
  SEXP result = PROTECT(Rf_allocVector(REALSXP, view_height(&a)));
  leverage_scores(&model, REAL(result));
  UNPROTECT(1);
  return result;
}

/* Returns: `inverse`, the mean of the members' inverse Gram matrices; `rank`; and `strained`, as
 *   in row_distribution. */
SEXP ffi_inverse(SEXP settings, SEXP x, SEXP spec, SEXP ensemble) {
  ffi_begin(settings);
  const int members = int_from_r(ensemble, "ensemble", 1, INT_MAX);
  sketcher source = sketcher_from_r(x, spec);
  int rank = 0;
  const matrix inverse = sketched_inverse(&source, members, &rank);
  list_builder out = list_new();
  list_add(&out, "inverse", matrix_to_r(inverse));
  list_add(&out, "rank", Rf_ScalarInteger(rank));
  list_add(&out, "strained", Rf_ScalarLogical(source.rows.strained));
  return list_done(&out);
}
