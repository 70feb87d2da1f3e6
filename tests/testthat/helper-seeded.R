# Seeded calls of every fitting function of the first release, whose results test-seeded.R holds
# every later version to. The calls of later releases are in helper-released.R.

seeded_data <- function(n = 12000) {
  withr::with_seed(1, {
    data <- data.frame(
      x = rnorm(n), z = rexp(n), g = factor(sample(letters[1:6], n, TRUE, 6:1)),
      h = ordered(sample(4, n, TRUE)), flag = runif(n) < 0.3, w = runif(n, 0.5, 2)
    )
    signal <- with(data, x / 2 + z * (g == "b") / 3 + as.integer(h) / 5 - flag)
    data$y <- signal + rnorm(n)
    data$event <- runif(n) < plogis(signal)
    data$count <- rpois(n, exp(signal / 3))
    data
  })
}

seeded_lm <- function(data, formula) {
  answers <- function(...) {
    fit <- sketch_lm(formula, ..., seed = 1)
    list(coef(fit), sqrt(diag(vcov(fit))), sigma(fit))
  }
  parts <- chunks(1:3, function(k) data[4000 * (k - 1) + 1:4000, ])
  first <- sketch_lm(formula, data[1:9000, ], size = 400, seed = 1)
  c(
    lapply(setNames(nm = c(all_methods, "none")), function(method) {
      answers(data[1:3000, ], size = 400, method = method)
    }),
    list(
      default = answers(data), ensemble = answers(data, size = 300, ensemble = 3),
      weighted = coef(sketch_lm(formula, data, weights = data$w, seed = 1)),
      precondition = answers(data, solver = "precondition"),
      iterative = answers(data, solver = "iterative"), sgd = answers(data, solver = "sgd"),
      chunks = answers(parts, size = 400),
      sampled = answers(parts, size = 400, method = "leverage"),
      append = coef(sketch_append(first, data[-(1:9000), ])),
      boot = sketch_boot(first, reps = 20, seed = 1)$error
    )
  )
}

seeded_glm <- function(data, formula) {
  answers <- function(response, family, ...) {
    fit <- sketch_glm(update(formula, response), family, data, ..., seed = 1)
    list(coef(fit), sqrt(diag(vcov(fit))), deviance(fit), fit$null.deviance, fit$edf)
  }
  list(
    logit = answers(event ~ ., binomial), probit = answers(event ~ ., binomial("probit")),
    poisson = answers(count ~ ., poisson, method = "less", size = 500),
    gamma = answers(exp(y / 3) ~ ., Gamma("log"), method = "none"),
    penalised = answers(event ~ ., binomial, lambda = 50),
    sketched_errors = answers(event ~ ., binomial, se = "sketch")
  )
}

seeded_ridge <- function(data, formula) {
  x <- normal_matrix(300, 400)
  y <- drop(x[, 1:40] %*% rep(0.3, 40)) + 2 * normal_matrix(300, 1, seed = 2)[, 1]
  answers <- function(...) {
    fit <- suppressWarnings(sketch_ridge(..., seed = 1), classes = "sketchfit_warning_edge")
    list(fit[c("lambda", "mu", "df", "risk")], utils::head(coef(fit), 20))
  }
  list(
    default = answers(x, y), sketched = answers(x, y, size = 100),
    srht = answers(x, y, size = 100, method = "srht", criterion = "gcv"),
    loocv = answers(x, y, size = 100, criterion = "loocv"),
    refit = answers(x, y, size = 150, refit = TRUE, criterion = "gcv"),
    iterative = answers(x, y, size = 100, solver = "iterative", criterion = "gcv", tol = 1e-9),
    formula = answers(formula, data[1:500, ], size = 10, criterion = "gcv", lambda = 10^(-2:3))
  )
}

seeded_matrices <- function() {
  x <- uneven_matrix(600, 80) %*% diag(0.9^(1:80))
  system <- diag(60) + crossprod(x[, 1:60]) / 600
  list(
    sketch = lapply(all_methods, function(method) sketch(x[, 1:2], 8, method, seed = 1)),
    columns = sketch(x[1:3, ], 8, side = "columns", seed = 1),
    sparse = sketch(as_sparse(patchy_matrix(600, 3)), 8, seed = 1),
    leverage = utils::head(leverage_scores(uneven_matrix(5000, 70), seed = 1), 20),
    inverse = sketch_inverse(x[, 1:4], 50, ensemble = 2, seed = 1),
    crossprod = sketch_crossprod(x[, 1:4], size = 50, seed = 1),
    pinv = sketch_pinv(system[1:6, 1:6], 4, lambda = 1, seed = 1),
    svd = sketch_svd(x, 4, solver = "sketch", seed = 1)$d,
    krylov = sketch_svd(x, 4, solver = "krylov", size = 4, tol = 1e-10, seed = 1)$d,
    prcomp = sketch_prcomp(x, 3, scale. = TRUE, tol = 1e-10, seed = 1)$sdev,
    cur = sketch_cur(x, 4, size = 60, seed = 1)[c("columns", "rows", "U")],
    solve = coef(sketch_solve(system, x[1:60, 1], size = 10, tol = 1e-10, seed = 1)),
    bias = sketch_bias(x[, 1:3], x[, 4], 60, "leverage", reps = 5, seed = 1)$variance
  )
}

seeded_results <- function() {
  data <- seeded_data()
  formula <- y ~ poly(x, 2) + z * g + h + flag
  environment(formula) <- environment()
  list(
    lm = seeded_lm(data, formula), glm = seeded_glm(data, formula),
    ridge = seeded_ridge(data, formula), matrices = seeded_matrices()
  )
}
