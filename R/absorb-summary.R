# What the printed and tidied results of a fit with absorbed factors add to the usual ones.

#' @export
print.sketch_absorbed <- function(x, ...) {
  NextMethod()
  say(describe_absorbed(check_absorbed(x, "x")$absorbed))
  invisible(x)
}

describe_absorbed <- function(absorbed) {
  levels <- vapply(absorbed$levels, format_count, "")
  factors <- paste0(names(levels), " (", levels, ifelse(levels == "1", " level)", " levels)"))
  paste0(
    "Absorbed: ", toString(factors), ".",
    if (!is.null(absorbed$singletons)) describe_singletons(absorbed$singletons$rows),
    if (length(absorbed$splits) > 0) paste0(" ", describe_sets(absorbed)),
    if (isTRUE(absorbed$dropped_rows > 0)) describe_dropped(absorbed),
    if (isTRUE(absorbed$perfect_rows > 0)) paste0(" ", describe_perfect(absorbed)),
    if (!absorbed$converged) " They were not fully taken out, so the fit is not reliable."
  )
}

describe_singletons <- function(count) {
  paste0(" Singletons, which the effects fit exactly: ", format_count(count), " of the rows.")
}

describe_dropped <- function(absorbed) {
  counts <- absorbed$dropped_levels[absorbed$dropped_levels > 0]
  paste0(
    " Dropped for an infinite effect: ", format_count(absorbed$dropped_rows),
    if (absorbed$dropped_rows == 1) " row, in " else " rows, in ",
    paste0(
      vapply(counts, format_count, ""), ifelse(counts == 1, " level of ", " levels of "),
      names(counts),
      collapse = " and "
    ), "."
  )
}

#' @export
summary.sketch_absorbed <- function(object, ...) {
  fit <- check_absorbed(object)
  complete <- function(summary, response) {
    if (inherits(fit, "sketch_lm")) {
      quality <- absorbed_goodness(fit, response)
      summary[names(quality)] <- quality
    }
    summary$levels <- fit$absorbed$levels
    summary$absorbed <- describe_absorbed(fit$absorbed)
    structure(summary, class = c("summary.sketch_absorbed", class(summary)))
  }
  usual <- NextMethod()
  if (!is.matrix(fit$coefficients)) {
    return(complete(usual, 1))
  }
  usual[] <- Map(complete, usual, seq_along(usual))
  usual
}

absorbed_goodness <- function(fit, response) {
  rss <- fit$full_rss[response, response]
  within <- fit$absorbed$within_squares[response]
  unexplained <- min(rss / fit$totals$squares[response], 1)
  kept <- which(!are_aliased(fit))
  explained <- if (is_robust(fit) && length(kept) > 0) {
    wald_statistic(fit$coefficients[kept], fit$robust$covariance[kept, kept, drop = FALSE])
  } else {
    (within - rss) / per_residual_df(fit, rss)
  }
  list(
    r.squared = 1 - unexplained, within.r.squared = 1 - rss / within,
    adj.r.squared = 1 - per_residual_df(fit, unexplained * (fit$nobs - 1)),
    fstatistic = if (length(kept) > 0) {
      c(value = explained / length(kept), numdf = length(kept), dendf = test_df(fit))
    }
  )
}

#' @export
print.summary.sketch_absorbed <- function(x, digits = max(3, getOption("digits") - 3), ...) {
  NextMethod()
  say(x$absorbed)
  if (!is.null(x$within.r.squared)) {
    say("R-squared within the absorbed levels: ", format(signif(x$within.r.squared, digits)))
  }
  invisible(x)
}

#' @exportS3Method generics::glance
glance.sketch_absorbed <- function(x, ...) {
  row <- NextMethod()
  if (inherits(x, "sketch_lm")) {
    quality <- absorbed_goodness(x, 1)
    f <- unname(quality$fstatistic %||% rep(NA_real_, 3))
    shares <- c("r.squared", "adj.r.squared", "within.r.squared")
    row[shares] <- quality[shares]
    p_value <- pf(f[1], f[2], f[3], lower.tail = FALSE)
    row[c("statistic", "p.value", "df")] <- list(f[1], p_value, f[2])
  }
  row
}
