/* Hashes R's strings and factors as UTF-8, and hands the hashes to design/hash.c. */
#include "design/hash.h"

#include <string.h>

#include "base/pages.h"
#include "base/workspace.h"
#include "base/xxhash.h"
#include "ffi/ffi.h"

enum { MAX_SIZE = 1 << 30 };

/* A variable is numbers, strings, or codes with levels. */
typedef struct {
  SEXP name;
  SEXP column;
  bool native_is_utf8;
  uint64_t name_hash;
  int n_levels;
  uint64_t *level_hashes; /* the missing value's, then each level's */
  hash_variable out;
} variable_reader;

static bool is_ascii(const unsigned char *text, size_t length) {
  unsigned bits = 0;
  for (size_t k = 0; k < length; k++) {
    bits |= text[k];
  }
  return bits < 0x80;
}

/* Whether each leading byte of UTF-8 is followed by its continuation bytes. Text in another
 * encoding nearly always fails this. */
static bool is_utf8(const unsigned char *text) {
  while (*text) {
    const unsigned lead = *text++;
    if (lead >= 0x80 && (lead < 0xC2 || lead > 0xF4)) {
      return false;
    }
    for (int more = (lead >= 0xC2) + (lead >= 0xE0) + (lead >= 0xF0); more > 0; more--) {
      if ((*text++ & 0xC0) != 0x80) {
        return false;
      }
    }
  }
  return true;
}

/* A missing value is the byte 0xFF, which no UTF-8 text contains. */
static uint64_t hash_string(const variable_reader *reader, SEXP string, uint64_t seed) {
  if (string == NA_STRING) {
    const unsigned char missing = 0xFF;
    return xxh64(&missing, 1, seed);
  }
  const unsigned char *text = (const unsigned char *)CHAR(string);
  const size_t length = (size_t)LENGTH(string);
  if (is_ascii(text, length)) {
    return xxh64(text, length, seed);
  }
  const void *before_translation = vmaxget();
  const cetype_t encoding = Rf_getCharCE(string);
  if (encoding == CE_LATIN1 || (encoding == CE_NATIVE && !reader->native_is_utf8)) {
    text = (const unsigned char *)Rf_translateCharUTF8(string);
  }
  if (!is_utf8(text)) {
    fail_on(PROTECT(Rf_ScalarString(reader->name)), "status_unknown_encoding", 0, 0);
  }
  const uint64_t hash = xxh64(text, strlen((const char *)text), seed);
  vmaxset(before_translation);
  return hash;
}

static void open_variable(variable_reader *reader, const hashed_rows *rows) {
  require_sound(Rf_xlength(reader->column) == rows->n_rows, "variables");
  reader->name_hash = hash_string(reader, reader->name, rows->seed);
  const int block = min_int(rows->n_rows, HASH_BLOCK);
  reader->out.hashes = work_alloc(block, sizeof(uint64_t));
  if (TYPEOF(reader->column) == REALSXP) {
    reader->out.values = REAL_RO(reader->column);
    for (int i = 0; i < block; i++) {
      reader->out.hashes[i] = reader->name_hash;
    }
  } else if (TYPEOF(reader->column) != STRSXP) {
    SEXP levels = Rf_getAttrib(reader->column, R_LevelsSymbol);
    require_sound(Rf_isString(levels), "levels");
    reader->n_levels = Rf_length(levels);
    reader->level_hashes = work_alloc((size_t)reader->n_levels + 1, sizeof(uint64_t));
    for (int k = 0; k <= reader->n_levels; k++) {
      SEXP level = k == 0 ? NA_STRING : STRING_ELT(levels, k - 1);
      reader->level_hashes[k] = hash_string(reader, level, reader->name_hash);
    }
  }
}

static void read_codes(const variable_reader *reader, const int *codes, int count) {
  const int missing = NA_INTEGER;
  for (int i = 0; i < count; i++) {
    require_sound(codes[i] == missing || (codes[i] >= 1 && codes[i] <= reader->n_levels), "levels");
    reader->out.hashes[i] = reader->level_hashes[codes[i] == missing ? 0 : codes[i]];
  }
}

/* R keeps one copy of each string, so an address seen before has the hash that it had then. */
static void read_strings(const variable_reader *reader, const SEXP *strings, int count) {
  enum { CACHE_BITS = 12, LOOK_AHEAD = 16 };
  int last_seen[1 << CACHE_BITS] = {0};
  for (int i = 0; i < count; i++) {
    const char *soon = (const char *)strings[min_int(i + LOOK_AHEAD, count - 1)];
    __builtin_prefetch(soon);
    __builtin_prefetch(soon + 48); /* the text follows a header */
    int *seen = &last_seen[(uint32_t)((uintptr_t)strings[i] * 0x9E3779B1U) >> (32 - CACHE_BITS)];
    reader->out.hashes[i] = i > 0 && strings[*seen] == strings[i]
                                ? reader->out.hashes[*seen]
                                : hash_string(reader, strings[i], reader->name_hash);
    *seen = i;
  }
}

static void read_block(const variable_reader *reader, int n_rows, int first) {
  const int count = block_length(n_rows, HASH_BLOCK, first);
  if (TYPEOF(reader->column) == STRSXP) {
    read_strings(reader, STRING_PTR_RO(reader->column) + first, count);
  } else if (reader->level_hashes) {
    read_codes(reader, ints_from_r(reader->column, "variables", n_rows) + first, count);
  }
}

/* From a list that gives the numbers of each term's variables. */
static hash_term *terms_from_r(SEXP list, const variable_reader *readers, int n_variables) {
  hash_term *terms = work_alloc(Rf_length(list), sizeof(hash_term));
  for (int t = 0; t < Rf_length(list); t++) {
    const int order = Rf_length(VECTOR_ELT(list, t));
    const int *numbers = ints_from_r(VECTOR_ELT(list, t), "terms", order);
    terms[t] = (hash_term){order, work_alloc(order, sizeof(hash_variable))};
    for (int k = 0; k < order; k++) {
      require_sound(numbers[k] >= 1 && numbers[k] <= n_variables, "terms");
      terms[t].variables[k] = readers[numbers[k] - 1].out;
    }
  }
  return terms;
}

static SEXP compressed_columns(const hashed_rows *rows) {
  list_builder out = list_new();
  SEXP starts = Rf_allocVector(INTSXP, (R_xlen_t)rows->size + 1);
  list_add(&out, "p", starts);
  const column_places places = count_hashed_columns(rows, INTEGER(starts));
  checkpoint();
  SEXP index = Rf_allocVector(INTSXP, INTEGER(starts)[rows->size]);
  list_add(&out, "i", index);
  SEXP values = Rf_allocVector(REALSXP, XLENGTH(index));
  list_add(&out, "x", values);
  prefer_huge_pages(INTEGER(index), XLENGTH(index) * sizeof(int));
  prefer_huge_pages(REAL(values), XLENGTH(values) * sizeof(double));
  fill_hashed_columns(rows, places, INTEGER(index), REAL(values));
  return list_done(&out);
}

/* `variables` is a named list, `terms` gives the numbers of each term's variables, and `spec` is a
 * hash_spec(). Sets all of `rows` but the entries. */
static variable_reader *open_variables(SEXP variables, SEXP terms, SEXP spec, hashed_rows *rows) {
  SEXP names = PROTECT(Rf_getAttrib(variables, R_NamesSymbol));
  const int n_variables = Rf_length(variables);
  require_sound(TYPEOF(variables) == VECSXP && Rf_length(names) == n_variables, "variables");
  require_sound(TYPEOF(terms) == VECSXP, "terms");
  const random_key key = key_field(spec, "key");
  *rows = (hashed_rows){.n_rows = count_field(spec, "n_rows"),
                        .size = int_field(spec, "size", 1, MAX_SIZE),
                        .is_signed = flag_field(spec, "signed"),
                        .seed = key.word[0] | (uint64_t)key.word[1] << 32,
                        .n_terms = Rf_length(terms)};
  const bool native_is_utf8 = flag_field(spec, "native_is_utf8");

  variable_reader *readers = work_alloc(n_variables, sizeof(variable_reader));
  for (int j = 0; j < n_variables; j++) {
    readers[j] = (variable_reader){.name = STRING_ELT(names, j),
                                   .column = VECTOR_ELT(variables, j),
                                   .native_is_utf8 = native_is_utf8};
    open_variable(&readers[j], rows);
  }
  UNPROTECT(1);
  rows->terms = terms_from_r(terms, readers, n_variables);
  return readers;
}

static void read_variables(const variable_reader *readers, int count, int n_rows, int first) {
  report_progress("Hashing", first, n_rows);
  for (int j = 0; j < count; j++) {
    read_block(&readers[j], n_rows, first);
  }
}

/* Returns the slots of a dgCMatrix. `terms` lists the numbers of each term's `variables`, and
 * `spec` is from hash_spec(). */
SEXP ffi_hash_features(SEXP settings, SEXP variables, SEXP terms, SEXP spec) {
  ffi_begin(settings);
  hashed_rows rows;
  const variable_reader *readers = open_variables(variables, terms, spec, &rows);
  rows.columns = work_ints((size_t)rows.n_rows * rows.n_terms);
  rows.values = work_doubles((size_t)rows.n_rows * rows.n_terms);
  for (int k = 0; k < block_count(rows.n_rows, HASH_BLOCK); k++) {
    read_variables(readers, Rf_length(variables), rows.n_rows, k * HASH_BLOCK);
    hash_block(&rows, k * HASH_BLOCK);
  }
  return compressed_columns(&rows);
}

/* Returns the matrix of codes; see hash_block_codes(). */
SEXP ffi_hash_codes(SEXP settings, SEXP variables, SEXP terms, SEXP spec) {
  ffi_begin(settings);
  hashed_rows rows;
  const variable_reader *readers = open_variables(variables, terms, spec, &rows);
  SEXP codes = PROTECT(Rf_allocMatrix(INTSXP, rows.n_rows, rows.n_terms));
  for (int k = 0; k < block_count(rows.n_rows, HASH_BLOCK); k++) {
    read_variables(readers, Rf_length(variables), rows.n_rows, k * HASH_BLOCK);
    hash_block_codes(&rows, k * HASH_BLOCK, INTEGER(codes));
  }
  UNPROTECT(1);
  return codes;
}

static const int *codes_from_r(SEXP x, R_xlen_t count, int size) {
  const int *codes = ints_from_r(x, "codes", count);
  int faults = 0;
  SIMD_SUM(faults)
  for (R_xlen_t k = 0; k < count; k++) {
    faults += (codes[k] == 0) | (codes[k] < -size) | (codes[k] > size);
  }
  require_sound(faults == 0, "codes");
  return codes;
}

static column_set column_set_from_r(SEXP codes, int size) {
  return column_set_of(codes_from_r(codes, Rf_xlength(codes), size), Rf_xlength(codes), size);
}

/* The distinct columns that some `codes` name, ascending. */
SEXP ffi_hashed_columns(SEXP settings, SEXP codes, SEXP size) {
  ffi_begin(settings);
  const column_set set = column_set_from_r(codes, int_from_r(size, "size", 1, MAX_SIZE));
  SEXP columns = Rf_allocVector(INTSXP, set.count);
  list_column_set(set, INTEGER(columns));
  return columns;
}

column_block hashed_from_r(SEXP x, int n_rows, int n_cols, bool only_products) {
  coded_rows rows = {.n_rows = n_rows,
                     .n_terms = count_field(x, "n_terms"),
                     .size = int_field(x, "size", 1, MAX_SIZE)};
  const R_xlen_t count = (R_xlen_t)n_rows * rows.n_terms;
  rows.codes = codes_from_r(field(x, "codes"), count, rows.size);
  rows.values = optional_reals_field(x, "values", count);
  column_set kept;
  if (!Rf_isNull(field(x, "kept"))) {
    kept = column_set_from_r(field(x, "kept"), rows.size);
    rows.kept = &kept;
  }
  require_sound(n_cols == (rows.kept ? kept.count : rows.size), "n_cols");
  return block_of_coded_rows(&rows, only_products);
}
