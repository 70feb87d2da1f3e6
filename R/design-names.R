# Millions of names take seconds to make, so a design's `names` may be a list of runs, spelled out
# on demand. A run is a character vector; or `numbers` with a sprintf() `format`; or `numbers` that
# index the combinations of `parts`, the column names of an interaction's variables.

hashed_names <- function(sizes) {
  formats <- paste0("hashed", c("", seq_along(sizes)[-1]), "[%d]")
  Map(function(format, size) list(format = format, numbers = seq_len(size)), formats, sizes)
}

# The names of a term's columns, from those of each of its variables.
product_names <- function(parts) {
  run <- list(parts = parts, numbers = seq_len(prod(lengths(parts))))
  if (length(parts) == 1) parts[[1]] else if (length(run$numbers) > 2^16) run else spelled_run(run)
}

# As in model.matrix(), the first part changes fastest.
spelled_run <- function(run) {
  if (!is.list(run)) {
    return(run)
  }
  if (is.null(run$parts)) {
    return(sprintf(run$format, run$numbers))
  }
  at <- arrayInd(run$numbers, lengths(run$parts))
  do.call(paste, c(lapply(seq_along(run$parts), function(k) run$parts[[k]][at[, k]]), sep = ":"))
}

spelled_names <- function(names) {
  if (is.list(names)) unlist(lapply(names, spelled_run), use.names = FALSE) else names
}
