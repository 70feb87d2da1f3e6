# The pass that sums the scores for a robust covariance; see ?robust_errors.
#
# The covariance is B M B. The bread B is the inverse of X'WX, and the meat M is the Gram matrix of
# the rows' scores, or of their sums by cluster. For data in memory `scores` is a result of
# row_scores(). For chunks it is a scorer: a function that takes the model of a chunk to one.
#
# `groups` is as in R/design-groups.R, with the fit's `dispersion` and `singletons` besides.

# The `design` of some rows, their working `weights` (NULL for ones), the `values` by which each
# row's predictors are multiplied, and the groupings of any absorbed `factors`.
row_scores <- function(design, residuals, weights, factors = NULL) {
  values <- unname(residuals)
  weights <- unname(weights)
  if (!is.null(weights)) values <- replace(weights * values, weights == 0, 0)
  list(design = design, values = values, weights = weights, factors = factors)
}

# `fit_rows` is from row_fitter(). A model in memory may have its `rows` and `within` already.
scorer_of <- function(fit_rows) {
  force(fit_rows)
  function(model) {
    rows <- model[["rows"]] %||% fit_rows(model)
    design <- model[["within"]] %||% if (is.null(model[["column_effects"]])) {
      model$design
    } else {
      within_predictors(model, model$factors, model$column_effects)
    }
    row_scores(design, rows$residuals, rows$weights, model[["factors"]])
  }
}

working_gram <- function(scores) {
  score_gram(scores$design, if (!is.null(scores$weights)) sqrt(scores$weights))
}

gram_summer <- function(scorer) {
  force(scorer)
  function(model) working_gram(scorer(model))
}

# The `covariance` before its scale factor, the `counts` of clusters, how many are `informative`
# (not only singletons), which absorbed factors are `nested` in them, and how many rows are
# `saturated` (leverage 1). Also the `bread` and the `gross` and `net` variances.
sandwich_parts <- function(model, groups, scores, bread) {
  parts <- if (groups$type == "cluster") {
    clustered_meat(model, groups, scores)
  } else if (is.function(scores)) {
    model_sums(model, meat_summer(scores, groups[c("type", "dispersion")], bread), add_lists)
  } else {
    row_meat(scores, groups, bread)
  }
  covariance <- bread %*% parts$meat %*% bread
  gross <- gross_variances(bread, abs(diag(parts$meat)))
  c(parts, list(
    covariance = without_noise((covariance + t(covariance)) / 2, gross), bread = bread,
    gross = gross, net = abs(diag(covariance))
  ))
}

# About what the diagonal of A V A' would be if nothing cancelled, given the diagonal of V.
gross_variances <- function(a, variances) drop(abs(a) %*% sqrt(variances))^2

# A variance that should be 0 comes out as rounding error of either sign. A negative one that is
# larger than that comes from two-way clusters.
without_noise <- function(covariance, gross) {
  noise <- which(diag(covariance) < 1e-14 * gross & diag(covariance) > -1e-9 * gross)
  covariance[noise, ] <- covariance[, noise] <- 0
  covariance
}

add_lists <- function(a, b) Map(`+`, a, b)

row_meat <- function(scores, groups, bread) {
  values <- scores$values
  is_scaled <- groups$type %in% c("HC2", "HC3")
  free <- 1 - if (is_scaled) {
    (scores$weights %||% 1) * design_variances(scores$design, bread)
  } else {
    exact_row_leverages(scores, groups$dispersion, bread)
  }
  saturated <- free < 1e-8
  free[saturated] <- Inf
  if (is_scaled) values <- values / if (groups$type == "HC2") sqrt(free) else free
  list(meat = score_gram(scores$design, abs(values)), saturated = sum(saturated))
}

# Finds the rows of leverage 1. Only rows with almost no residual can be such, so only their
# leverages are computed. If they are few, cluster_sums() copies them out. With `absorb` none are.
exact_row_leverages <- function(scores, dispersion, bread) {
  design <- scores$design
  weights <- scores$weights %||% 1
  rows <- if (is.null(scores$factors)) which(scores$values^2 < 1e-8 * dispersion * weights)
  if (length(rows) == 0) {
    return(numeric())
  }
  if (length(rows) > design$n_rows / nrow(bread)) {
    return((weights * design_variances(design, bread))[rows])
  }
  own <- list(codes = replace(integer(design$n_rows), rows, seq_along(rows)))
  copies <- cluster_sums(design, rep_len(sqrt(weights), design$n_rows), own, count = length(rows))
  design_variances(as_design(copies), bread)
}

meat_summer <- function(scorer, groups, bread) {
  force(list(scorer, groups, bread))
  function(model) row_meat(scorer(model), groups, bread)
}

# Two-way clustering adds the meats of both ways, and subtracts that of their combinations.
clustered_meat <- function(model, groups, scores) {
  clusters <- groups$clusters
  ways <- c(unname(clusters), if (length(clusters) == 2) list(unique(unlist(clusters))))
  found <- if (is.function(scores)) {
    summer <- cluster_summer(scores, ways, groups$singletons)
    streamed_clusters(model_sums(model, summer, merge_cluster_sums))
  } else {
    clusters_in_memory(scores, groupings_of(ways, model$group_values), groups$singletons)
  }
  scales <- c(1, 1, -1)[seq_along(ways)] * found$counts / (found$counts - 1)
  c(list(meat = Reduce(`+`, Map(`*`, scales, found$meats))), found[names(found) != "meats"])
}

# For each cluster, whether it has a row with weight that is no singleton.
is_informative <- function(groups, scores, singletons) {
  weights <- scores$weights
  if (!is.null(singletons)) weights <- without_singletons(weights, scores$factors, singletons)
  has_weight(groups, weights)
}

# The sums of one batch of clusters take at most 128 MB, and a quarter of the workspace.
batch_values <- 2^24

clusters_in_memory <- function(scores, ways, singletons) {
  meat_of <- function(groups) {
    sparse <- sparse_blocks(scores$design, groups$n_levels / scores$design$n_rows)
    if (any(sparse)) {
      dense <- cluster_sums(without_blocks(scores$design, sparse), scores$values, groups)
      entries <- sparse_sums(scores, sparse, groups)
      return(gram_of_sums(dense, entries, contrast_design(scores$design, sparse)))
    }
    room <- min(batch_values, memory_limit() / 8 / 4)
    batch <- max(room %/% max(scores$design$n_cols, 1), 1)
    meat <- 0
    for (first in seq(1, groups$n_levels, by = batch)) {
      count <- min(batch, groups$n_levels - first + 1)
      sums <- cluster_sums(scores$design, scores$values, groups, first, count)
      meat <- meat + score_gram(as_design(sums))
    }
    meat
  }
  counts <- vapply(ways, function(groups) sum(has_weight(groups, scores$weights)), 0)
  is_nested <- function(factor) {
    linked <- function(groups) components_of(factor, groups, scores$weights)$count
    any(vapply(utils::head(ways, 2), linked, 0) == utils::head(counts, 2))
  }
  list(
    meats = lapply(ways, meat_of), counts = counts, nested = vapply(scores$factors, is_nested, NA),
    informative = vapply(ways, function(way) sum(is_informative(way, scores, singletons)), 0)
  )
}

# For each way, lists of tables (see R/design-tables.R) of the clusters' `dense` sums, whose first
# column counts the informative chunks, and of their sparse `entries`. To detect nesting, also the
# `pairs` of an absorbed level and a cluster that occur.
cluster_summer <- function(scorer, ways, singletons) {
  force(list(scorer, ways, singletons))
  function(model) {
    scores <- scorer(model)
    used <- if (is.null(scores$weights)) TRUE else scores$weights > 0
    sparse <- sparse_blocks(scores$design, 0.1) # all chunks must choose alike, so this is a guess
    groupings <- groupings_of(ways, model$group_values)
    dense_by <- function(groups) {
      present <- has_weight(groups, scores$weights)
      sums <- cluster_sums(without_blocks(scores$design, sparse), scores$values, groups)
      sums <- cbind(is_informative(groups, scores, singletons), sums)[present, , drop = FALSE]
      if (any(present)) list(list(keys = lapply(groups$keys, `[`, present), sums = sums))
    }
    entries_by <- function(groups) {
      entries <- sparse_sums(scores, sparse, groups)
      keys <- c(list(entries$column), lapply(groups$keys, `[`, entries$row))
      if (!is.null(entries)) list(list(keys = keys, sums = cbind(entries$value)))
    }
    pairs_of <- function(factor, names) {
      list(pair_table(lapply(c(list(factor$codes), model$group_values[names]), `[`, used)))
    }
    pairs_by_way <- function(factor) lapply(utils::head(ways, 2), pairs_of, factor = factor)
    list(
      dense = lapply(groupings, dense_by), entries = lapply(groupings, entries_by),
      pairs = lapply(unname(scores$factors), pairs_by_way),
      contrasts = if (any(sparse)) contrast_design(scores$design, sparse)
    )
  }
}

# A factor with a level in two clusters is `crossed`, not nested, so its pairs need not be kept.
pair_table <- function(columns) {
  keys <- new_grouping(columns)$keys
  if (anyDuplicated(keys[[1]]) > 0) list(keys = list(NULL), crossed = TRUE) else list(keys = keys)
}

merge_pairs <- function(tables) {
  Find(function(table) isTRUE(table$crossed), tables) %||% pair_table(stacked_keys(tables))
}

merge_cluster_sums <- function(a, b) {
  collect_pairs <- function(a, b) Map(collect_tables, a, b, list(merge_pairs))
  list(
    dense = Map(collect_sums, a$dense, b$dense), entries = Map(collect_sums, a$entries, b$entries),
    pairs = Map(collect_pairs, a$pairs, b$pairs), contrasts = a$contrasts
  )
}

streamed_clusters <- function(collected) {
  tables <- lapply(collected$dense, merged, merge_sums)
  meat_of <- function(table, pending) {
    entries <- if (length(pending) > 0) {
      sums <- merged(pending, merge_sums)
      rows <- match_keys(sums$keys[-1], table$keys)
      list(row = rows, column = sums$keys[[1]], value = sums$sums)
    }
    gram_of_sums(table$sums[, -1, drop = FALSE], entries, collected$contrasts)
  }
  is_nested <- function(pending) is.null(merged(pending, merge_pairs)$crossed)
  list(
    meats = Map(meat_of, tables, collected$entries), counts = vapply(tables, table_rows, 0),
    informative = vapply(tables, function(table) sum(table$sums[, 1] > 0), 0),
    nested = vapply(collected$pairs, function(ways) any(vapply(ways, is_nested, NA)), NA)
  )
}
