/* The sums of scores that robust covariances are made of. A row's score is its predictors, without
 * their weights, times its value in `scores`. */
#include <limits.h>

#include "design/passes.h"
#include "ffi/ffi.h"

static view plain_predictors(SEXP x) {
  const view whole = view_from_r(x);
  require_sound(!whole.transposed, "transposed");
  const int n_responses = int_field(x, "n_responses", 0, whole.n_cols);
  const view predictors = view_cols(&whole, 0, whole.n_cols - n_responses);
  return view_unweighted(&predictors);
}

/* The Gram matrix of the scores of a design in memory. NULL `scores` are ones. */
SEXP ffi_score_gram(SEXP settings, SEXP x, SEXP scores) {
  ffi_begin(settings);
  view a = plain_predictors(x);
  a.row_scale = optional_reals_from_r(scores, "scores", a.n_rows);
  const design data = design_of_view(&a, 0);
  return matrix_to_r(design_gram(&data));
}

/* The sums of the scores for `count` clusters from `first` on, a row for each. `codes` gives each
 * row's cluster. This is a sketch with one entry for each row, so it skips the design's zeros. */
SEXP ffi_cluster_sums(SEXP settings, SEXP x, SEXP scores, SEXP codes, SEXP first, SEXP count) {
  ffi_begin(settings);
  const view a = plain_predictors(x);
  const double *score = reals_from_r(scores, "scores", a.n_rows);
  const int *cluster = ints_from_r(codes, "codes", a.n_rows);
  const int lowest = int_from_r(first, "first", 1, INT_MAX);
  const int n_clusters = int_from_r(count, "count", 1, INT_MAX);
  entry_list s = entry_list_new(a.n_rows);
  s.count = 0;
  for (int i = 0; i < a.n_rows; i++) {
    if (cluster[i] >= lowest && cluster[i] - lowest < n_clusters && score[i] != 0) {
      s.row[s.count] = i;
      s.target[s.count] = cluster[i] - lowest;
      s.value[s.count++] = score[i];
    }
  }
  matrix sums;
  SEXP result = PROTECT(new_r_matrix(n_clusters, a.n_cols, &sums));
  matrix_clear(sums);
  view_add_entries(&a, &s, sums);
  UNPROTECT(1);
  return result;
}
