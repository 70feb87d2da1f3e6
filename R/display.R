# What messages, printed results and plots share.

ticked <- function(names) paste0("`", names, "`", collapse = ", ")

quoted <- function(values) paste0("\"", values, "\"", collapse = ", ")

format_count <- function(n) format(n, big.mark = ",", scientific = FALSE, trim = TRUE)

format_percent <- function(share) paste0(format_count(signif(100 * share, 2)), "%")

describe_value <- function(x) {
  if (is.null(x)) {
    "NULL"
  } else if (is.atomic(x) && length(x) == 1 && !is.object(x)) {
    deparse(as.vector(x))
  } else if (is.matrix(x)) {
    paste0("a ", typeof(x), " matrix")
  } else {
    paste0("an object of class ", quoted(class(x)[1]), " and length ", length(x))
  }
}

# Prints sentences as one paragraph that fits the console.
say <- function(...) writeLines(strwrap(paste0(...), width = min(getOption("width"), 100)))

format_shape <- function(n_rows, n_cols) paste(format_count(n_rows), "x", format_count(n_cols))

print_call <- function(call) {
  lines <- deparse(call, nlines = 6) # do.call() puts the data themselves in the call
  cat("\nCall:\n", paste(lines, collapse = "\n"), "\n\n", sep = "")
}

print_coefficients <- function(coefficients, digits) {
  if (length(coefficients) == 0) {
    return(cat("No coefficients\n\n"))
  }
  cat("Coefficients:\n")
  print.default(format(coefficients, digits = digits), print.gap = 2, quote = FALSE)
  cat("\n")
}

print_coefficient_table <- function(table, digits, ...) {
  if (nrow(table) == 0) {
    return(cat("No coefficients\n"))
  }
  aliased <- sum(is.na(table[, 1]))
  cat(
    "Coefficients:",
    if (aliased > 0) paste0(" (", aliased, " not defined because of singularities)"), "\n",
    sep = ""
  )
  printCoefmat(table, digits = digits, na.print = "NA", ...)
}

# A summary has the rows that were left out as `na.action`, or for chunks their count as `omitted`.
describe_omitted <- function(summary) {
  if (!is.null(summary$na.action)) {
    paste0("  (", naprint(summary$na.action), ")")
  } else if (isTRUE(summary$omitted > 0)) {
    paste0("  (", format_count(summary$omitted), " observations deleted due to missingness)")
  }
}

# From the Okabe-Ito palette, which the colour-blind can tell apart.
plot_blue <- "#0072B2"
plot_red <- "#D55E00"

# plot.default() with defaults that the user's arguments replace.
plot_with <- function(defaults, ...) {
  do.call(graphics::plot.default, utils::modifyList(defaults, list(...)))
}
