#' Diagnostic plots
#'
#' The six plots of [plot.lm()], and the progress of an iterative solver. Above 5,000 rows, crowded
#' regions are shaded by their counts, so that a million rows stay readable and quick to draw.
#'
#' | `which` | position | shows |
#' |---|---|---|
#' | `"residuals"` | 1 | residuals against the linear predictor |
#' | `"qq"` | 2 | their quantiles against the normal ones |
#' | `"spread"` | 3 | the square roots of their sizes against the linear predictor |
#' | `"trace"` | 4, for a linear fit that has a trace | the distance from the optimum by iteration |
#' | `"cook"` | 4, for any other fit | Cook's distance by row |
#' | `"leverage"` | 5 | standardised residuals against leverage, with contours of Cook's distance |
#' | `"cook_leverage"` | 6 | Cook's distance against \eqn{h / (1 - h)} |
#'
#' The first three do not read the data. They show Pearson residuals, or in `"qq"` deviance
#' residuals, divided by the square root of the dispersion. The last three need an exact fit, as
#' [influence.sketch_lm()] does. In a `sketch_glm`'s trace, filled points mark new Hessians.
#'
#' @param x A result of [sketch_lm()] or [sketch_glm()].
#' @param which A vector of names or positions from the table. By default a linear fit shows the
#'   first two, and the trace if it has one; a generalised one shows its trace.
#' @param ... Graphical parameters for [plot.default()]. The other arguments of [plot.lm()] are
#'   accepted, and have no effect.
#' @param response A whole number: which response to show, if there are several.
#' @param id.n A whole number: how many of the most influential rows to name in the last three.
#' @return `x`, invisibly.
#' @examples
#' plot(sketch_lm(stations ~ mag, quakes, size = 100, solver = "iterative", seed = 1))
#' plot(sketch_glm(stations ~ mag, poisson, quakes), which = 1:6)
#' @name plot.sketch_lm
#' @aliases plot.sketch_glm
#' @export
plot.sketch_fit <- function(x, which = NULL, ..., response = 1, id.n = 3) {
  fit <- require_ability(check_fit(x, "x"), "plot()", "estimates")
  response <- check_count(response, "response", upper = NCOL(fit$coefficients))
  id.n <- check_count(id.n %||% 0, "id.n", lower = 0)
  panels <- chosen_panels(fit, which)
  rows <- if (any(panels %in% panel_names[1:3])) standardized_rows(fit, response)
  cases <- if (any(panels %in% panel_names[4:6])) influential_rows(fit, id.n)
  if (length(panels) > 1 && all(graphics::par("mfrow") == 1)) {
    height <- if (length(panels) > 3) 2 else 1
    old <- graphics::par(mfrow = c(height, ceiling(length(panels) / height)))
    on.exit(graphics::par(old))
  }
  settings <- list(...)
  settings[names(settings) %in% unused_plot_arguments] <- NULL
  for (panel in panels) {
    do.call(plot_panel, c(list(panel, fit, rows, cases, response), settings), quote = TRUE)
  }
  invisible(x)
}

panel_names <- c("residuals", "qq", "spread", "cook", "leverage", "cook_leverage")

# Arguments of plot.lm() that scripts may pass, and that have no effect here.
unused_plot_arguments <- c(
  "caption", "panel", "sub.caption", "ask", "labels.id", "cex.id", "qqline", "cook.levels",
  "cook.col", "cook.lty", "cook.legendChanges", "add.smooth", "iter.smooth", "label.pos",
  "cex.caption", "cex.oma.main", "extend.ylim.f", "panel.raw"
)

chosen_panels <- function(fit, which) {
  has_trace <- !is.null(fit$trace)
  if (is.null(which)) {
    shows_rows <- !has_trace || (is_linear_fit(fit) && !is.null(fit$residuals))
    return(c(if (shows_rows) panel_names[1:2], if (has_trace) "trace"))
  }
  if (is.numeric(which)) {
    numbered <- panel_names
    if (has_trace && !is_glm_fit(fit)) numbered[4] <- "trace"
    which <- numbered[which]
  }
  panels <- vapply(which, check_choice, "", c(panel_names, "trace"), "which")
  if ("trace" %in% panels && !has_trace) {
    abort("unavailable", "Only an iterative `solver` keeps a trace.")
  }
  panels
}

# The dots in these names keep the user's graphical arguments from matching them.
plot_panel <- function(.panel, .fit, .rows, .cases, .response, ...) {
  x_label <- if (is_glm_fit(.fit)) "Linear predictor" else "Fitted value"
  switch(.panel,
    residuals = plot_trend(.rows$fitted, .rows$z, x_label, "Standardised residual", ...),
    spread = plot_trend(.rows$fitted, sqrt(abs(.rows$z)), x_label, "Root of |residual|", ...),
    qq = plot_quantiles(.rows$deviance, ...),
    cook = plot_cases(.cases, .cases$row, .cases$cook, "Row", "Cook's distance", ...),
    leverage = plot_leverage(.cases, .fit$rank, ...),
    cook_leverage = plot_cases(
      .cases, .cases$hat / (1 - .cases$hat), .cases$cook, "Leverage, as h / (1 - h)",
      "Cook's distance", ...
    ),
    trace = if (is_glm_fit(.fit)) {
      plot_newton_trace(.fit$trace, ...)
    } else {
      plot_trace(.fit$trace[.fit$trace$response == .response, ], ...)
    }
  )
}

standardized_rows <- function(fit, response) {
  scale <- if (is_glm_fit(fit)) sqrt(fit$dispersion) else sigma(fit)[response]
  column <- function(values) unname(as.matrix(values)[, response])
  scaled <- function(type) column(residuals(fit, type)) / if (isTRUE(scale > 0)) scale else 1
  rows <- list(z = scaled("pearson"), fitted = column(predict(fit)))
  rows$deviance <- if (is_glm_fit(fit)) scaled("deviance") else rows$z
  lapply(rows, `[`, is.finite(rows$z) & (weights(fit) %||% 1) > 0)
}

# A row of leverage 1 has no Cook's distance, and is left out. `named` indexes the largest.
influential_rows <- function(fit, n_named) {
  infl <- influence(fit, do.coef = FALSE)
  z <- if (is_glm_fit(fit)) rstandard(fit, infl, "pearson") else rstandard(fit, infl)
  cases <- list(row = seq_along(z), hat = infl$hat, z = z, cook = cooks.distance(fit, infl))
  shown <- is.finite(cases$cook)
  if (!any(shown)) abort("unavailable", "No row of this fit has a Cook's distance.")
  cases <- lapply(cases, function(values) unname(values)[shown])
  named <- utils::head(order(cases$cook, decreasing = TRUE), n_named)
  c(cases, list(named = named, names = names(z)[cases$row[named]]))
}

plot_cases <- function(cases, x, y, x_label, y_label, ...) {
  plot_crowd(x, y, x_label, y_label, ...)
  if (length(cases$named) > 0) {
    at <- cases$named
    side <- ifelse(x[at] > mean(range(x)), 2, 4)
    graphics::text(x[at], y[at], cases$names, pos = side, offset = 0.3, cex = 0.75)
  }
}

# Cook's distance is z^2 h / (rank (1 - h)); the contours are at 0.5 and 1.
plot_leverage <- function(cases, rank, ...) {
  plot_cases(cases, cases$hat, cases$z, "Leverage", "Standardised residual", ...)
  hat <- seq(0, max(cases$hat), length.out = 101)[-1]
  contours <- outer(sqrt(rank * (1 - hat) / hat), c(-1, -sqrt(0.5), sqrt(0.5), 1))
  graphics::matlines(hat, contours, col = plot_red, lty = 2)
}

# Values that differ only by rounding, as the leverages of a balanced design do, count as one. R
# cannot put ticks between them, and warns.
axis_range <- function(values) {
  ends <- range(values)
  if (isTRUE(diff(ends) < 1e-12 * max(abs(ends)))) ends[c(1, 1)] else ends
}

plot_crowd <- function(x, y, x_label, y_label, ...) {
  axes <- list(x = axis_range(x), y = axis_range(y), type = "n", xlab = x_label, ylab = y_label)
  plot_with(axes, ...)
  single <- if (length(x) > 5000) shade_counts(x, y) else TRUE
  graphics::points(x[single], y[single], pch = 16, cex = 0.4, col = "grey30")
}

# The line joins the means of up to 40 groups of about equal size.
plot_trend <- function(x, y, x_label, y_label, ...) {
  plot_crowd(x, y, x_label, y_label, ...)
  group <- findInterval(x, unique(quantile(x, seq(0, 0.98, length.out = min(40, sqrt(length(x)))))))
  means <- rowsum(cbind(x, y, 1), group)
  graphics::lines(means[, 1] / means[, 3], means[, 2] / means[, 3], col = plot_red, lwd = 2)
}

# Shades a grid by the logarithm of its counts. Returns which points are in bins of one or two.
shade_counts <- function(x, y, bins = 100) {
  edges <- function(values) {
    ends <- range(values)
    margin <- max(diff(ends) / 1000, abs(ends) * 1e-10, 1e-100)
    seq(ends[1] - margin, ends[2] + margin, length.out = bins + 1)
  }
  bin <- findInterval(x, edges(x)) + bins * (findInterval(y, edges(y)) - 1)
  counts <- matrix(tabulate(bin, bins^2), bins)
  if (any(counts > 2)) {
    shades <- grDevices::hcl.colors(40, "Blues 3", rev = TRUE)[-(1:8)]
    graphics::image(
      edges(x), edges(y), ifelse(counts > 2, log(counts), NA), col = shades, add = TRUE
    )
  }
  counts[bin] <= 2
}

# Every point of the tails, and an even spread of those between.
plot_quantiles <- function(z, ...) {
  n <- length(z)
  tail <- seq_len(min(n, 300))
  ranks <- unique(c(tail, n + 1 - tail, ceiling(n * pnorm(seq(-4, 4, length.out = 1000)))))
  plot_with(
    list(
      x = qnorm((ranks - 0.5) / n), y = sort(z)[ranks], pch = 16, cex = 0.4, col = "grey30",
      xlab = "Normal quantile", ylab = "Standardised residual"
    ),
    ...
  )
  graphics::abline(0, 1, col = plot_red, lwd = 2)
}

plot_trace <- function(trace, ...) {
  plot_with(
    list(
      x = trace$iteration, y = pmax(trace$excess, .Machine$double.eps^2), log = "y", type = "o",
      pch = 16, col = plot_blue, xlab = "Iteration", ylab = "Excess loss"
    ),
    ...
  )
}

plot_newton_trace <- function(trace, ...) {
  floor <- .Machine$double.eps^2 * max(trace$objective, 1e-100)
  plot_with(
    list(
      x = trace$iteration, y = pmax(trace$gap, floor), log = "y", type = "o", pch = 21,
      col = plot_blue, bg = ifelse(is.na(trace$size), "white", plot_blue), xlab = "Iteration",
      ylab = "Objective above its minimum (estimated)"
    ),
    ...
  )
  graphics::legend(
    "topright", c("new Hessian", "Hessian kept"),
    pch = 21, col = plot_blue, pt.bg = c(plot_blue, "white"), bty = "n"
  )
}
