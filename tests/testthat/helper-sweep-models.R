# The random models of the sweep; see helper-sweep.R. A model is a list of the `fitter`, the
# `formula`, the `family` as a call, the `data`, further `args`, and the `form` that the data take.

# `more` holds further variables that the response depends on. A `far` model is far from its null
# model, through a rare level, an offset or the lack of an intercept. Chunks are read in each step,
# which is slow, so only a share `chunked` of the models come in them.
draw_model <- function(fitter, n = one_of(15, 40, 100, 250, prob = c(1, 3, 4, 2)),
                       terms = draw_terms(), more = NULL, far = FALSE,
                       chunked = if (fitter == "sketch_glm") 0.06 else 0.2,
                       family_call = draw_family()) {
  if (fitter != "sketch_glm") family_call <- quote(gaussian())
  family <- eval(family_call)
  data <- draw_predictors(n)
  data[names(more)] <- more
  seen <- c(all.vars(reformulate(terms)), names(more))
  odd <- data$rare == "odd" & chance(0.2 + far)
  means <- draw_means(family, draw_signal(data[seen]), odd)
  has_trials <- endsWith(family$family, "binomial") && chance(0.3)
  trials <- if (has_trials) sample(one_of(3, 50), n, TRUE) else 1
  data$y <- draw_response(family, means, trials)
  data$trials <- trials
  args <- list(seed = 1)
  if (chance(0.35)) {
    data$w <- draw_weights(n, whole = family$family == "binomial")
    args$weights <- quote(w)
  }
  if (chance(0.3)) {
    data$o <- means$unit * (runif(n) + one_of(0, 8, -5, prob = c(4 * !far, 1, 1)))
    terms <- c(terms, "offset(o)")
  }
  response <- if (has_trials) quote(cbind(y, trials - y)) else quote(y)
  form <- if (chance(chunked)) "chunks" else one_of("frame", "matrix", "sparse", prob = c(8, 1, 1))
  list(
    fitter = fitter, formula = reformulate(terms, response, !chance(0.2 + far / 3), globalenv()),
    family = family_call, data = roughened(data), args = args, form = form
  )
}

with_args <- function(model, ...) {
  model$args[...names()] <- list(...)
  model
}

# For arguments and terms that the matrix form lacks, or takes in another way.
with_formula <- function(model) {
  if (model$form != "chunks") model$form <- "frame"
  model
}

# The model's columns besides the intercept, or one of ones if it has no model matrix.
slopes_of <- function(model) {
  x <- dense_problem(model)$x %||% matrix(1, dimnames = list(NULL, "x1"))
  x[, !is_free_column(x), drop = FALSE]
}

# Adds the `call`, and the `scope` that holds its data.
with_call <- function(model) {
  scope <- list2env(list(data = model$data), parent = globalenv())
  environment(model$formula) <- scope
  family <- if (model$fitter == "sketch_glm") list(family = model$family)
  args <- model$args
  problem <- if (model$form %in% c("matrix", "sparse")) dense_problem(model)
  if (is.null(problem)) {
    rows <- seq_len(nrow(model$data))
    cuts <- sort(sample(rows, one_of(0, 1, 1, 2)))
    scope$parts <- split(model$data, findInterval(rows, cuts))
    data <- if (model$form == "chunks") quote(chunks(parts, identity)) else quote(data)
    first <- c(list(model$formula), family, list(data = data))
  } else {
    x <- problem$x[, !is_free_column(problem$x), drop = FALSE]
    scope$x <- if (model$form == "sparse") Matrix::Matrix(x, sparse = TRUE, doDiag = FALSE) else x
    list2env(problem$given, scope)
    first <- c(alist(x, y), family)
    args$offset <- if (!is.null(problem$given$o)) quote(o)
    args$intercept <- ncol(x) < ncol(problem$x)
  }
  c(model, list(call = as.call(c(as.name(model$fitter), first, args)), scope = scope))
}

draw_lm <- function() {
  model <- draw_model("sketch_lm")
  exact <- with_args(model, solver = "exact")
  one_of(exact, exact, with_args(model, method = "none"), with_args(model, method = "auto"))
}

# Twelve rows for each column, as in the default sizes.
with_sketch <- function(model, methods) {
  if (model$form == "chunks") methods <- intersect(methods, c("sparse_sign", "leverage"))
  with_args(model, size = 12 * ncol(slopes_of(model)) + 60, method = sample(methods, 1))
}

draw_sketched_lm <- function() {
  methods <- c("sparse_sign", "gaussian", "srht", "less", "leverage")
  model <- with_sketch(draw_model("sketch_lm", 500), methods)
  with_args(model, solver = one_of("sketch", "precondition", "iterative"))
}

draw_glm <- function() {
  model <- draw_model("sketch_glm")
  if (chance(0.3)) with_args(model, method = "none") else model
}

draw_far_glm <- function() {
  terms <- unique(c(one_of("a", "rare", c("a", "rare")), draw_terms(1)))
  # The deviance of these grows slowly, or not at all, above the optimum.
  is_flat <- function(family) family$link == "log" && variance_of(family) %in% c("mu^2", "mu^3")
  family <- draw_family(one_of(is_unrestricted, is_flat))
  model <- draw_model("sketch_glm", one_of(50, 1000), terms, far = TRUE, family_call = family)
  one_of(model, model, with_args(model, lambda = 1e-4), with_args(model, upper = 1e12))
}

draw_sketched_glm <- function() {
  methods <- c("leverage", "sparse_sign", "less", "srht")
  model <- with_sketch(draw_model("sketch_glm", 500), methods)
  with_args(model, ensemble = one_of(1, 1, 3), lambda = one_of(0, 0, 0, 1))
}

with_vcov <- function(model, p = 1) {
  if (!chance(p)) {
    return(model)
  }
  n <- nrow(model$data)
  model$data$c1 <- if (is.null(model$data$f1) || chance(0.5)) rep_len(1:12, n) else model$data$f1
  model$data$c2 <- draw_factor(n, 8)
  types <- paste0("HC", if (is.null(model$args$absorb)) 0:3 else 0:1)
  with_args(with_formula(model), vcov = one_of(sample(types, 1), ~c1, ~ c1 + c2, prob = 3:1))
}

draw_absorbed <- function(fitter) {
  n <- one_of(40, 60, 150)
  model <- with_formula(draw_model(fitter, n, draw_terms(3), draw_panel(n), chunked = 0.2))
  model$formula <- update(model$formula, ~ . + 1)
  absorb <- one_of(~f1, ~ f1 + f2, ~ f1 + f2 + f3, ~ f1 + f2:f3, prob = c(2, 5, 2, 1))
  with_args(model, absorb = absorb)
}

# Two sets of levels that are linked only by a cell of zeros. No one effect fits it, but two do.
draw_zero_cell <- function() {
  set <- rep(c(1, 2, 2), each = 20)
  panel <- data.frame(f1 = 10 * set + sample(one_of(1, 2), 60, TRUE), f2 = replace(set, 41:60, 1))
  has_zeros <- function(family) {
    variance_of(family) %in% c("mu", "mu(1-mu)") && is_unrestricted(family)
  }
  model <- draw_model(
    "sketch_glm", 60, one_of("x1", c("x1", "x2")), panel,
    chunked = 0.5, family_call = draw_family(has_zeros)
  )
  model$data$y[41:60] <- 0
  model$formula <- update(model$formula, ~ . + 1)
  with_args(with_formula(model), absorb = ~ f1 + f2)
}

draw_lambda <- function() {
  one_of(power_of_ten(-6, 3), 10^(-1:3) * power_of_ten(-1, 1), NULL, prob = c(6, 2, 2))
}

with_penalty <- function(model, p = 1, solver = one_of("auto", "auto", "iterative")) {
  if (!chance(p)) {
    return(model)
  }
  d <- ncol(slopes_of(model))
  model <- with_args(model, lambda = draw_lambda(), standardize = chance(0.7), solver = solver)
  if (d > 1 && chance(0.4)) {
    weights <- c(1, sample(c(0, 0.1, 1, 10), d - 1, TRUE))
    differences <- bquote(crossprod(diff(diag(.(d)))))
    model$args$penalty <- if (solver == "auto" && chance(0.5)) differences else weights
  }
  model
}

# Each is a bound on the sign, or on the change of the linear predictor over the column's range.
with_bounds <- function(model) {
  x <- slopes_of(model)
  reach <- unname(signif(1 / pmax(apply(abs(x), 2, max), 1e-30), 2))
  side <- function() reach * sample(c(0, 0.1, 1, Inf), ncol(x), TRUE)
  one_of(with_args(model, lower = 0), with_args(model, lower = -side(), upper = side()))
}

draw_hashed <- function() {
  n <- one_of(60, 150)
  tags <- data.frame(tag = paste0("t", sample(30, n, TRUE, 1 / 1:30)))
  model <- with_formula(draw_model("sketch_glm", n, draw_terms(1), tags))
  model$hashed <- list(
    terms = one_of("tag", c("tag", "a"), c("tag", "a:flag")), size = one_of(8, 64, 2^13)
  )
  term <- sprintf("hashed(%s, size = %d)", toString(model$hashed$terms), model$hashed$size)
  model$formula <- update(model$formula, paste("~ . +", term))
  with_args(model, lambda = draw_lambda(), standardize = FALSE)
}

# The direct solver loses singular values below 1e-7 of the largest, so the columns are standardised
# unless they are on like scales.
draw_ridge <- function() {
  model <- draw_model("sketch_ridge", terms = draw_terms(8))
  sizes <- colMeans(abs(slopes_of(model)))
  standardize <- chance(0.6) || max(sizes) > 1e3 * min(sizes)
  with_args(
    model,
    method = "none", lambda = draw_lambda(), standardize = standardize,
    criterion = if (model$form == "chunks") "gcv" else one_of("gcv", "loocv")
  )
}

draw_absorbed_penalised <- function() {
  model <- draw_absorbed("sketch_glm")
  model <- one_of(with_penalty(model, 1, "auto"), with_bounds(with_penalty(model, 0.5, "auto")))
  if (chance(0.2)) model$args$start <- numeric(ncol(slopes_of(model)))
  with_args(model, standardize = FALSE)
}
