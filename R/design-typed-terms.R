# terms() orders the variables of an interaction by where they first appear in the formula, so
# absorb = ~ b:year + a:b has a term b:a. Its effects keep that name, but can be indexed as a:b too.

# For each term of `used` that was reordered, under its label: the variables as they were typed.
typed_terms <- function(formula, used) {
  typed <- list()
  for (expr in calls_in_terms(formula[[2]], function(expr) is_call_to(expr, ":"))) {
    names <- variable_names(terms(as.formula(call("~", expr))))
    label <- names(Filter(function(x) setequal(x, names) && !identical(x, names), used))
    if (length(label) > 0) typed[[label]] <- names
  }
  if (length(typed) > 0) typed
}

# The result of absorbed_effects(), with the reordered terms as its attribute `typed`. Were they
# elements, a sum over the list would count them twice.
with_typed_names <- function(effects, fit) {
  terms <- fit[["typed_terms"]]
  if (is.null(terms)) {
    return(effects)
  }
  key_order <- function(keys) do.call(order, c(unname(keys), method = "radix"))
  typed <- Map(names(terms), terms, f = function(label, names) {
    keys <- fit$absorbed$factors[[label]]$keys
    rows <- key_order(keys[names])
    values <- take_rows(effects[[label]], match(rows, key_order(keys)))
    labels <- key_labels(keys[names])[rows]
    if (is.matrix(values)) `rownames<-`(values, labels) else setNames(values, labels)
  })
  names(typed) <- vapply(terms, paste, "", collapse = ":")
  structure(effects, typed = typed, class = c("sketchfit_effects", "list"))
}

#' @export
`[[.sketchfit_effects` <- function(x, i, ...) {
  typed <- attr(x, "typed")
  if (length(i) == 1 && i %in% names(typed)) typed[[i]] else NextMethod()
}

#' @export
`$.sketchfit_effects` <- function(x, name) x[[name, exact = FALSE]]

#' @export
print.sketchfit_effects <- function(x, ...) {
  print(c(x), ...)
  invisible(x)
}
