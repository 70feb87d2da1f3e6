#' @rdname sketch_bias
#' @export
plot.sketch_bias <- function(x, what = NULL, ...) {
  check_study(x)
  titles <- c(
    bias = "Bias", variance = "Variance", inversion_bias = "Inversion bias",
    projection_bias = "Projection bias", distortion = "Distortion"
  )
  if (is.null(what)) {
    lacks_y <- all(is.na(x$bias))
    what <- if (lacks_y) c("inversion_bias", "projection_bias") else c("bias", "variance")
  }
  if (length(what) == 0) abort_argument("what", "NULL, or at least one name", what)
  what <- vapply(what, check_choice, "", names(titles), "what")
  old <- graphics::par(mfrow = c(1, length(what)))
  on.exit(graphics::par(old))
  for (column in what) plot_bias_panel(x, column, titles[[column]], column == what[1], ...)
  invisible(x)
}

# Plain sketches are dashed, and the best correction of each method is solid.
plot_bias_panel <- function(study, column, title, with_legend, ...) {
  methods <- unique(study$method)
  colours <- rep_len(
    grDevices::palette.colors(palette = "Okabe-Ito")[c(7, 6, 4, 8, 2, 3, 1, 9)], length(methods)
  )
  study <- study[order(study$size), ]
  values <- study[[column]][is.finite(study[[column]]) & study[[column]] > 0]
  if (length(values) == 0) abort("unavailable", "The study has no values of ", ticked(column), ".")
  legend_share <- if (with_legend) 0.07 * (length(methods) + 2) else 0
  headroom <- max(max(values) / min(values), 2)^legend_share
  plot_with(
    list(
      x = range(study$size), y = range(values) * c(1, headroom), log = "xy", type = "n",
      xlab = "Size", ylab = title
    ),
    ...
  )
  for (k in seq_along(methods)) {
    own <- study[study$method == methods[k], ]
    draw <- function(correction, ...) {
      rows <- own[own$correction == correction, ]
      graphics::lines(rows$size, rows[[column]], type = "o", col = colours[k], lwd = 2, ...)
    }
    draw("none", lty = 2, pch = 1)
    draw(if ("row" %in% own$correction) "row" else "scalar", lty = 1, pch = 16)
  }
  if (with_legend) {
    graphics::legend(
      "topright", c(methods, "plain", "debiased"),
      col = c(colours, "grey40", "grey40"), lty = c(rep(1, length(methods)), 2, 1), lwd = 2,
      bty = "n", cex = 0.8
    )
  }
}
