#include "sketch/operator.h"

#include <string.h>

static const sketch_method *const methods[] = {
    &sparse_sign_method,  &countsketch_method, &gaussian_method, &rademacher_method,
    &orthogonal_method,   &srht_method,        &srft_method,     &less_method,
    &less_uniform_method, &uniform_method,     &row_norm_method, &leverage_method,
    &volume_method,
};

enum { N_METHODS = sizeof methods / sizeof methods[0] };

const sketch_method *method_at(int index) { return index < N_METHODS ? methods[index] : NULL; }

const sketch_method *method_named(const char *name) {
  for (int k = 0; k < N_METHODS; k++) {
    if (strcmp(methods[k]->name, name) == 0) {
      return methods[k];
    }
  }
  return NULL;
}

double projection_gain(const sketch_operator *op, double d) { return op->size / (op->size - d); }

double orthogonal_gain(const sketch_operator *op, double d) {
  const double order = op->method->order(op->n);
  return op->size == order ? 1 : projection_gain(op, d) * (order - d) / order;
}

double scalar_gain(const sketch_operator *op, double d) {
  return (is_sampling(op->method) ? projection_gain : op->method->gain)(op, d);
}

double finite_population_factor(const sketch_operator *op, double d) {
  if (!op->method->order) {
    return 1;
  }
  const double order = op->method->order(op->n);
  return (order - op->size) / (order - d);
}

void operator_add(const sketch_operator *op, const view *a, matrix out) {
  const work_mark mark = work_here();
  if (view_height(a) > 0 && view_width(a) > 0) {
    op->method->apply(op, a, out);
  }
  view_check_result(a, out);
  work_release(mark);
}

matrix operator_apply(const sketch_operator *op, const view *a) {
  const matrix out = sketch_matrix_for(a, op->size);
  operator_add(op, a, out);
  return out;
}

matrix operator_adjoint(const sketch_operator *op, matrix y, int first, int count) {
  const matrix out = matrix_zeros(count, y.cols);
  const work_mark mark = work_here();
  if (cell_count(out) > 0) {
    op->method->adjoint(op, y, first, out);
  }
  work_release(mark);
  return out;
}

random_key member_key(random_key key, int member, int attempt) {
  return key_split(key_split(key, member), attempt);
}

typedef struct {
  char method[16];
  int nnz;
  random_key keys[];
} project_settings;

static void add_projections(const view *block, const pass *request, matrix sum) {
  const project_settings *settings = request->settings;
  const int width = view_width(block);
  for (int k = 0; k * width < sum.cols; k++) {
    const sketch_operator op = {.method = method_named(settings->method),
                                .size = sum.rows,
                                .nnz = settings->nnz,
                                .scale = 1,
                                .key = settings->keys[k]};
    operator_add(&op, block, matrix_cols(sum, k * width, width));
  }
}

const verb project_verb = {"project", add_projections, NULL};

static matrix project_stream(const design *data, const sketch_operator *ops, int count) {
  const size_t size = sizeof(project_settings) + count * sizeof(random_key);
  project_settings *settings = memset(work_alloc(size, 1), 0, size);
  memcpy(settings->method, ops->method->name, strlen(ops->method->name) + 1);
  settings->nnz = ops->nnz;
  for (int k = 0; k < count; k++) {
    settings->keys[k] = ops[k].key;
  }
  const pass request = {.verb = &project_verb, .settings = settings, .settings_size = size};
  return design_run(data, &request, ops->size, count * data->n_cols);
}

matrix design_project(const design *data, const sketch_operator *ops, int count) {
  work_require(8.0 * ops->size * count * data->n_cols);
  if (is_streamed(data)) {
    return project_stream(data, ops, count);
  }
  const matrix out = matrix_zeros(ops->size, count * data->n_cols);
  for (int k = 0; k < count; k++) {
    const matrix member = matrix_cols(out, k * data->n_cols, data->n_cols);
    const work_mark mark = work_here();
    if (data->memory.transposed) {
      matrix_copy(matrix_transposed(operator_apply(&ops[k], &data->memory)), member);
    } else {
      operator_add(&ops[k], &data->memory, member);
    }
    work_release(mark);
  }
  return out;
}

void apply_entries(const sketch_operator *op, const view *a, matrix out) {
  const entry_list entries =
      entries_within(&op->entries, (int)a->origin, view_height(a), op->scale);
  view_add_entries(a, &entries, out);
}

void adjoint_entries(const sketch_operator *op, matrix y, int first, matrix out) {
  const entry_list entries = entries_within(&op->entries, first, out.rows, op->scale);
  entries_add_adjoint(&entries, y, out);
}
