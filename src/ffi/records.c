/* Takes the records of delimited text from memory or a file, and copies them to another file. */
#include <limits.h>
#include <string.h>

#include "base/files.h"
#include "base/records.h"
#include "ffi/ffi.h"

static SEXP bytes_to_r(const char *bytes, size_t length) {
  SEXP result = Rf_allocVector(RAWSXP, (R_xlen_t)length);
  if (length > 0) {
    memcpy(RAW(result), bytes, length);
  }
  return result;
}

/* Room for `length` bytes: the `buffer` of the job, which stays in the cache, if that suffices. */
static char *room_for(SEXP job, size_t length) {
  SEXP buffer = field(job, "buffer");
  const bool fits = TYPEOF(buffer) == RAWSXP && (size_t)XLENGTH(buffer) > length;
  return fits ? (char *)RAW(buffer) : R_alloc(length + 1, 1);
}

/* The `marks` are the separator, the line break and any quote. */
static text_layout layout_from_r(SEXP job, const char *end) {
  const char *marks = string_field(job, "marks");
  require_sound(strlen(marks) == 2 || strlen(marks) == 3, "marks");
  return (text_layout){.end = end,
                       .separator = marks[0],
                       .newline = marks[1],
                       .quote = marks[2],
                       .escapes = flag_field(job, "escapes"),
                       .first_line = real_field(job, "first_line"),
                       .n_fields = int_field(job, "n_fields", 0, INT_MAX / 2)};
}

/* Takes up to `limit` records from the `rest` of an earlier call, which starts at `line`,
 * followed by `fresh`: bytes, or the `count` bytes at `offset` in the file `path`. `job` holds
 * these and the layout. If there is an `output`, the records are written to its `path` at its
 * `offset`, and `text` is then the last alone.
 * Returns: text, with the records' ends and lines; the suspects among those; has_hash; and the
 *   next call's rest and line. */
SEXP ffi_cut_records(SEXP settings, SEXP job) {
  ffi_begin(settings);
  SEXP rest = field(job, "rest");
  SEXP fresh = field(job, "fresh");
  SEXP output = field(job, "output");
  require_sound(TYPEOF(rest) == RAWSXP, "rest");
  const size_t before = XLENGTH(rest);
  const size_t added = TYPEOF(fresh) == RAWSXP ? XLENGTH(fresh) : count_field(fresh, "count");
  require_sound(before + added < INT_MAX, "fresh");
  char *bytes = room_for(job, before + added);
  if (before > 0) {
    memcpy(bytes, RAW_RO(rest), before);
  }
  if (TYPEOF(fresh) == RAWSXP && added > 0) {
    memcpy(bytes + before, RAW_RO(fresh), added);
  } else if (added > 0 && !file_read(string_field(fresh, "path"), real_field(fresh, "offset"),
                                     added, bytes + before)) {
    fail("status_cut_off", real_field(job, "line"), 0);
  }

  const text_layout text = layout_from_r(job, bytes + before + added);
  const record_list found =
      gather_records(&text, bytes, real_field(job, "line"), count_field(job, "limit"));
  const int kept = found.count > 0 ? found.ends[found.count - 1] : 0;
  if (!Rf_isNull(output) &&
      !file_write(string_field(output, "path"), real_field(output, "offset"), kept, bytes)) {
    fail("status_no_scratch", 0, 0);
  }
  const int first = !Rf_isNull(output) && found.count > 1 ? found.ends[found.count - 2] : 0;
  list_builder out = list_new();
  list_add(&out, "text", bytes_to_r(bytes + first, kept - first));
  list_add(&out, "ends", ints_to_r(found.ends, found.count, 0));
  list_add(&out, "lines", reals_to_r(found.lines, found.count));
  list_add(&out, "suspects", reals_to_r(found.suspects, found.n_suspects));
  list_add(&out, "has_hash", Rf_ScalarLogical(memchr(bytes, '#', kept) != NULL));
  list_add(&out, "rest", bytes_to_r(found.rest, text.end - found.rest));
  list_add(&out, "line", Rf_ScalarReal(found.line));
  return list_done(&out);
}

/* Cuts a scratch file to `size` bytes. */
SEXP ffi_shorten_file(SEXP settings, SEXP path, SEXP size) {
  ffi_begin(settings);
  if (!file_shorten(string_from_r(path, "path"), count_from_r(size, "size"))) {
    fail("status_no_scratch", 0, 0);
  }
  return R_NilValue;
}
