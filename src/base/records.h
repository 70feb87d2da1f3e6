/* Finds where the records of delimited text end, so that a CSV parser can be given a file in
 * pieces. It does not look at the fields. */
#ifndef SKETCHFIT_RECORDS_H
#define SKETCHFIT_RECORDS_H

typedef struct {
  const char *end;
  char separator;
  char newline;
} text_layout;

typedef struct {
  int count;
  double *lines;
  int *ends;
  const char *rest;
  double line; /* of the rest */
} record_list;

/* Moves up to `most` records that are not blank to the front, each ended by a line feed. */
record_list gather_records(const text_layout *text, char *bytes, double line, int most);

#endif
