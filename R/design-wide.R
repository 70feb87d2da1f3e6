# Formulas with thousands of terms. terms() recurses once for each and takes cubic time, and
# model.frame() takes quadratic time. So each run of plain terms, from a dot or from a long sum, is
# shown to terms() as its first member alone, and the others are put in afterwards.

# Up to this many terms, R's own functions take under a tenth of a second.
few_terms <- 500

# terms(formula, data = data), but with long sums in brackets, so that they nest only shallowly.
formula_terms <- function(formula, data = NULL) {
  if (inherits(formula, "terms")) {
    return(formula)
  }
  short <- shortened_sum(formula) %||% shortened_dot(formula, data)
  terms <- if (!is.null(short)) terms(short$formula, data = short$data)
  if (is.null(terms) || !are_lone_terms(names(short$runs), terms)) {
    return(terms(formula, data = data))
  }
  with_runs(terms, short$runs)
}

# The runs of consecutive `names` that are `plain`, each under the name of its first.
plain_runs <- function(names, plain) {
  runs <- split(names[plain], cumsum(!plain)[plain])
  setNames(runs, vapply(runs, `[[`, "", 1))
}

shortened_dot <- function(formula, data) {
  named <- all.vars(formula)
  is_wide <- is.list(data) && length(data) > few_terms && are_distinct_names(names(data))
  if (is_wide && "." %in% named) {
    runs <- plain_runs(names(data), !names(data) %in% named)
    kept <- .subset(data, names(data) %in% c(named, names(runs)))
    list(formula = formula, data = new_frame(kept, 0), runs = runs)
  }
}

shortened_sum <- function(formula) {
  named <- all.vars(formula, unique = FALSE)
  if (length(named) <= few_terms || "." %in% named) {
    return(NULL)
  }
  sum <- summands(formula[[length(formula)]])
  names <- vapply(sum$terms, function(term) if (is.name(term)) as.character(term) else "", "")
  plain <- sum$signs == "+" & names != "" & !names %in% named[duplicated(named)]
  runs <- plain_runs(names, plain)
  right <- sum$terms[[1]]
  for (k in which(!plain | names %in% names(runs))[-1]) {
    right <- call(sum$signs[k], right, sum$terms[[k]])
  }
  short <- as.call(c(as.list(unclass(formula))[-length(formula)], right))
  list(formula = as.formula(short, environment(formula)), runs = runs)
}

# The `terms` of a + b - c, and their `signs`.
summands <- function(expr) {
  terms <- list()
  signs <- character()
  while (length(expr) == 3 && is.name(expr[[1]]) && as.character(expr[[1]]) %in% c("+", "-")) {
    terms[[length(terms) + 1]] <- expr[[3]]
    signs[length(terms)] <- as.character(expr[[1]])
    expr <- expr[[2]]
  }
  list(terms = c(expr, rev(terms)), signs = c("+", rev(signs)))
}

# Whether each of these variables is a term by itself, and part of no other.
are_lone_terms <- function(names, terms) {
  factors <- attr(terms, "factors")
  rows <- match(term_labels(names), rownames(factors))
  length(rows) > 0 && !anyNA(rows) && all(rowSums(factors[rows, , drop = FALSE] > 0) == 1) &&
    all(term_labels(names) %in% colnames(factors))
}

term_labels <- function(names) {
  odd <- which(make.names(names) != names)
  replace(names, odd, vapply(lapply(names[odd], as.name), deparse1, "", backtick = TRUE))
}

# `terms` with the whole of each run in the place of its first member.
with_runs <- function(terms, runs) {
  old <- attributes(terms)
  symbols <- lapply(runs, lapply, as.name)
  labels <- lapply(runs, term_labels)
  firsts <- term_labels(names(runs))
  spread <- function(items, names, whole) replace(as.list(items), match(firsts, names), whole)
  variables <- rownames(old$factors)
  rows <- spread(variables, variables, labels)
  columns <- spread(old$term.labels, old$term.labels, labels)
  calls <- spread(lapply(as.list(old$variables)[-1], list), variables, symbols)
  new <- list(
    variables = as.call(c(quote(list), unlist(calls, FALSE, FALSE))),
    factors = spread_factors(old$factors, unlist(rows), unlist(columns)),
    term.labels = unlist(columns), order = rep(old$order, lengths(columns))
  )
  if (!is.null(old$offset)) new$offset <- cumsum(lengths(rows))[old$offset]
  old[names(new)] <- new
  formula <- as.list(unclass(terms))
  last <- length(formula)
  formula[[last]] <- do.call(substitute, list(formula[[last]], lapply(symbols, shallow_sum)))
  `attributes<-`(as.call(formula), old)
}

# The table of variables by terms is sparse if it would take over a gigabyte. model.matrix() cannot
# use it then, but neither could R have made it.
spread_factors <- function(factors, rows, columns) {
  filled <- which(factors > 0, arr.ind = TRUE)
  added <- which(!columns %in% colnames(factors))
  i <- match(c(rownames(factors)[filled[, 1]], columns[added]), rows)
  j <- c(match(colnames(factors)[filled[, 2]], columns), added)
  codes <- c(factors[filled], rep(1L, length(added)))
  dim <- c(length(rows), length(columns))
  bytes <- 4 * prod(dim)
  if (bytes > 2^30) {
    return(Matrix::sparseMatrix(i, j, x = codes, dims = dim, dimnames = list(rows, columns)))
  }
  table <- matrix(0L, dim[1], dim[2], dimnames = list(rows, columns))
  table[cbind(i, j)] <- codes
  table
}

# The sum of `terms` in brackets of 100, so that R's recursion over it stays shallow.
shallow_sum <- function(terms) {
  add <- function(terms) Reduce(function(sum, term) call("+", sum, term), terms)
  while (length(terms) > 1) {
    groups <- split(terms, (seq_along(terms) - 1) %/% 100)
    terms <- lapply(unname(groups), function(group) call("(", add(group)))
  }
  terms[[1]]
}

# `terms` without the variables at these `places`, which are in no term.
without_variables <- function(terms, places) {
  variables <- attr(terms, "variables")
  if (length(variables) <= few_terms) {
    return(terms(formula(terms(formula(terms), simplify = TRUE))))
  }
  kept <- seq_len(length(variables) - 1)[-places]
  structure(
    terms,
    variables = variables[c(1, kept + 1)], predvars = NULL, dataClasses = NULL,
    factors = attr(terms, "factors")[kept, , drop = FALSE],
    offset = if (!is.null(attr(terms, "offset"))) match(attr(terms, "offset"), kept)
  )
}

# The `formula` and `data` for model.frame(), in forms that keep its time linear. It would search
# the data for each variable, and copy the calls for predictions once for each.
frame_inputs <- function(formula, data) {
  named <- all.vars(formula)
  in_dot <- if ("." %in% named) length(data) else 0
  if (length(named) + in_dot <= few_terms) {
    return(list(formula = formula, data = data))
  }
  terms <- formula_terms(formula, data)
  if (is.data.frame(data) && are_distinct_names(names(data))) {
    rows <- .row_names_info(data, 0)
    data <- list2env(c(data), parent = environment(terms), hash = TRUE)
    attr(data, "row.names") <- rows
  }
  if (is.null(attr(terms, "predvars"))) {
    variables <- as.list(attr(terms, "variables"))
    for (k in which(vapply(variables, is.call, NA))) {
      value <- suppressWarnings(eval(variables[[k]], data, environment(terms)))
      variables[[k]] <- makepredictcall(value, variables[[k]])
    }
    attr(terms, "predvars") <- as.call(variables)
  }
  list(formula = terms, data = data)
}
