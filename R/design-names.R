# Millions of names take seconds to make, so a design's `names` may be a list of runs instead. A run
# is a character vector, or a list of a `format` and the `numbers` to put in it.

hashed_names <- function(sizes) {
  formats <- paste0("hashed", c("", seq_along(sizes)[-1]), "[%d]")
  Map(function(format, size) list(format = format, numbers = seq_len(size)), formats, sizes)
}

spelled_names <- function(names) {
  spell <- function(run) if (is.list(run)) sprintf(run$format, run$numbers) else run
  if (is.list(names)) unlist(lapply(names, spell), use.names = FALSE) else names
}
