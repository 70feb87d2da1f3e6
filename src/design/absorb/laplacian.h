/* Weighted graphs, and approximate Cholesky factors of their Laplacians. */
#ifndef SKETCHFIT_LAPLACIAN_H
#define SKETCHFIT_LAPLACIAN_H

#include <math.h>

#include "base/random.h"
#include "design/absorb/grouping.h"
#include "design/absorb/lanes.h"

typedef struct {
  int end[2];
  double weight;
} edge;

typedef struct {
  int n_vertices;
  numbering pairs; /* of vertices: the numbers of their edges */
  edge *edges;
  size_t capacity;
} graph;

typedef struct {
  int vertex;
  int arc; /* scratch */
  double weight;
} neighbour;

graph graph_new(int n_vertices);

/* Parallel edges merge. */
void graph_add_edge(graph *g, int one, int other, double weight);

/* Adds a random tree on the distinct neighbours of a vertex outside the graph. Its expectation is
 * the clique that eliminating that vertex leaves. Reorders `star`; `scratch` has its size. */
void graph_add_star(graph *g, neighbour *star, int count, random_stream *stream, double *scratch);

typedef struct elimination elimination;

typedef struct {
  int n_vertices;
  const elimination *steps;
} laplacian_factor;

/* A hundred times the rounding error of a sum, as a share of what was summed. */
#define PIVOT_GUARD 1e-14

/* 1 / pivot, or 0 if there is no pivot. The rounding error of the right-hand side is proportional
 * to `mass`, the total weight that was summed into it. A tiny pivot would magnify that error, so
 * pivots are kept well above it. */
static inline double guarded_inverse(double pivot, double mass) {
  const double inverse = 1 / (pivot + PIVOT_GUARD * mass);
  return pivot > 0 && isfinite(inverse) ? inverse : 0;
}

/* Uses the graph up. Each vertex has a `mass`; see guarded_inverse(). A graph with fewer edges than
 * `edge_budget` gets a more accurate factor. */
laplacian_factor factor_laplacian(graph *g, const double *mass, int edge_budget,
                                  random_stream *stream);

/* In place: the solution that is 0 at one vertex of each connected component. */
void laplacian_solve(const laplacian_factor *f, lanes *x);

#endif
