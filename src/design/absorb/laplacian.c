/* Randomised approximate Cholesky factorisation (Kyng and Sachdeva 2016, "Approximate Gaussian
 * elimination for Laplacians"), with the sampling rule of Gao, Kyng and Spielman (2023, "Robust and
 * practical solution of Laplacian equations by approximate elimination").
 *
 * Eliminating a vertex whose edges have the weights w joins all its neighbours, i to j with the
 * weight w[i] w[j] / sum(w). A random tree with that expectation takes the place of this clique, so
 * the graph never gains an edge and never falls apart. Vertices go in the order of least degree.
 * The last of each connected component has no edge left, and its pivot of 0 is skipped.
 *
 * The errors of the trees build up along a long, thin graph. So where there is room each edge is
 * first split into parallel copies, which are sampled apart and so have less variance. */
#include "design/absorb/laplacian.h"

#include <limits.h>
#include <math.h>
#include <stdlib.h>

enum { NONE = -1 };

/* More copies of an edge than this save hardly a step of conjugate gradients. */
enum { MOST_COPIES = 8 };

graph graph_new(int n_vertices) {
  return (graph){.n_vertices = n_vertices, .pairs = numbering_new(INFINITY, 0)};
}

void graph_add_edge(graph *g, int one, int other, double weight) {
  const int known = g->pairs.count;
  const uint64_t key = (uint64_t)min_int(one, other) * g->n_vertices + max_int(one, other);
  const int number = number_of(&g->pairs, key);
  if (number <= known) {
    g->edges[number - 1].weight += weight;
    return;
  }
  if (number > INT_MAX / 2) {
    fail("status_too_many_links", number, 0);
  }
  if ((size_t)known == g->capacity) {
    g->capacity = 2 * g->capacity + g->n_vertices;
    edge *more = work_alloc(g->capacity, sizeof(edge));
    g->edges = known > 0 ? memcpy(more, g->edges, known * sizeof(edge)) : more;
  }
  g->edges[known] = (edge){{one, other}, weight};
}

/* A total order, so that every qsort() gives the same. */
static int by_weight(const void *first, const void *second) {
  const neighbour *a = first;
  const neighbour *b = second;
  return a->weight != b->weight ? (a->weight > b->weight) - (a->weight < b->weight)
                                : a->vertex - b->vertex;
}

static void sort_star(neighbour *star, int count) {
  enum { FEW = 32 };
  if (count > FEW) {
    qsort(star, count, sizeof *star, by_weight);
    return;
  }
  for (int k = 1; k < count; k++) {
    const neighbour moved = star[k];
    int place = k;
    for (; place > 0 && by_weight(&star[place - 1], &moved) > 0; place--) {
      star[place] = star[place - 1];
    }
    star[place] = moved;
  }
}

/* Sorts the star, lightest first, and sets heavier[k] to the weight of those after star[k]. Returns
 * the weight of them all. */
static double weigh_star(neighbour *star, int count, double *heavier) {
  sort_star(star, count);
  double total = 0;
  for (int k = count - 1; k >= 0; k--) {
    heavier[k] = total;
    total += star[k].weight;
  }
  return total;
}

/* One of the neighbours after star[k], drawn by weight. */
static int draw_heavier(const double *heavier, int k, int count, random_stream *stream) {
  int low = k + 1;
  const double drawn = low < count - 1 ? random_uniform(stream) * heavier[k] : 0;
  for (int high = count - 1; low < high;) {
    const int middle = low + (high - low) / 2;
    if (heavier[middle] > drawn) {
      low = middle + 1;
    } else {
      high = middle;
    }
  }
  return low;
}

void graph_add_star(graph *g, neighbour *star, int count, random_stream *stream, double *scratch) {
  const double total = weigh_star(star, count, scratch);
  for (int k = 0; k < count - 1; k++) {
    const int partner = star[draw_heavier(scratch, k, count, stream)].vertex;
    graph_add_edge(g, star[k].vertex, partner, star[k].weight * (scratch[k] / total));
  }
}

/* The vertices that are left, in a doubly linked list for each degree. */
typedef struct {
  int n;
  int lowest; /* no list before this one has a member */
  int *degree;
  int *first;
  int *next;
  int *previous;
} degree_queue;

static void enqueue(degree_queue *q, int v) {
  const int list = min_int(q->degree[v], q->n - 1);
  q->next[v] = q->first[list];
  q->previous[v] = NONE;
  if (q->first[list] != NONE) {
    q->previous[q->first[list]] = v;
  }
  q->first[list] = v;
  q->lowest = min_int(q->lowest, list);
}

static void dequeue(degree_queue *q, int v) {
  if (q->previous[v] == NONE) {
    q->first[min_int(q->degree[v], q->n - 1)] = q->next[v];
  } else {
    q->next[q->previous[v]] = q->next[v];
  }
  if (q->next[v] != NONE) {
    q->previous[q->next[v]] = q->previous[v];
  }
}

static void change_degree(degree_queue *q, int v, int by) {
  dequeue(q, v);
  q->degree[v] += by;
  enqueue(q, v);
}

static int take_lowest(degree_queue *q) {
  while (q->first[q->lowest] == NONE) {
    q->lowest++;
  }
  const int v = q->first[q->lowest];
  dequeue(q, v);
  return v;
}

/* Arc 2 e + side is edge e as its end[side] sees it, and is in that vertex's list. An edge of
 * weight 0 has been removed. */
typedef struct {
  int copies; /* the most parallel edges that a star keeps */
  edge *edges;
  int *first_arc;
  int *next_arc;
  degree_queue queue;
  int *place;      /* of a vertex in the star being gathered */
  int *n_parallel; /* edges that it has there */
  double *heavier; /* see weigh_star() */
} shrinking_graph;

static int *empty_lists(int n) { return memset(work_ints(n), NONE, n * sizeof(int)); }

static void attach(shrinking_graph *g, int arc, int v) {
  g->edges[arc / 2].end[arc % 2] = v;
  g->next_arc[arc] = g->first_arc[v];
  g->first_arc[v] = arc;
}

static edge *split_edges(const graph *source, int copies) {
  if (copies == 1) {
    return source->edges;
  }
  const int count = copies * source->pairs.count;
  edge *parts = work_alloc(count, sizeof(edge));
  for (int e = 0; e < count; e++) {
    parts[e] = source->edges[e / copies];
    parts[e].weight /= copies;
  }
  return parts;
}

static shrinking_graph linked(const graph *source, int copies) {
  const int n = source->n_vertices;
  const int n_arcs = 2 * copies * source->pairs.count;
  shrinking_graph g = {.copies = copies,
                       .edges = split_edges(source, copies),
                       .first_arc = empty_lists(n),
                       .next_arc = work_ints(n_arcs),
                       .queue = {n, 0, memset(work_ints(n), 0, n * sizeof(int)), empty_lists(n),
                                 work_ints(n), work_ints(n)},
                       .place = empty_lists(n),
                       .n_parallel = work_ints(n),
                       .heavier = work_doubles(n)};
  for (int arc = 0; arc < n_arcs; arc++) {
    const int v = g.edges[arc / 2].end[arc % 2];
    attach(&g, arc, v);
    g.queue.degree[v]++;
  }
  for (int v = 0; v < n; v++) {
    enqueue(&g.queue, v);
  }
  return g;
}

static void remove_edge(shrinking_graph *g, int arc, int far_end) {
  g->edges[arc / 2].weight = 0;
  change_degree(&g->queue, far_end, -1);
}

/* The distinct neighbours of v. Its list is taken apart into one for each of them, from `arc`. */
static int gather_star(shrinking_graph *g, int v, neighbour *star) {
  int count = 0;
  for (int arc = g->first_arc[v], next; arc != NONE; arc = next) {
    next = g->next_arc[arc];
    const edge *e = g->edges + arc / 2;
    const int other = e->end[1 - arc % 2];
    if (!(e->weight > 0)) {
      continue;
    }
    if (g->place[other] == NONE) {
      g->place[other] = count;
      g->n_parallel[other] = 0;
      star[count++] = (neighbour){other, NONE, 0};
    }
    neighbour *to = star + g->place[other];
    to->weight += e->weight;
    if (g->n_parallel[other] == g->copies) {
      remove_edge(g, arc, other);
    } else {
      g->n_parallel[other]++;
      g->next_arc[arc] = to->arc;
      to->arc = arc;
    }
  }
  for (int k = 0; k < count; k++) {
    g->place[star[k].vertex] = NONE;
  }
  return count;
}

/* Eliminates the centre of a star. The edge to each neighbour is reused to join that neighbour to a
 * heavier one, drawn at random, and the edges to the heaviest neighbour are removed. Returns the
 * star's weight. */
static double replace_star(shrinking_graph *g, neighbour *star, int count, random_stream *stream) {
  const double total = weigh_star(star, count, g->heavier);
  for (int k = 0; k < count; k++) {
    const double weight = star[k].weight * (g->heavier[k] / total) / g->n_parallel[star[k].vertex];
    for (int arc = star[k].arc, next; arc != NONE; arc = next) {
      next = g->next_arc[arc];
      if (k == count - 1) {
        remove_edge(g, arc, star[k].vertex);
        continue;
      }
      const int partner = star[draw_heavier(g->heavier, k, count, stream)].vertex;
      g->edges[arc / 2].weight = weight;
      attach(g, arc, partner);
      change_degree(&g->queue, partner, 1);
    }
  }
  return total;
}

/* A column of L and an entry of D, in L D L'. The neighbours' weights sum to 1. */
struct elimination {
  int vertex;
  int count;
  double inverse_pivot;
  const neighbour *star;
};

laplacian_factor factor_laplacian(graph *source, const double *mass, int edge_budget,
                                  random_stream *stream) {
  const int n = source->n_vertices;
  const int affordable = edge_budget / max_int(source->pairs.count, 1);
  shrinking_graph g = linked(source, max_int(min_int(affordable, MOST_COPIES), 1));
  elimination *steps = work_alloc(n, sizeof(elimination));
  double *summed = memcpy(work_doubles(n), mass, n * sizeof(double));
  neighbour *star = NULL;
  size_t room = 0;
  for (int k = 0; k < n; k++) {
    if (room < (size_t)n) { /* the size of L is not known ahead, so it grows by slabs */
      room = 4 * (size_t)n + source->pairs.count / 2;
      star = work_alloc(room, sizeof(neighbour));
      checkpoint();
    }
    const int v = take_lowest(&g.queue);
    const int count = gather_star(&g, v, star);
    const double pivot = replace_star(&g, star, count, stream);
    for (int j = 0; j < count; j++) {
      star[j].weight /= pivot;
      summed[star[j].vertex] += star[j].weight * summed[v];
    }
    steps[k] = (elimination){v, count, guarded_inverse(pivot, summed[v]), star};
    star += count;
    room -= count;
  }
  return (laplacian_factor){n, steps};
}

void laplacian_solve(const laplacian_factor *f, lanes *x) {
  for (int k = 0; k < f->n_vertices; k++) {
    const elimination *step = f->steps + k;
    const lanes own = x[step->vertex];
    for (const neighbour *to = step->star; to < step->star + step->count; to++) {
      x[to->vertex] = lanes_plus(x[to->vertex], to->weight, own);
    }
  }
  for (int k = f->n_vertices - 1; k >= 0; k--) {
    const elimination *step = f->steps + k;
    lanes own = lanes_times(step->inverse_pivot, x[step->vertex]);
    for (const neighbour *from = step->star; from < step->star + step->count; from++) {
      own = lanes_plus(own, from->weight, x[from->vertex]);
    }
    x[step->vertex] = own;
  }
}
