# Messages are pasted from their parts, never run as templates, so the user's text stays literal.

new_condition <- function(kind, cause, ...) {
  structure(
    list(message = paste0(...), call = NULL),
    class = c(paste0("sketchfit_", kind, c(paste0("_", cause), "")), kind, "condition")
  )
}

abort <- function(cause, ...) stop(new_condition("error", cause, ...))

warn <- function(cause, ...) warning(new_condition("warning", cause, ...))

inform <- function(cause, ...) message(new_condition("message", cause, ..., "\n"))

# knitr and testthat are not interactive even in a console, and testthat says so by this option.
is_interactive <- function() {
  getOption("rlang_interactive", interactive() && !isTRUE(getOption("knitr.in.progress")))
}

# Gives the errors of base R's functions a class, and says what was being done.
with_cause <- function(cause, doing, expr) {
  withCallingHandlers(expr, error = function(error) {
    if (!inherits(error, "sketchfit_error")) abort(cause, doing, ": ", conditionMessage(error))
  })
}

need_package <- function(package, purpose) {
  if (!requireNamespace(package, quietly = TRUE)) {
    abort(
      "package", "The package ", package, " is needed ", purpose,
      ". Install it with install.packages(\"", package, "\")."
    )
  }
}
