# The steps of tools/lint.sh that are written in R. Each returns its findings as lines.

style <- function() {
  folders <- c("R", "tests", "bench", "tools", "vignettes")
  files <- list.files(folders, "\\.(R|Rmd)$", recursive = TRUE, full.names = TRUE)
  unlist(lapply(files, function(file) {
    vapply(lintr::lint(file), function(x) paste0(file, ":", x$line_number, ": ", x$message), "")
  }))
}

# Run it with no package attached, so that a function that is not imported counts as undefined.
usage <- function() {
  utils::capture.output(
    codetools::checkUsageEnv(asNamespace("sketchfit"), suppressPartialMatchArgs = FALSE)
  )
}

# Of two definitions of one name, R silently keeps the later.
twins <- function() {
  code <- do.call(c, lapply(list.files("R", full.names = TRUE), parse, keep.source = FALSE))
  is_definition <- function(x) is.call(x) && identical(x[[1]], quote(`<-`)) && is.name(x[[2]])
  names <- vapply(Filter(is_definition, code), function(x) as.character(x[[2]]), "")
  sprintf("%s is defined twice in R/.", names[duplicated(names)])
}

findings <- switch(commandArgs(TRUE)[1], style = style(), usage = c(twins(), usage()))
writeLines(findings)
quit(status = as.integer(length(findings) > 0))
