/* A factor's own block of the Schur complement is the Laplacian of a graph on its levels, in which
 * each eliminated group leaves a clique. Where two of the remaining factors are weakly linked to
 * each other, that is not enough. Their own normal equations are the Laplacian of a bipartite
 * graph, once the signs of one side are turned, and the solutions of all these systems are added,
 * as in an additive Schwarz method. */
#include "design/absorb/preconditioner.h"

/* A factor with this few levels delays conjugate gradients by at most as many steps. */
enum { FEW_LEVELS = 16 };

static bool is_large(const schur_system *s, int factor) {
  return s->offset[factor + 1] - s->offset[factor] > FEW_LEVELS;
}

/* At an edge for every few rows, factoring costs about as much as two products. */
static int edge_budget(const schur_system *s) { return s->start[s->n_groups] / 4; }

static int *no_places(const schur_system *s) {
  return memset(work_ints(s->size), -1, s->size * sizeof(int));
}

/* The draws only affect the speed of convergence, so a fixed key makes every fit repeatable. */
static void start_draws(random_stream *stream, int purpose) {
  stream_start(stream, (random_key){{0, 0}}, purpose);
}

/* Only the groups that contain several levels of this factor add to the diagonal. So a level that
 * the first factor explains completely gets exactly 0, not rounding error. */
static void add_diagonal(const schur_system *s, int factor, int *place, neighbour *star,
                         double *diagonal, double *mass) {
  for (int g = 0; g < s->n_groups; g++) {
    const int count = schur_star(s, g, factor, place, star);
    for (int k = 0; k < count; k++) {
      const double weight = star[k].weight;
      mass[star[k].vertex] += weight;
      diagonal[star[k].vertex] += count > 1 ? weight * (1 - weight * s->inverse_weight[g]) : 0;
    }
  }
}

preconditioner diagonal_preconditioner(const schur_system *s) {
  double *diagonal = work_zeros(s->size);
  double *mass = work_zeros(s->size);
  const work_mark mark = work_here();
  int *place = no_places(s);
  neighbour *stars = work_alloc(s->size, sizeof(neighbour));
  const int threads = thread_count(8.0 * s->start[s->n_groups] * (s->n_factors - 1));
  PARALLEL(threads)
  for (int k = 0; k < s->n_factors; k++) {
    add_diagonal(s, k, place, stars + s->offset[k], diagonal, mass);
  }
  work_release(mark);
  for (int j = 0; j < s->size; j++) {
    diagonal[j] = guarded_inverse(diagonal[j], mass[j]);
  }
  return (preconditioner){
      .system = s, .stage = STAGE_DIAGONAL, .mass = mass, .inverse_diagonal = diagonal};
}

static void factor_blocks(preconditioner *m) {
  const schur_system *s = m->system;
  graph levels = graph_new(s->size);
  int *place = no_places(s);
  neighbour *star = work_alloc(s->size, sizeof(neighbour));
  double *scratch = work_doubles(s->size);
  random_stream stream;
  start_draws(&stream, STAGE_BLOCKS);
  for (int k = 0; k < s->n_factors; k++) {
    if (!is_large(s, k)) {
      continue;
    }
    for (int g = 0; g < s->n_groups; g++) {
      graph_add_star(&levels, star, schur_star(s, g, k, place, star), &stream, scratch);
    }
    for (int j = s->offset[k]; j < s->offset[k + 1]; j++) {
      m->inverse_diagonal[j] = 0;
    }
    checkpoint();
  }
  m->blocks = factor_laplacian(&levels, m->mass, edge_budget(s), &stream);
  m->scratch = lanes_new(s->size);
}

static void factor_pairs(preconditioner *m) {
  const schur_system *s = m->system;
  m->pairs = work_alloc((size_t)s->n_factors * s->n_factors, sizeof(factor_pair));
  random_stream stream;
  start_draws(&stream, STAGE_PAIRS);
  for (int b = 1; b < s->n_factors; b++) {
    for (int a = 0; a < b && is_large(s, b); a++) {
      graph cells = graph_new(s->size);
      for (int row = 0; row < s->start[s->n_groups]; row++) {
        const int *unknowns = unknowns_of(s, row);
        graph_add_edge(&cells, unknowns[a], unknowns[b], sorted_weight(s, row));
      }
      m->pairs[m->n_pairs++] =
          (factor_pair){a, b, factor_laplacian(&cells, m->mass, edge_budget(s), &stream)};
    }
  }
}

/* The factors come in the order of their sizes. */
bool preconditioner_strengthen(preconditioner *m) {
  const schur_system *s = m->system;
  if (m->stage == STAGE_DIAGONAL && is_large(s, 0)) {
    factor_blocks(m);
    m->stage = STAGE_BLOCKS;
    return true;
  }
  if (m->stage == STAGE_BLOCKS && s->n_factors > 1 && is_large(s, 1)) {
    factor_pairs(m);
    m->stage = STAGE_PAIRS;
    return true;
  }
  return false;
}

static void add_part(const schur_system *s, int factor, double sign, const lanes *x, lanes *out) {
  for (int j = s->offset[factor]; j < s->offset[factor + 1]; j++) {
    out[j] = lanes_plus(out[j], sign, x[j]);
  }
}

void preconditioner_apply(const preconditioner *m, const lanes *r, lanes *out) {
  const schur_system *s = m->system;
  if (m->stage == STAGE_DIAGONAL) {
    lanes_clear(s->size, out);
  } else {
    laplacian_solve(&m->blocks, memcpy(out, r, s->size * sizeof(lanes)));
  }
  for (int j = 0; j < s->size; j++) {
    out[j] = lanes_plus(out[j], m->inverse_diagonal[j], r[j]);
  }
  for (int k = 0; k < m->n_pairs; k++) {
    const factor_pair *pair = m->pairs + k;
    lanes_clear(s->size, m->scratch);
    add_part(s, pair->first, 1, r, m->scratch);
    add_part(s, pair->second, -1, r, m->scratch);
    laplacian_solve(&pair->factor, m->scratch);
    add_part(s, pair->first, 1, m->scratch, out);
    add_part(s, pair->second, -1, m->scratch, out);
  }
}
