# A model of the sweep as dense matrices, made by plain R; see helper-sweep.R. Only the hash of
# hashed() is taken from the package, and test-hash.R pins that.

# The intercept, and the indicators of absorbed levels.
is_free_column <- function(x) colnames(x) == "(Intercept)" | startsWith(colnames(x), "[")

indicators_of <- function(factors) {
  x <- do.call(cbind, lapply(factors, function(f) outer(f, unique(f), `==`) + 0))
  `colnames<-`(x, sprintf("[%d]", seq_len(ncol(x))))
}

# Of a one-sided formula, each term's label for each row.
groups_in <- function(formula, data) {
  if (!inherits(formula, "formula")) {
    return(list())
  }
  parts <- strsplit(setNames(nm = labels(terms(formula))), ":")
  lapply(parts, function(variables) do.call(paste, c(data[variables], sep = ":")))
}

# The `x`, `y`, prior weights `w`, `offset`, `factors` and `clusters` of the complete `rows`, with
# their `places` in a fit, and the response, weights and offset as `given`. It has no penalty or
# bounds yet. NULL if R can make no model matrix.
dense_problem <- function(model) {
  args <- model$args
  terms <- terms(model$formula)
  used <- unlist(lapply(c(terms, args[c("weights", "absorb", "vcov")]), all.vars))
  rows <- which(complete.cases(model$data[used]))
  data <- model$data[rows, ]
  if (!is.null(model$hashed)) {
    term <- grep("^hashed", labels(terms), value = TRUE)
    terms <- terms(update(model$formula, paste("~ . -", term)))
  }
  frame <- droplevels(model.frame(terms, model$data, na.action = na.pass)[rows, , drop = FALSE])
  x <- tryCatch(model.matrix(terms, frame), error = function(error) NULL)
  if (is.null(x)) {
    return(NULL)
  }
  given <- list(y = unname(model.response(frame)), w = data[["w"]], o = model.offset(frame))
  factors <- groups_in(args$absorb, data)
  if (length(factors) > 0) x <- cbind(indicators_of(factors), x[, -1, drop = FALSE])
  if (!is.null(model$hashed)) x <- cbind(x, hashed_columns(model$hashed, data))
  list(
    x = x, y = data$y / data$trials, w = (given$w %||% 1) * data$trials, rows = rows,
    places = seq_along(rows), offset = given$o %||% numeric(length(rows)), factors = factors,
    clusters = groups_in(args$vcov, data), family = eval(model$family), given = given,
    root = matrix(0, 0, ncol(x)), lower = rep(-Inf, ncol(x)), upper = rep(Inf, ncol(x))
  )
}

# Those that occur in a row with weight. The others must have the coefficient 0.
hashed_columns <- function(hashed, data) {
  x <- hash_features(data, hashed$size, formula = reformulate(hashed$terms))
  used <- which(Matrix::colSums(abs(x) * (data[["w"]] %||% 1)) > 0)
  `colnames<-`(as.matrix(x[, used, drop = FALSE]), sprintf("hashed[%d]", used))
}

problem_rows <- function(problem, kept) {
  for (name in c("y", "w", "offset", "rows", "places")) problem[[name]] <- problem[[name]][kept]
  for (name in c("factors", "clusters")) problem[[name]] <- lapply(problem[[name]], `[`, kept)
  problem$x <- problem$x[kept, , drop = FALSE]
  problem
}

problem_columns <- function(problem, kept) {
  for (name in c("x", "root")) problem[[name]] <- problem[[name]][, kept, drop = FALSE]
  for (name in c("lower", "upper")) problem[[name]] <- problem[[name]][kept]
  problem
}

# The columns that do not depend on earlier ones.
independent_columns <- function(x, tol = 1e-9) {
  decomposition <- qr(x, tol = tol)
  sort(decomposition$pivot[seq_len(decomposition$rank)])
}

rank_of <- function(x) length(independent_columns(x))

# With the bounds of `args`, and a `root` such that the penalty is |root b|^2.
with_dense_penalty <- function(problem, args, lambda) {
  slopes <- which(!is_free_column(problem$x))
  problem$lower[slopes] <- args[["lower"]] %||% -Inf
  problem$upper[slopes] <- args[["upper"]] %||% Inf
  if (lambda == 0) {
    return(problem)
  }
  x <- problem$x[, slopes, drop = FALSE]
  share <- problem$w / sum(problem$w)
  if (any(is_free_column(problem$x))) {
    x <- t(t(x) - x[1, ]) # so that a constant becomes exactly 0
    x <- t(t(x) - colSums(share * x))
  }
  spread <- if (isFALSE(args$standardize)) rep(1, ncol(x)) else sqrt(colSums(share * x^2))
  spread[spread == 0] <- 1
  shape <- eval(args[["penalty"]]) %||% 1
  spectrum <- eigen(if (is.matrix(shape)) shape else diag(shape, ncol(x)), symmetric = TRUE)
  kept <- spectrum$values > 1e-10
  root <- sqrt(lambda * spectrum$values[kept]) * t(spread * spectrum$vectors[, kept, drop = FALSE])
  problem$root <- matrix(0, nrow(root), ncol(problem$x))
  problem$root[, slopes] <- root
  problem
}

# The rows whose response the mean can approach but not pass.
is_extreme <- function(problem) {
  !is_linear(problem$family) & (problem$y <= 0 | (is_share(problem$family) & problem$y >= 1))
}

# Without the absorbed levels whose responses are all 0, or all 1, where that takes an infinite
# effect. The help page says that they are dropped.
without_infinite_levels <- function(problem) {
  ends <- if (variance_of(problem$family) == "mu") 0 else if (is_share(problem$family)) 0:1
  repeat {
    dropped <- FALSE
    for (end in Filter(function(end) is.infinite(problem$family$linkfun(end + 0)), ends)) {
      for (f in problem$factors) dropped <- dropped | !f %in% f[problem$y != end]
    }
    if (!any(dropped)) {
      return(problem)
    }
    problem <- problem_rows(problem, !dropped)
  }
}

is_bounded <- function(problem) any(is.finite(c(problem$lower, problem$upper)))

is_plain_problem <- function(problem) nrow(problem$root) == 0 && !is_bounded(problem)
