/* Finds where the records of delimited text end, so that a CSV parser can be given a file in
 * pieces. It does not look at the fields. */
#ifndef SKETCHFIT_RECORDS_H
#define SKETCHFIT_RECORDS_H

#include <stdbool.h>

typedef struct {
  const char *end;
  char separator;
  char newline;
  char quote;        /* or 0 for none */
  bool escapes;      /* a quote within a quoted field follows a backslash, and is not doubled */
  double first_line; /* records above it are left out */
  int n_fields;
} text_layout;

typedef struct {
  int count;
  double *lines;
  int *ends;
  const char *rest;
  double line; /* of the rest */
  int n_suspects;
  /* The first line of each record that spans several lines and might really be two rows. */
  double *suspects;
} record_list;

/* Moves up to `most` records that are not blank to the front, each ended by a line feed. */
record_list gather_records(const text_layout *text, char *bytes, double line, int most);

#endif
