# Printing and plotting a sketch_glm_path.

# A fit with more than `many_coefficients` prints only the first `shown_coefficients`.
many_coefficients <- 100
shown_coefficients <- 12

#' @export
print.sketch_glm_path <- function(x, digits = max(3, getOption("digits") - 3), ...) {
  x <- check_glm_path(x, "x")
  print_call(x$call)
  print_coefficients(x$coefficients[shown_rows(x$coefficients)], digits)
  writeLines(deviance_lines(x, digits))
  say(paste(c(describe_shown(x$coefficients), describe_glm_path(x, digits)), collapse = " "))
  invisible(x)
}

#' @export
summary.sketch_glm_path <- function(object, ...) {
  fit <- check_glm_path(object)
  summary <- NextMethod()
  errors <- if (is.null(fit[["no_errors"]])) {
    describe_glm_errors(fit)
  } else {
    paste("It has no standard errors.", fit$no_errors)
  }
  summary[c("path", "notes")] <- list(fit$path, c(describe_glm_path(fit, 4), errors))
  structure(summary, class = c("summary.sketch_glm_path", class(summary)))
}

#' @export
print.summary.sketch_glm_path <- function(x, ...) {
  shown <- structure(x, class = class(x)[-1])
  shown$notes <- c(describe_shown(x$coefficients[, 1]), x$notes)
  shown$coefficients <- x$coefficients[shown_rows(x$coefficients[, 1]), , drop = FALSE]
  print(shown, ...)
  invisible(x)
}

shown_rows <- function(coefficients) {
  count <- length(coefficients)
  seq_len(if (count > many_coefficients) shown_coefficients else count)
}

describe_shown <- function(coefficients) {
  if (length(coefficients) > many_coefficients) {
    paste0(
      "Shown are the first ", shown_coefficients, " of ", format_count(length(coefficients)),
      " coefficients."
    )
  }
}

describe_glm_path <- function(fit, digits) {
  number <- function(value) format(signif(value, digits), big.mark = ",")
  c(
    paste0(
      "Fitted to all ", format_count(fit$nobs), " rows",
      if (!is.null(fit[["columns"]])) {
        paste(", and those of the", format_count(fit$n_columns), "columns that are not always 0,")
      },
      " in ", fit$iter, " Newton step", if (fit$iter != 1) "s",
      if (fit$solver == "iterative") " by conjugate gradients", "."
    ),
    if (nrow(fit$path) > 1) {
      paste0(
        "Of ", nrow(fit$path), " penalties from ", number(fit$path$lambda[1]), " to ",
        number(max(fit$path$lambda)), ", lambda = ", number(fit$lambda), " has the least risk: ",
        "a mean deviance on new data of ", number(fit$risk), ", estimated by leaving out each row",
        if (fit$probes > 0) paste(" with", fit$probes, "random probes"), "."
      )
    },
    if (isTRUE(fit[["risk_cut"]])) {
      "Weaker penalties nearly separate rare levels, so their risk could not be estimated."
    },
    if (fit$lambda > 0) {
      paste0(
        "The penalty of ", number(fit$lambda), " leaves ", format_count(signif(fit$edf, 3)),
        " effective coefficients."
      )
    },
    if (!is.null(fit[["lower"]])) paste0("Coefficients on a bound: ", count_on_bounds(fit), "."),
    describe_glm_status(fit)
  )
}

#' @rdname sketch_glm_path
#' @export
plot.sketch_glm_path <- function(x, which = NULL, ...) {
  path <- check_glm_path(x, "x")$path
  if (nrow(path) == 1 || !is.null(which)) {
    return(NextMethod())
  }
  if (is.na(x$risk)) abort("unavailable", "`x` has no estimate of risk to plot.")
  axis <- penalty_axis(path$lambda)
  at <- axis$place(path$lambda)
  # Without enough of a penalty the risk can soar, which would flatten the valley.
  top <- min(max(path$risk, na.rm = TRUE), max(2 * x$risk, path$risk[nrow(path)], na.rm = TRUE))
  plot_with(
    list(
      x = at, y = path$risk, ylim = c(x$risk, top), type = "o", pch = 20, lwd = 2, xaxt = "n",
      col = risk_colours[["risk"]], xlab = expression(lambda),
      ylab = "Mean deviance (leave-one-out)"
    ),
    ...
  )
  graphics::axis(1, axis$place(axis$ticks), vapply(axis$ticks, format, ""))
  graphics::abline(v = axis$place(x$lambda), lty = 3, col = "grey40")
  graphics::points(axis$place(x$lambda), x$risk, pch = 19)
  invisible(x)
}
