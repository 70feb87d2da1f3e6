/* The sampling probabilities of rows, and the rows that debiased sampling keeps for certain.
 *
 * The debiased weight (size * probability - leverage)^(-1/2) of Niu, Liao, Ling and Mahoney (2025)
 * does not exist for a row whose leverage reaches its expected number of draws, and real data have
 * such rows. So one pass, the survey, finds the rows with the highest ratio of leverage to mass. (A
 * row's mass is its probability before normalising.) Rows over a threshold are kept once, which
 * raises the others' probabilities, and this repeats until no row is added. If more than half of
 * the sample would be certain, a higher threshold is tried, and after the last one the call
 * fails. */
#include "sketch/distribution.h"

#include <stdlib.h>
#include <string.h>

#include "sketch/row_scores.h"

/* Row i is certain if leverage / (size * probability) reaches the first of these that leaves at
 * least half of the sample to chance. Starting low keeps the weights, and so the variance, small.
 */
static const double thresholds[] = {0.125, 0.25, 0.5, 0.9};
enum { N_THRESHOLDS = sizeof thresholds / sizeof thresholds[0] };

static int part_of(double id) { return (int)((uint64_t)id >> PART_BITS); }

/* Removing certain rows changes every other row's probability by the same factor, so the ranking by
 * leverage / mass never changes. Only the rows at the top of it, the leaders, can become certain.
 * The survey's result has each part's total mass in its first column, and the leaders, best first,
 * in the other columns. */
typedef struct {
  double ratio;
  double mass;
  double id;
} candidate;

enum { SURVEY_COLS = 1 + sizeof(candidate) / sizeof(double) };

static candidate *leaders(matrix survey) { return (candidate *)column(survey, 1); }

static int compare_candidates(const void *left, const void *right) {
  const candidate *a = left;
  const candidate *b = right;
  return a->ratio != b->ratio ? (a->ratio < b->ratio ? 1 : -1) : (a->id > b->id) - (a->id < b->id);
}

/* `pool` has room for the leaders after its `count` newcomers. */
static void admit(candidate *pool, size_t count, matrix survey) {
  memcpy(pool + count, leaders(survey), survey.rows * sizeof(candidate));
  qsort(pool, count + survey.rows, sizeof(candidate), compare_candidates);
  memcpy(leaders(survey), pool, survey.rows * sizeof(candidate));
}

static void survey_rows(const scored_rows *rows, matrix survey) {
  double total = rows->mass ? 0 : rows->count;
  for (int i = 0; rows->mass && i < rows->count; i++) {
    total += rows->mass[i];
  }
  survey.data[rows->origin >> PART_BITS] += total;
  if (!rows->leverage) {
    return;
  }
  candidate *pool = work_alloc(2 * (size_t)survey.rows, sizeof(candidate));
  int count = 0;
  for (int i = 0; i < rows->count; i++) {
    const double ratio = rows->leverage[i] / mass_at(rows, i);
    if (ratio > leaders(survey)[survey.rows - 1].ratio) {
      pool[count++] = (candidate){ratio, mass_at(rows, i), (double)(rows->origin + i)};
    }
    if (count == survey.rows || i == rows->count - 1) {
      admit(pool, count, survey);
      count = 0;
    }
  }
}

static void add_to_survey(const view *block, const pass *request, matrix sum) {
  view_check_finite(block);
  const scored_rows rows = score_block(block, request->settings, request->inputs[0]);
  survey_rows(&rows, sum);
}

static void merge_surveys(const pass *request, matrix part, matrix sum) {
  (void)request;
  candidate *pool = work_alloc(2 * (size_t)sum.rows, sizeof(candidate));
  memcpy(pool, leaders(part), sum.rows * sizeof(candidate));
  admit(pool, sum.rows, sum);
  axpy(sum.rows, 1, part.data, sum.data);
}

const verb survey_verb = {"survey", add_to_survey, merge_surveys};

/* How many leaders are certain at a threshold; more than size / 2 if it fails. */
static int count_certain(const candidate *best, int size, double total, double threshold) {
  int count = 0;
  for (int before = -1; count > before && count <= size / 2;) {
    before = count;
    const double mass_per_draw = total / (size - count);
    for (; count <= size / 2 && best[count].ratio * mass_per_draw >= threshold; count++) {
      total -= best[count].mass;
    }
  }
  return count;
}

static int compare_doubles(const void *left, const void *right) {
  const double a = *(const double *)left;
  const double b = *(const double *)right;
  return (a > b) - (a < b);
}

/* Takes the certain rows' masses out of the survey. */
static void select_certain_rows(row_distribution *rows, matrix survey, int size) {
  for (int k = 0; k < N_THRESHOLDS; k++) {
    const int count = count_certain(leaders(survey), size, rows->total, thresholds[k]);
    if (count <= size / 2) {
      rows->strained = k == N_THRESHOLDS - 1;
      rows->certain = matrix_new(count, 1);
      for (int e = 0; e < count; e++) {
        rows->certain.data[e] = leaders(survey)[e].id;
        survey.data[part_of(leaders(survey)[e].id)] -= leaders(survey)[e].mass;
      }
      qsort(rows->certain.data, count, sizeof(double), compare_doubles);
      return;
    }
  }
  fail("status_too_many_certain", size, rows->kind == MASS_LEVERAGE);
}

static void accumulate_parts(row_distribution *rows, matrix survey) {
  rows->total = 0;
  for (int p = 0; p < rows->part_start.rows; p++) {
    rows->part_start.data[p] = rows->total;
    rows->total += survey.data[p];
  }
}

static matrix survey_memory(row_distribution *rows, const double *prob, int length) {
  const design x = design_predictors(&rows->data);
  const score_settings masses = {rows->kind == MASS_ROW_NORM ? MASS_ROW_NORM : MASS_UNIFORM, false,
                                 x.n_cols};
  scored_rows scored = score_block(&x.memory, &masses, rows->model.probe);
  if (rows->has_scores) {
    double *leverage = work_doubles(scored.count);
    probe_scores(&rows->model.scored.memory, rows->model.probe, leverage);
    scored.leverage = rows->leverage = leverage;
  } else if (rows->kind != MASS_ROW_NORM) {
    view_check_finite(&x.memory); /* no result will have seen every row */
  }
  const view y = view_cols(&rows->data.memory, x.n_cols, rows->data.n_responses);
  if (rows->data.n_responses > 0) {
    view_check_finite(&y);
  }
  if (prob) {
    scored.mass = prob;
  } else if (rows->kind == MASS_LEVERAGE) {
    scored.mass = scored.leverage;
  }
  rows->mass = scored.mass;
  const matrix survey = matrix_zeros(length, SURVEY_COLS);
  survey_rows(&scored, survey);
  return survey;
}

row_distribution distribution_prepare(const design *data, const sketch_spec *spec,
                                      const leverage_model *known) {
  const sketch_method *method = spec->method;
  const bool by_row = spec->debias && is_sampling(method);
  row_distribution rows = {.data = *data, .kind = spec->prob ? MASS_UNIFORM : method->mass};
  rows.has_scores = by_row || rows.kind == MASS_LEVERAGE;
  if (known) {
    rows.model = *known;
    rows.model.scored = design_predictors(data);
  } else if (rows.has_scores) {
    rows.model = leverage_prepare(data, method->needs_exact_scores ? NO_PENALTY : spec->ridge,
                                  spec->exact || method->needs_exact_scores,
                                  key_split(spec->key, UINT32_MAX));
  }

  const int length = max_int(data->n_parts, by_row ? spec->size / 2 + 1 : 1);
  const score_settings settings = settings_of(&rows);
  const pass request = {&survey_verb, &settings, sizeof settings, {rows.model.probe}};
  const matrix survey = is_streamed(data) ? design_run(data, &request, length, SURVEY_COLS)
                                          : survey_memory(&rows, spec->prob, length);
  rows.part_start = matrix_new(data->n_parts, 1);
  accumulate_parts(&rows, survey);
  const double whole = rows.total;
  if (!(whole > 0)) {
    fail("status_no_mass", 0, 0);
  }
  if (by_row) {
    select_certain_rows(&rows, survey, spec->size);
    accumulate_parts(&rows, survey);
    rows.total = rows.total > 1e-12 * whole ? rows.total : 0;
  }
  return rows;
}
