# The variables that put rows in groups: the factors of `absorb` and the clusters of `vcov`.

check_groups <- function(absorb, vcov) {
  if (!is.null(absorb %||% vcov)) abort("unavailable", "`absorb` and `vcov` are not available.")
}
