# How the results of other packages say that a fit is approximate. Where a result has a heading or a
# footer, the note goes there. A tibble gets a class that prints it, and the rest a message.

count_sketches <- function(fit, what, full) {
  count <- if (fit$ensemble > 1) paste(format_count(fit$ensemble), "sketches") else "sketch"
  paste(count, "of", format_count(fit$size), what, "from", format_count(full))
}

# The note has no equals sign, since broom takes a heading's line with one for a hypothesis.
approximation_note <- function(fit) {
  how <- approximation(fit)
  remedy <- if (inherits(fit, "sketch_lm")) " Solver \"exact\" gives the full fit."
  if (!is.null(how)) paste0("Approximate fit: ", how, ".", remedy)
}

# Adds the note to the attribute that the result's own print() shows.
with_note_in <- function(result, attribute, fit) {
  lines <- attr(result, attribute)
  attr(result, attribute) <- c(lines, setdiff(approximation_note(fit), lines))
  result
}

tell_if_approximate <- function(fit) {
  note <- approximation_note(fit)
  if (!is.null(note)) inform("approximate", note)
  fit
}

# A data frame that describes a fit, as broom returns it.
as_tidy <- function(frame, fit = NULL) {
  row.names(frame) <- NULL
  if (requireNamespace("tibble", quietly = TRUE)) frame <- tibble::as_tibble(frame)
  if (is.null(fit) || is.null(approximation(fit))) {
    return(frame)
  }
  class(frame) <- union("sketch_table", class(frame))
  with_note_in(frame, "approximation", fit)
}

# S4 generics, such as DBI::dbWriteTable(), look only at the first class unless it is registered.
register_table_class <- function() {
  methods::setOldClass(c("sketch_table", "data.frame"), where = topenv())
}

#' @export
print.sketch_table <- function(x, ...) {
  NextMethod()
  if (!is.null(attr(x, "approximation"))) say(attr(x, "approximation"))
  invisible(x)
}
