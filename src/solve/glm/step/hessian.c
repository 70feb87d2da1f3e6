#include "solve/glm/step/hessian.h"

#include <math.h>
#include <string.h>

enum {
  MIN_SIZE = 2048,
  ROWS_PER_DIMENSION = 12, /* above 8, so that leverage sampling keeps no row for certain */
  MIN_PILOT_SIZE = 1024,
  PILOT_NNZ = 4,
  /* Scores are wanted anew for each Hessian, so they are rougher than leverage_prepare()'s. Drawing
   * by them raises the variance of a sample by the factor 16 / 14. */
  PROBE_COLUMNS = 16
};

static factor factor_space(int n_cols) {
  return (factor){.n_cols = n_cols,
                  .order = work_ints(n_cols),
                  .diagonal = work_doubles(n_cols),
                  .r = matrix_new(n_cols, n_cols)};
}

/* So that the sketch behind `f` can be released. */
static void keep_factor(const factor *f, factor *space) {
  space->rank = space->r.rows = f->rank;
  space->n_diagonal = f->n_diagonal;
  matrix_copy(matrix_at(f->diagonal, f->n_diagonal, 1), matrix_at(space->diagonal, f->n_cols, 1));
  memcpy(space->order, f->order, f->n_cols * sizeof(int));
  matrix_copy(f->r, space->r);
}

hessian hessian_new(const hessian_plan *plan, int n_cols) {
  const int count = plan->spec.method ? plan->ensemble : 1;
  work_require(8.0 * count * n_cols * n_cols);
  const hessian h = {
      .plan = *plan, .members = work_alloc(count, sizeof(factor)), .dimension = n_cols};
  for (int k = 0; k < count; k++) {
    h.members[k] = factor_space(n_cols);
  }
  return h;
}

static int planned_size(const hessian *h) {
  const int given = h->plan.spec.size;
  return given > 0 ? given : max_int(MIN_SIZE, (int)ceil(ROWS_PER_DIMENSION * h->dimension));
}

/* The default gives way to the exact Hessian at half the rows, and a given size at all of them. */
static bool is_worth_sketching(const hessian *h, const design *a, double size) {
  return (h->plan.spec.size > 0 ? size : 2 * size) < a->counts->observations;
}

static void draw_exact(hessian *h, const design *a) {
  const factor f = factor_design(a, h->plan.spec.ridge, PRECONDITIONER);
  keep_factor(&f, h->members);
  h->n_members = 1;
  h->size = 0;
  h->dimension = f.rank;
}

static bool wants_rough_scores(const sketch_spec *spec) {
  return spec->method->mass == MASS_LEVERAGE && !spec->method->needs_exact_scores && !spec->exact &&
         !spec->prob;
}

/* Leverage scores from a small sparse sketch, whose factor is left in the last member's place. */
static leverage_model pilot_model(hessian *h, const design *a, random_key key) {
  const penalty ridge = h->plan.spec.ridge;
  const int size = max_int(MIN_PILOT_SIZE, a->n_cols + (int)(2 * h->dimension));
  const sketch_spec spec = {
      .method = &sparse_sign_method, .size = size, .nnz = PILOT_NNZ, .ridge = ridge, .key = key};
  factor *space = &h->members[h->plan.ensemble - 1];
  const work_mark mark = work_here();
  const sketcher source = sketcher_prepare(a, &spec, NULL);
  const sketch pilot = sketcher_draw(&source, 0);
  h->dimension = factor_dimension(&pilot.f, ridge);
  keep_factor(&pilot.f, space);
  work_release(mark);

  leverage_model model = {.f = *space, .dimension = h->dimension};
  matrix_scale(sqrt(projection_gain(&pilot.op, h->dimension)), model.f.r);
  leverage_set_probe(&model, PROBE_COLUMNS, key_split(key, 1));
  /* Refined scores only lower the bias, which one sketch does not feel. */
  model.thin = model.thin && h->plan.ensemble > 1;
  return model;
}

/* False if the data turn out too small to sketch. */
static bool draw_sketches(hessian *h, const design *a) {
  sketch_spec spec = h->plan.spec;
  spec.key = key_split(spec.key, h->n_draws);
  const bool piloted = wants_rough_scores(&spec);
  const leverage_model model =
      piloted ? pilot_model(h, a, key_split(spec.key, UINT32_MAX)) : (leverage_model){0};
  spec.size = planned_size(h);
  if (!is_worth_sketching(h, a, spec.size) || (piloted && model.f.rank == 0)) {
    return false;
  }
  work_require(8.0 * spec.size * a->n_cols);
  sketcher source = sketcher_prepare(a, &spec, piloted ? &model : NULL);
  sketcher_read_ahead(&source, h->plan.ensemble);
  for (int k = 0; k < h->plan.ensemble; k++) {
    const work_mark mark = work_here();
    const sketch s = sketcher_draw(&source, k);
    if (k == 0 && !piloted) {
      h->dimension = factor_dimension(&s.f, spec.ridge);
    }
    keep_factor(&s.f, &h->members[k]);
    work_release(mark);
    checkpoint();
  }
  h->n_members = h->plan.ensemble;
  h->size = spec.size;
  return true;
}

void hessian_draw(hessian *h, const design *a) {
  const sketch_spec *spec = &h->plan.spec;
  /* Under a penalty, only a pilot sketch can tell how far the dimension is below the columns. */
  const bool may_shrink = spec->method && spec->size == 0 && spec->ridge.lambda > 0 &&
                          h->n_draws == 0 && wants_rough_scores(spec);
  const double least = may_shrink ? fmax(MIN_SIZE, 3.0 * a->n_cols) : planned_size(h);
  const work_mark mark = work_here();
  if (!spec->method || !is_worth_sketching(h, a, least) || !draw_sketches(h, a)) {
    draw_exact(h, a);
  }
  h->n_draws++;
  work_release(mark);
}

void hessian_set_scalar(hessian *h, double value) {
  h->members->rank = h->members->r.rows = h->n_members = 1;
  h->members->order[0] = h->size = 0;
  h->members->r.data[0] = sqrt(value);
  h->n_draws++;
}

matrix hessian_solve(const hessian *h, matrix g) {
  const matrix mean = matrix_zeros(g.rows, g.cols);
  for (int k = 0; k < h->n_members; k++) {
    const work_mark mark = work_here();
    matrix_add(1.0 / h->n_members, factor_solve(&h->members[k], g), mean);
    work_release(mark);
  }
  return mean;
}

/* An unbiased direction from K sketches has the relative variance v = d / (K (m - d)), so the best
 * step is 1 / (1 + v). For one sketch that is 1 - d / m, and the error falls by d / m. */
double hessian_damping(const hessian *h) {
  const double spare = fmax(h->size - h->dimension, 1);
  return h->size == 0 ? 1 : 1 / (1 + h->dimension / (h->n_members * spare));
}
