#include "base/records.h"

#include <string.h>

#include "base/workspace.h"

/* The first `byte` from `from` on, or `end`. */
static const char *find(const char *from, const char *end, char byte) {
  const char *found = from < end ? memchr(from, byte, end - from) : NULL;
  return found ? found : end;
}

/* A quote inside a field, as in 5" disk, is an ordinary character. */
static bool opens_field(const text_layout *text, const char *record, const char *quote) {
  while (quote > record && quote[-1] == ' ' && text->separator != ' ') {
    quote--;
  }
  return quote == record || quote[-1] == text->separator;
}

static const char *closing_quote(const text_layout *text, const char *opening) {
  const char *quote = find(opening + 1, text->end, text->quote);
  while (text->end - quote > 1 && (text->escapes ? quote[-1] == '\\' : quote[1] == text->quote)) {
    quote = find(quote + (text->escapes ? 1 : 2), text->end, text->quote);
  }
  return quote;
}

/* The line break that ends a record, or the end of the text. Adds the quoted breaks to `line`. */
static const char *record_end(const text_layout *text, const char *record, double *line) {
  const char *stop = find(record, text->end, text->newline);
  for (const char *at = text->quote ? find(record, stop, text->quote) : stop; at < stop;
       at = find(at + 1, stop, text->quote)) {
    at = opens_field(text, record, at) ? closing_quote(text, at) : at;
    if (at == text->end) {
      return at;
    }
    for (; stop < at; ++*line) {
      stop = find(stop + 1, text->end, text->newline);
    }
  }
  return stop;
}

/* Spreadsheets save an empty row as its separators. */
static bool is_blank(const text_layout *text, const char *at, const char *stop) {
  while (at < stop && (*at == text->separator || *at == ' ' || *at == '\t' || *at == '\r' ||
                       (text->quote && *at == text->quote) || *at == '\x1a')) {
    at++;
  }
  return at == stop;
}

/* How often `byte` occurs, up to `most`. */
static int count_up_to(const char *from, const char *end, char byte, int most) {
  int count = 0;
  for (const char *at = find(from, end, byte); at < end && count < most;
       at = find(at + 1, end, byte)) {
    count++;
  }
  return count;
}

static bool could_hold_two_rows(const text_layout *text, const char *record, const char *stop) {
  const int needed = 2 * (text->n_fields - 1);
  return needed > 0 && count_up_to(record, stop, text->separator, needed) == needed;
}

record_list gather_records(const text_layout *text, char *bytes, double line, int most) {
  const int room = count_up_to(bytes, text->end, text->newline, most);
  record_list out = {0, work_doubles(room), work_ints(room), bytes, line, 0, work_doubles(room)};
  for (int kept = 0; out.count < most;) {
    double last_line = out.line;
    const char *stop = record_end(text, out.rest, &last_line);
    if (stop == text->end) {
      break;
    }
    if (out.line >= text->first_line && !is_blank(text, out.rest, stop)) {
      if (last_line > out.line && could_hold_two_rows(text, out.rest, stop)) {
        out.suspects[out.n_suspects++] = out.line;
      }
      if (bytes + kept != out.rest) {
        memmove(bytes + kept, out.rest, stop - out.rest);
      }
      kept += (int)(stop - out.rest);
      bytes[kept++] = '\n';
      out.lines[out.count] = out.line;
      out.ends[out.count++] = kept;
    }
    out.line = last_line + 1;
    out.rest = stop + 1;
  }
  return out;
}
