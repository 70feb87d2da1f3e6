# Every verb on a design of coded blocks, against the same verb on its model matrix.

coded_data <- function(n = 1500, seed = 1) {
  withr::with_seed(seed, data.frame(
    y = rnorm(n), x = rnorm(n), k = rpois(n, 3), flag = runif(n) < 0.5, w = rexp(n) * (1:n > 3),
    f = factor(sample(7, n, TRUE)), o = ordered(sample(5, n, TRUE)), s = factor(sample(4, n, TRUE)),
    text = sample(letters[1:4], n, TRUE), pair = factor(sample(2, n, TRUE)),
    time = .POSIXct(1.7e9 + runif(n, 0, 1e5), "UTC")
  ))
}

coded_formula <- y ~ f * x + o * s + poly(k, 2):text + flag:f
coded_contrasts <- list(s = "contr.sum")

coded_problem <- function(formula = coded_formula) {
  data <- coded_data()
  model <- model_of_formula(quote(fit()), formula, data, coded_contrasts, environment())
  list(design = model$design, x = unname(model.matrix(formula, data, coded_contrasts)[, ]))
}

test_that("terms with many columns are coded, and treatment contrasts stay sparse", {
  data <- data.frame(y = 1:5000, id = factor(1:5000), x = 1:5000)
  design <- model_of_formula(quote(fit()), y ~ id * x, data, NULL, environment())$design
  expect_equal(design$n_cols, 10000)
  expect_lt(object.size(design$blocks), 10 * object.size(data))
})

test_that("sketches of rows and columns are those of the model matrix", {
  problem <- coded_problem()
  d <- ncol(problem$x)
  dressed <- function(design) {
    design <- design_with_weights(design, coded_data()$w)
    design_standardized(design, list(center = sin(1:d), scale = 1 + 1:d / d))
  }
  for (dress in list(identity, dressed)) {
    for (side in c("rows", "columns")) {
      for (method in setdiff(all_methods, if (side == "columns") "volume")) {
        sketched <- function(design) {
          design <- design_on_side(dress(design), side)
          size <- if (side == "rows") 200 else 20
          spec <- sketch_spec(as_method(method), size, design_dim(design)[1], draw_key(1))
          .Call(ffi_sketch, runtime(), design, spec)
        }
        expect_equal(
          sketched(problem$design), sketched(as_design(problem$x)),
          label = paste(method, side)
        )
      }
    }
  }
})

test_that("so are products, variances, moments and singular values", {
  problem <- coded_problem()
  x <- problem$x
  b <- normal_matrix(ncol(x), 9)
  for_each_runtime(function() {
    expect_equal(design_multiply(problem$design, b), x %*% b)
    expect_equal(design_variances(problem$design, tcrossprod(b)), rowSums((x %*% b)^2))
    standard <- column_standards(problem$design, TRUE, FALSE, "scale", total = TRUE)
    expect_equal(standard$center, colMeans(x), ignore_attr = TRUE)
    expect_equal(standard$total, sum(scale(x, scale = FALSE)^2))
    for (solver in c("direct", "sketch")) {
      centred <- design_standardized(problem$design, standard)
      control <- svd_control(centred, 3, draw_key(1), solver = solver, size = ncol(x))
      expect_equal(run_svd(centred, control)$d, svd(scale(x, scale = FALSE))$d[1:3])
    }
  })
})

test_that("ridge and penalised GLMs on factors equal those on the model matrix", {
  data <- coded_data()
  x <- coded_problem()$x[, -1]
  ridge <- function(...) {
    settings <- list(weights = data$w, lambda = c(1, 100), criterion = "gcv", seed = 1)
    suppressWarnings(do.call(sketch_ridge, c(list(...), settings)))$path
  }
  for (size in list(NULL, 20)) {
    expect_equal(
      ridge(coded_formula, data, contrasts = coded_contrasts, size = size),
      ridge(x, data$y, size = size)
    )
  }
  logistic <- function(...) unname(vcov(sketch_glm(..., family = binomial, lambda = 3, seed = 1)))
  expect_equal(
    logistic(update(coded_formula, y > 0 ~ .), data = data, contrasts = coded_contrasts),
    logistic(x, data$y > 0),
    tolerance = 1e-6
  )
})

test_that("random formulas give lm()'s coefficients, standard errors and NAs", {
  variables <- c(
    "x", "k", "flag", "f", "o", "s", "text", "pair", "poly(x, 2)", "nested", "I(2 * x)"
  )
  choices <- c("contr.treatment", "contr.sum", "contr.helmert", "contr.poly", "contr.SAS")
  withr::local_seed(3)
  for (case in 1:80) {
    data <- coded_data(sample(c(150, 900), 1), case)
    data$nested <- factor(as.integer(data$f) %/% 2)
    terms <- replicate(sample(5, 1), paste(sample(variables, sample(3, 1)), collapse = ":"))
    formula <- reformulate(terms, "y", intercept = runif(1) < 0.7)
    used <- intersect(c("f", "o", "s", "text", "flag"), all.vars(formula))
    contrasts <- if (length(used) > 0) lapply(setNames(nm = used), function(...) sample(choices, 1))
    if (runif(1) < 0.5) data$w <- 1
    expected <- lm(formula, data, weights = w, contrasts = contrasts)
    fit <- sketch_lm(formula, data, weights = w, contrasts = contrasts, solver = "exact")
    label <- paste(case, deparse1(formula))
    expect_equal(coef(fit), coef(expected), tolerance = 1e-7, label = label)
    expect_equal(vcov(fit), vcov(expected), tolerance = 1e-5, label = label)
    expect_identical(fit[c("assign", "contrasts")], list(
      assign = expected$assign, contrasts = expected$contrasts
    ))
  }
})

test_that("a missing level or value is named, even where contrasts drop its cell", {
  data <- coded_data()
  data$f[7] <- NA
  for (settings in list(list(solver = "exact"), list(size = 300), list(method = "uniform"))) {
    arguments <- c(list(y ~ f + x, data, na.action = na.pass), settings)
    expect_cause(do.call(sketch_lm, arguments), "non_finite", "row 7.*f2")
  }
  fit <- sketch_lm(y ~ f * x, data)
  prediction <- predict(fit, data[6:8, ], se.fit = TRUE)
  expect_equal(prediction[1:2], predict(lm(y ~ f * x, data), data[6:8, ], se.fit = TRUE)[1:2])
})

test_that("sparse blocks stand beside dense and coded ones", {
  problem <- coded_problem(y ~ x + f + o:s)
  extra <- patchy_matrix(nrow(problem$x), 6, 0.05)
  design <- problem$design
  design$blocks <- c(design$blocks, as_design(as_sparse(extra))$blocks)
  design$n_cols <- design$n_cols + ncol(extra)
  data <- coded_data()
  design <- design_with_weights(design_with_responses(design, data$y, "y"), data$w)
  solution <- .Call(ffi_lm, runtime(), design, NULL, list(solver = "direct", fastest = TRUE), NULL)
  expected <- lm.wfit(cbind(problem$x, extra), data$y, data$w)$coefficients
  expect_equal(drop(solution$coefficients), unname(replace(expected, is.na(expected), 0)))
})
