# How fixed effects overlap. Two levels are linked if a row has both, which splits the levels of two
# factors into connected components ("connected sets"). In each, one effect is not identified.

# `weights` may be NULL; only their zeros matter.
components_of <- function(a, b, weights) .Call(ffi_components, runtime(), a, b, weights)

level_sums <- function(groups, values) .Call(ffi_level_sums, runtime(), groups, values)

has_weight <- function(groups, weights) {
  if (is.null(weights)) rep(TRUE, groups$n_levels) else level_sums(groups, weights) > 0
}

# Returns the levels that are `present`; the `counts` of components for each pair of factors, and of
# levels on the diagonal; the `singletons`; and `splits`, each `pair` with several components and
# their `labels`. `rows` says how many data rows of positive weight each row stands for.
factor_links <- function(factors, rows) {
  sizes <- lapply(factors, level_sums, rows)
  present <- lapply(sizes, `>`, 0)
  counts <- diag(vapply(present, sum, 0), length(factors))
  splits <- list()
  for (b in seq_along(factors)) {
    for (a in seq_len(b - 1)) {
      found <- components_of(factors[[a]], factors[[b]], rows)
      counts[a, b] <- counts[b, a] <- found$count
      if (found$count > 1) {
        of_a <- seq_len(factors[[a]]$n_levels)
        labels <- list(found$labels[of_a], found$labels[-of_a])
        splits <- c(splits, list(list(pair = c(a, b), labels = labels)))
      }
    }
  }
  singletons <- find_singletons(factors, rows, sizes)
  list(present = present, counts = counts, splits = splits, singletons = singletons)
}

# A singleton is a row that is alone in one of its levels, or is left alone there once other
# singletons are gone. Returns the number of such `rows`, and for each factor the `levels` that have
# no others; or NULL. Each level keeps the sum of its row numbers. When one row is left, the sum is
# that row's number, so a round touches only the rows that it removes.
find_singletons <- function(factors, rows, sizes) {
  left <- unlist(sizes, use.names = FALSE)
  lone <- which(left == 1)
  if (length(lone) == 0) {
    return(NULL)
  }
  numbers <- unlist(lapply(factors, level_sums, rows * seq_along(rows)), use.names = FALSE)
  before <- cumsum(lengths(sizes)) - lengths(sizes)
  count <- 0
  while (length(lone) > 0) {
    removed <- unique(numbers[lone])
    count <- count + length(removed)
    places <- Map(function(factor, first) first + factor$codes[removed], factors, before)
    places <- unlist(places, use.names = FALSE)
    levels <- new_grouping(list(places))
    touched <- levels$keys[[1]]
    left[touched] <- left[touched] - tabulate(levels$codes)
    numbers[touched] <- numbers[touched] - level_sums(levels, rep(removed, length(factors)))
    lone <- touched[left[touched] == 1]
  }
  emptied <- function(size, first) which(size > 0 & left[first + seq_along(size)] == 0)
  list(rows = count, levels = Map(emptied, sizes, before))
}

# For each row with the codes of `factors`, 0 for a singleton and otherwise its weight.
without_singletons <- function(weights, factors, singletons) {
  marks <- function(factor, levels) replace(numeric(factor$n_levels), levels, 1)
  (weights %||% 1) * (plus_effects(NULL, factors, Map(marks, factors, singletons$levels)) == 0)
}

# The rank of the fixed effects: exact for two factors, and an upper bound for more. Each factor
# adds its levels, less the most components that it forms with a larger one (so 0 if nested).
absorbed_rank <- function(counts) {
  by_size <- order(diag(counts), decreasing = TRUE)
  counts <- counts[by_size, by_size, drop = FALSE]
  sum(diag(counts)) - sum(apply(counts * upper.tri(counts), 2, max))
}

# The field `absorbed` of a fit. Each of its `factors` has the `keys` and `effects` of its levels.
new_absorbed <- function(factors, effects, links, solution) {
  describe <- function(factor, effects, present) {
    effects[!present, ] <- NA
    list(n_levels = factor$n_levels, keys = factor$keys, effects = effects)
  }
  preconditioner <- if (solution$stage == 0) "diagonal" else "cholesky"
  list(
    factors = Map(describe, factors, effects, links$present),
    levels = setNames(diag(links$counts), names(factors)), rank = absorbed_rank(links$counts),
    counts = links$counts, splits = links$splits, singletons = links$singletons,
    iter = solution$iter, converged = solution$converged,
    preconditioner = if (length(factors) > 1) preconditioner
  )
}

# `base` has a value for each row, or is NULL for zeros.
plus_effects <- function(base, factors, effects) {
  .Call(ffi_plus_effects, runtime(), base, factors, effects)
}

# Each row's total effect, by response. An infinite effect decides it, even if another is NA.
sum_of_effects <- function(factors, codes) {
  parts <- Map(function(factor, rows) as.vector(factor$effects[rows, ]), factors, codes)
  limit <- Reduce(`+`, lapply(parts, function(part) replace(part, !is.infinite(part), 0)))
  as.double(ifelse(limit == 0, Reduce(`+`, parts), limit))
}

describe_sets <- function(absorbed) {
  describe <- function(split) {
    count <- format_count(absorbed$counts[rbind(split$pair)])
    paste(count, "of", paste(names(absorbed$levels)[split$pair], collapse = " with "))
  }
  paste0("Connected sets: ", toString(vapply(absorbed$splits, describe, "")), ".")
}
