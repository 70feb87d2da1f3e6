# What a worker needs to run the user's code: `globals`, which are the variables of the workspace
# that the code names, and the attached `packages` that it calls. Finding those is slow, so the
# code that has been `searched` is noted too.

code_needs <- function(expr, env) {
  found <- with_cause("worker", "Cannot collect the variables to send to the workers", {
    future::getGlobalsAndPackages(expr, env)
  })
  list(globals = c(list(), unclass(found$globals)), packages = found$packages)
}

merge_needs <- function(a, b) {
  globals <- c(a$globals, b$globals)
  list(
    globals = globals[!duplicated(names(globals))], packages = union(a$packages, b$packages),
    searched = c(a$searched, b$searched)
  )
}

reader_needs <- function(reader) {
  code <- reader$read %||% reader$connect
  merge_needs(function_needs(code), needs_within(code))
}

# The needs of all code in `x`, such as a reading function, a family's link or an `na.action`. A
# function is sent with its enclosure but not the workspace, and either may hold more functions.
needs_within <- function(x, searched = NULL) {
  needs <- list(globals = list(), packages = character())
  seen <- list()
  is_among <- function(code, known) any(vapply(known, identical, NA, code))
  # `found` is only evaluated for new `code`.
  add <- function(code, found) {
    if (!is_among(code, c(searched, needs$searched))) {
      is_global <- function(name) identical(found$globals[[name]], get0(name, globalenv()))
      found$globals <- found$globals[Filter(is_global, names(found$globals))]
      needs <<- merge_needs(needs, c(found, list(searched = list(code))))
      visit(found$globals)
    }
  }
  visit <- function(x) {
    if (inherits(x, "family")) add(x$initialize, initializer_needs(x))
    if (is.list(x) && !is.data.frame(x)) {
      for (element in Filter(is.recursive, unclass(x))) visit(element)
    } else if (is_enclosed(x) && !is_among(x, seen)) {
      seen <<- c(seen, x)
      if (!isNamespace(topenv(environment(x)))) add(x, function_needs(x))
      visit(enclosed_values(x))
    }
  }
  visit(x)
  needs
}

is_enclosed <- function(x) typeof(x) == "closure" && !isNamespace(environment(x))

function_needs <- function(f) {
  needs <- code_needs(quote(.f), list2env(list(.f = f), parent = globalenv()))
  needs$globals$.f <- NULL
  needs
}

# The variables that `f` names and finds in the frames around it.
enclosed_values <- function(f) {
  values <- list()
  env <- environment(f)
  while (!identical(env, topenv(env)) && !identical(env, emptyenv())) {
    for (name in intersect(all.names(body(f)), names(env))) {
      values <- c(values, list(tryCatch(env[[name]], error = function(error) NULL)))
    }
    env <- parent.env(env)
  }
  values
}

# A family's `initialize` is an expression, which is given these variables.
initializer_needs <- function(family) {
  given <- c("y", "weights", "nobs", "offset", "family", "start", "etastart", "mustart", "n")
  masked <- list2env(sapply(given, function(name) NULL), parent = globalenv())
  code_needs(as.call(c(quote(list), as.expression(family$initialize))), masked)
}

# Contrasts may be given by the name of their function.
contrast_needs <- function(contrasts) {
  names <- unique(unlist(Filter(is.character, c(contrasts, getOption("contrasts")))))
  code_needs(as.call(c(quote(list), lapply(names, as.name))), globalenv())
}
