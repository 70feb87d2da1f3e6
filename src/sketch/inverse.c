#include "sketch/inverse.h"

matrix sketched_inverse(sketcher *source, int members, int *rank) {
  const int d = predictor_count(&source->data);
  const matrix mean = matrix_zeros(d, d);
  sketcher_read_ahead(source, members);
  for (int k = 0; k < members; k++) {
    report_progress("Averaging inverses", k, members);
    const work_mark mark = work_here();
    const sketch s = sketcher_draw(source, k);
    matrix_add(1.0 / members, factor_inverse(&s.f), mean);
    *rank = s.f.rank;
    work_release(mark);
  }
  return mean;
}
