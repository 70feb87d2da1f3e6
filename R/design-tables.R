# Results with a row for each group, gathered over chunks. A table is a list with the groups'
# `keys`. Merging each chunk's table into the total would cost the whole total each time. So tables
# wait in a list, `unmerged`, until the new ones have as many rows as the first.

table_rows <- function(table) length(table$keys[[1]])

# `merge` takes a list of tables to one.
collect_tables <- function(unmerged, more, merge) {
  unmerged <- c(unmerged, more)
  rows <- vapply(unmerged, table_rows, 0)
  if (length(unmerged) > 1 && sum(rows[-1]) >= rows[1]) list(merge(unmerged)) else unmerged
}

merged <- function(unmerged, merge) if (length(unmerged) > 1) merge(unmerged) else unmerged[[1]]

stacked_keys <- function(tables) do.call(Map, c(list(c), lapply(tables, `[[`, "keys")))

stacked <- function(tables, field) {
  parts <- lapply(tables, `[[`, field)
  bytes <- 8 * sum(lengths(parts))
  if (bytes > memory_limit()) {
    abort(
      "memory", "The chunks have at least ", format_count(sum(vapply(parts, NROW, 0))),
      " combinations of the variables in `absorb` or `vcov`, too many for `sketchfit.max_memory`. ",
      "Use fewer of them, or raise that option."
    )
  }
  do.call(if (is.matrix(parts[[1]])) rbind else c, parts)
}

# The table of the `sums` of a design's rows, times `scores`, by the groups of `columns`.
sums_table <- function(design, scores, columns) {
  groups <- new_grouping(columns)
  list(keys = groups$keys, sums = cluster_sums(design, scores, groups))
}

merge_sums <- function(tables) {
  sums <- stacked(tables, "sums")
  sums_table(as_design(sums), rep(1, nrow(sums)), stacked_keys(tables))
}

collect_sums <- function(unmerged, more) collect_tables(unmerged, more, merge_sums)

cluster_sums <- function(design, scores, groups, first = 1, count = groups$n_levels) {
  .Call(ffi_cluster_sums, runtime(), design, scores, groups$codes, first, count)
}

# The rows of a stream that its last pass left out as incomplete; NULL for a model in memory.
omitted_count <- function(model) {
  if (is_streamed(model$design)) model$count_omitted()
}
