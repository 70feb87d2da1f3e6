# One entry of a display list, as the fields that it gives to a panel. Such an entry holds a routine
# of the graphics package, and then that routine's arguments.
drawn_fields <- function(call) {
  routine <- if (inherits(call[[1]], "NativeSymbolInfo")) call[[1]]$name else ""
  args <- lapply(as.list(call)[-1], function(arg) if (is.atomic(arg)) unname(arg) else arg)
  at <- function() lapply(args[[1]][c("x", "y")], unname)
  switch(routine,
    C_plot_window = list(xlim = args[[1]], ylim = args[[2]], log = args[[3]]),
    C_title = list(titles = setdiff(unlist(args[1:4]), "")),
    C_plotXY = if (args[[2]] != "n") {
      list(marks = list(c(at(), type = args[[2]], col = args[[5]])))
    },
    C_text = list(marks = list(c(at(), list(text = args[[2]])))),
    C_rect = list(marks = list(list(from = args[[2]], to = args[[4]]))),
    C_arrows = list(marks = list(list(x = args[[3]], y = args[[4]], type = "arrows")))
  )
}

# The panels of the page that `code` draws. Each has its `xlim`, `ylim` and `log` axes, its `titles`
# with the axis labels, and its `marks`: the points, lines, text, bars and arrows, in order.
drawn_panels <- function(code) {
  withr::local_pdf(NULL)
  grDevices::dev.control("enable")
  force(code)
  panels <- list()
  for (entry in grDevices::recordPlot()[[1]]) {
    fields <- drawn_fields(entry[[2]])
    if (!is.null(fields$xlim)) panels <- c(panels, list(list()))
    last <- length(panels)
    for (name in names(fields)) panels[[last]][[name]] <- c(panels[[last]][[name]], fields[[name]])
  }
  panels
}

# `...` has a list for each panel that must be drawn, with all the fields of drawn_panels().
expect_draws <- function(code, ..., tolerance = 1e-6) {
  by_name <- function(panel) panel[sort(names(panel))]
  expect_equal(
    lapply(drawn_panels(code), by_name), lapply(list(...), by_name),
    tolerance = tolerance
  )
}

# A panel with one curve, on a logarithmic vertical axis that just holds it.
log_curve_panel <- function(x, y, type, titles) {
  list(
    xlim = range(x), ylim = range(y), log = "y", titles = titles,
    marks = list(list(x = x, y = y, type = type, col = "black"))
  )
}
