#' Plot the risk of sketched ridge
#'
#' Draws the estimated risk (test error) of one sketch, of the ensemble and of unsketched ridge
#' against the penalty; or the least risk against the ensemble size. A point marks the chosen fit.
#' Unsketched ridge is drawn only at the \eqn{\mu} that the sketch reaches; its best may be lower.
#'
#' @param x A result of [sketch_ridge()].
#' @param against A string: `"lambda"`, `"mu"` or `"ensemble"`. A penalty is drawn on a log scale,
#'   which turns linear near zero if the path goes that low.
#' @param ... Graphical parameters for [plot()], such as `main` or `ylim`.
#' @return `x`, invisibly.
#' @examples
#' fit <- sketch_ridge(mpg ~ .^3, mtcars, size = 20, seed = 1)
#' plot(fit, "mu")
#' plot(fit, "ensemble")
#' @export
plot.sketch_ridge <- function(x, against = c("lambda", "mu", "ensemble"), ...) {
  check_ridge(x, "x")
  against <- check_choice(against, c("lambda", "mu", "ensemble"), "against")
  if (all(is.na(x$path$risk))) abort("unavailable", "`x` has no estimate of risk to plot.")
  if (against == "ensemble") plot_ensemble_risk(x, ...) else plot_path_risk(x, against, ...)
  invisible(x)
}

risk_colours <- c(risk_single = plot_red, risk = plot_blue, risk_unsketched = "#009E73")

# An empty plot, in which the user's parameters replace the defaults.
open_risk_plot <- function(fit, defaults, ...) {
  defaults$ylab <- paste0("Risk (", if (fit$criterion == "gcv") "GCV" else "leave-one-out", ")")
  plot_with(c(defaults, type = "n", xaxt = "n"), ...)
}

# Positions on a log scale or, for values that reach zero, an inverse hyperbolic sine.
penalty_axis <- function(values) {
  values <- values[!is.na(values)]
  if (all(values > 0)) {
    ticks <- grDevices::axisTicks(range(log10(values)) + c(-0.01, 0.01), log = TRUE)
    return(list(place = log10, ticks = ticks))
  }
  unit <- if (any(values < 0)) -min(values) else min(values[values > 0], 1)
  powers <- 10^seq(ceiling(log10(unit)), ceiling(log10(max(values, unit))))
  list(place = function(x) asinh(x / unit), ticks = c(signif(-unit / 1.5, 1), 0, powers))
}

plot_path_risk <- function(fit, against, ...) {
  if (all(is.na(fit$path[[against]]))) {
    abort("unavailable", "`x` has no mu: ", why_no_unsketched_risk(fit$method, 2), ".")
  }
  shown <- if (fit$ensemble > 1) names(risk_colours) else "risk"
  risks <- Filter(function(risk) !all(is.na(risk)), fit$path[shown])
  # Zoom in on the minimum: far from it, all curves climb to the risk of the null model.
  least <- vapply(risks, min, 0, na.rm = TRUE)
  top <- min(max(risks, na.rm = TRUE), max(least) + max(least[["risk"]] / 2, diff(range(least))))
  last <- min(max(which(rowSums(risks <= top, na.rm = TRUE) > 0)) + 3, nrow(risks))
  axis <- penalty_axis(fit$path[[against]][seq_len(last)])
  at <- axis$place(fit$path[[against]])
  limits <- list(x = range(at[seq_len(last)], na.rm = TRUE), y = c(min(least), top))
  open_risk_plot(fit, c(limits, list(xlab = str2expression(against))), ...)
  graphics::axis(1, axis$place(axis$ticks), vapply(axis$ticks, format, ""))
  styles <- c(risk_single = 2, risk = 1, risk_unsketched = 4)[names(risks)]
  colours <- risk_colours[names(risks)]
  graphics::matlines(at, risks, if (length(at) > 1) "l" else "p", styles, lwd = 2, col = colours)
  graphics::abline(v = axis$place(fit[[against]]), lty = 3, col = "grey40")
  graphics::points(axis$place(fit[[against]]), fit$risk, pch = 19)
  if (length(risks) > 1) {
    labels <- setNames(c("1 member", paste(fit$ensemble, "members"), "unsketched"), shown)
    if (stops_short(fit$path)) labels[["risk_unsketched"]] <- "unsketched, still falling"
    graphics::legend(
      "bottomright", labels[names(risks)],
      lty = styles, lwd = 2, col = colours, bty = "n"
    )
  }
}

plot_ensemble_risk <- function(fit, ...) {
  if (fit$ensemble == 1) {
    abort("unavailable", "`against` = \"ensemble\" needs a sketched fit with at least 2 members.")
  }
  members <- sort(unique(c(round(2^seq(0, log2(max(64, 4 * fit$ensemble)), 0.25)), fit$ensemble)))
  least <- function(k) min(risk_of_members(k, fit), Inf, na.rm = TRUE)
  risk <- vapply(members, least, 0)
  limit <- least(Inf)
  defaults <- list(x = range(members), y = range(risk, limit, finite = TRUE), log = "x")
  open_risk_plot(fit, c(defaults, xlab = "Members"), ...)
  graphics::axis(1)
  graphics::lines(members, risk, lwd = 2, col = risk_colours[["risk"]])
  graphics::abline(h = limit, lty = 4, lwd = 2, col = risk_colours[["risk_unsketched"]])
  graphics::points(fit$ensemble, least(fit$ensemble), pch = 19)
  graphics::legend(
    "topright", c("at the best penalty", "the limit", "this fit"),
    lty = c(1, 4, NA), pch = c(NA, NA, 19), lwd = 2, col = c(risk_colours[-1], "black"), bty = "n"
  )
}
