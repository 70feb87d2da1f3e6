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

is_definition <- function(x) is.call(x) && identical(x[[1]], quote(`<-`)) && is.name(x[[2]])

# For each file of R/, the names that it `defines` and those that it `uses`.
read_sources <- function() {
  files <- list.files("R")
  lapply(setNames(nm = files), function(file) {
    code <- as.list(parse(file.path("R", file), keep.source = FALSE))
    globals <- function(x) {
      codetools::findGlobals(as.function(list(if (is_definition(x)) x[[3]] else x)))
    }
    list(
      defines = vapply(Filter(is_definition, code), function(x) as.character(x[[2]]), ""),
      uses = unique(unlist(lapply(code, globals)))
    )
  })
}

# From the bottom up, by the names of their files; see docs/architecture.md. Any other is a model's.
layers <- c(
  base = "^(checks|conditions|display|language|peer-arguments|result|runtime|status)[.]",
  data = "^(chunks|design|family|hash|method)", fits = "^fit-", models = "^$",
  `other packages` = "^(partner|register)"
)

layer_of <- function(file) {
  c(which(vapply(layers, grepl, NA, file)), match("models", names(layers)))[[1]]
}

structure_of_r <- function() {
  sources <- read_sources()
  defined <- lapply(sources, `[[`, "defines")
  names <- unlist(defined, use.names = FALSE)
  home <- setNames(rep(names(sources), lengths(defined)), names)
  used_files <- function(source, file) setdiff(home[intersect(source$uses, names)], file)
  calls <- Map(used_files, sources, names(sources))
  above <- function(callees, file) {
    higher <- callees[vapply(callees, layer_of, 0) > layer_of(file)]
    sprintf("%s uses %s, which is in a higher layer.", file, higher)
  }
  c(
    # Of two definitions of one name, R silently keeps the later.
    sprintf("%s is defined twice in R/.", names[duplicated(names)]),
    unlist(Map(above, calls, names(calls)), use.names = FALSE),
    sprintf("%s is in a circle of files that use each other.", files_in_circles(calls))
  )
}

# A file that uses no other, or that no other uses, is in no circle. Those that are left are.
files_in_circles <- function(calls) {
  repeat {
    calls <- lapply(calls, intersect, names(calls))
    kept <- lengths(calls) > 0 & names(calls) %in% unlist(calls)
    if (all(kept)) {
      return(names(calls))
    }
    calls <- calls[kept]
  }
}

findings <- switch(commandArgs(TRUE)[1],
  style = style(), usage = usage(), layers = structure_of_r()
)
writeLines(findings)
quit(status = as.integer(length(findings) > 0))
