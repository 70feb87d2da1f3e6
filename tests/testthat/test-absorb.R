panel <- worker_panel()

test_that("absorbing gives the fit with indicators", {
  model <- y ~ x + z + offset(o)
  for (absorb in c(~worker, ~ firm + worker, ~ year + worker + firm, ~ worker + firm:year)) {
    full <- lm(with_indicators(model, absorb), panel)
    expect_as_indicators(sketch_lm(model, panel, absorb = absorb), full)
    fit <- sketch_lm(model, panel, weights = w, absorb = absorb)
    expect_as_indicators(fit, lm(with_indicators(model, absorb), panel, weights = w))
  }
  growth <- weight ~ I(Time^2) + as.factor(Time > 9) + poly(Time, 7)
  expect_as_indicators(
    sketch_lm(growth, ChickWeight, absorb = ~Chick),
    lm(with_indicators(growth, ~Chick), ChickWeight)
  )
})

test_that("degrees of freedom allow for components, singletons and nesting", {
  for (seed in 1:8) {
    data <- worker_panel(40, 25, 3, moves = 0.08 * seed, reach = 2, seed = seed)
    data <- data[1:(60 + 7 * seed), ]
    data$region <- data$firm %/% 4
    for (absorb in c(~ worker + firm, ~ region + firm, ~ region + worker + firm)) {
      fit <- sketch_lm(y ~ x + z, data, absorb = absorb)
      expect_as_indicators(fit, lm(with_indicators(y ~ x + z, absorb), data))
    }
  }
  expect_gt(fit$absorbed$counts[2, 3], 1)
})

test_that("what the factors explain is NA", {
  data <- transform(
    worker_panel(300, 60, 5, moves = 0.1, reach = 2),
    of_worker = sin(worker), of_both = 1e3 * sin(worker) + cos(firm), mixed = x + cos(firm),
    zero = 0, stamp = 1.7e9 + 1e3 * z
  )
  model <- y ~ of_worker + x + of_both + mixed + zero + stamp
  fit <- sketch_lm(model, data, absorb = ~ worker + firm)
  expect_named(coef(fit, complete = FALSE), c("x", "stamp"))
  expect_as_indicators(fit, lm(with_indicators(model, ~ worker + firm), data))
  expect_warning(predict(fit, data), class = "sketchfit_warning_estimability")
  loose <- update(fit, tol = 1e-3)
  expect_equal(coef(loose), coef(fit), tolerance = 1e-3)
  for (none in c(y ~ 1, y ~ of_worker)) {
    fit <- sketch_lm(none, data, absorb = ~ worker + firm, vcov = ~firm)
    expect_equal(fitted(fit), fitted(lm(y ~ factor(worker) + factor(firm), data)), tolerance = 1e-7)
    expect_output(print(summary(fit)), "Absorbed")
  }
})

test_that("a factor that the absorbed ones half explain loses the columns that lm() drops", {
  data <- worker_panel(120, 12, 5)
  data <- transform(data, u = factor(worker), pair = (worker + 1) %/% 2, far = x + 1e6 * cos(year))
  model <- y ~ u + far + x + z
  for (absorb in c(~ pair + year, ~ pair + firm + year)) {
    fit <- sketch_lm(model, data, absorb = absorb)
    expect_equal(sum(is.na(coef(fit))), 59 + 1) # one of each later pair, and x
    expect_as_indicators(fit, lm(with_indicators(model, absorb), data), 1e-6)
    expect_same_fit(update(fit, data = parts_of(data, c(250, 350))), fit, 1e-6)
  }
})

# The residuals are right if they are orthogonal to all indicators, since the fit is in their span.
expect_sparse_solution <- function(fit, data, absorb) {
  indicators <- lapply(data[all.vars(absorb)], function(x) Matrix::t(Matrix::fac2sparse(factor(x))))
  x <- do.call(cbind, c(list(as.matrix(data[c("x", "z")])), unname(indicators)))
  root <- Matrix::Cholesky(Matrix::crossprod(x), Imult = 1e-9)
  b <- numeric(ncol(x))
  for (round in 1:4) b <- b + Matrix::solve(root, Matrix::crossprod(x, data$y - x %*% b))
  expect_equal(unname(fitted(fit)), as.vector(x %*% b), tolerance = 1e-7)
}

test_that("weak links switch to approximate Cholesky, and still take few steps", {
  weak <- worker_panel(6000, 400, 6, moves = 0.1, reach = 2)
  fit <- sketch_lm(y ~ x + z, weak, absorb = ~ worker + firm + year)
  expect_identical(fit$absorbed$preconditioner, "cholesky")
  expect_lt(fit$absorbed$iter, 50)
  expect_sparse_solution(fit, weak, ~ worker + firm + year)
  mixed <- sketch_lm(y ~ x + z, worker_panel(6000, 400, 6, moves = 1), absorb = ~ worker + firm)
  expect_identical(mixed$absorbed$preconditioner, "diagonal")

  expect_warning(
    short <- update(fit, max_iter = 3), "not fully taken out",
    class = "sketchfit_warning_convergence"
  )
  expect_false(short$converged)
  expect_equal(coef(expect_no_warning(update(fit, tol = 0))), coef(fit))
})

test_that("a weak link between two smaller factors is found too", {
  data <- withr::with_seed(1, {
    a <- sample(300, 2e4, TRUE)
    b <- a + rbinom(2e4, 1, 0.5)
    data.frame(a, b, big = sample(900, 2e4, TRUE), x = rnorm(2e4), z = rnorm(2e4))
  })
  data$y <- data$x + data$a / 30 + sin(1:2e4)
  fit <- sketch_lm(y ~ x + z, data, absorb = ~ big + a + b)
  expect_lt(fit$absorbed$iter, 80)
  expect_sparse_solution(fit, data, ~ big + a + b)
})

test_that("the thread count changes nothing", {
  data <- worker_panel(14000, 500, 10, moves = 0.05, reach = 3)
  fits <- lapply(1:2, function(threads) {
    withr::local_options(sketchfit.threads = threads)
    list(
      sketch_lm(y ~ x + z, data, absorb = ~ worker + firm + year, vcov = ~ worker + firm),
      sketch_glm(count ~ x, poisson, data, absorb = ~ firm + year, vcov = "HC1")
    )
  })
  for (k in 1:2) {
    fields <- c("coefficients", "robust", "absorbed", "fitted.values")
    expect_identical(fits[[1]][[k]][fields], fits[[2]][[k]][fields])
  }
})

test_that("any type of column is a factor", {
  expected <- sketch_lm(y ~ x, panel, absorb = ~ worker + firm)
  kinds <- list(
    function(id) paste0("n\u00e9", id), function(id) factor(id, 200:1), function(id) id * 1e12,
    function(id) id / 7, function(id) as.Date("2020-01-01") + id, function(id) -id * 1000000L
  )
  for (kind in kinds) {
    data <- transform(panel, worker = kind(worker))
    fit <- sketch_lm(y ~ x, data, absorb = ~ worker + factor(firm))
    expect_same_fit(fit, expected)
    expect_equal(predict(fit, data[9:1, ]), fitted(expected)[9:1])
  }
  text <- paste0("\u00e9", panel$worker)
  text[1:99] <- iconv(text[1:99], "UTF-8", "latin1")
  expect_same_fit(sketch_lm(y ~ x, panel, absorb = ~ text + firm), expected)
  dotted <- sketch_lm(y ~ ., panel[c("y", "x", "worker", "firm")], absorb = ~ worker + firm)
  expect_same_fit(dotted, expected)
})

test_that("missing values, subsets and zero weights drop rows as in lm()", {
  data <- panel
  data$firm[3:9] <- NA
  data$x[8:12] <- NA
  fit <- sketch_lm(y ~ x, data, year > 1, na.action = na.exclude, absorb = ~ worker + firm)
  model <- with_indicators(y ~ x, ~ worker + firm)
  expect_as_indicators(fit, lm(model, data, year > 1, na.action = na.exclude))
  expect_error(
    sketch_lm(y ~ z, data, na.action = na.pass, absorb = ~firm),
    "`firm` has a missing value in row 3"
  )

  data <- transform(panel, w = w * (worker > 3 & firm != 2))
  fit <- sketch_lm(y ~ x, data, weights = w, absorb = ~ worker + firm, vcov = ~firm)
  expect_same_fit(fit, update(fit, data = data[data$w > 0, ]))
  expect_true(all(is.na(fitted(fit)[data$worker <= 3])))
  expect_true(is.na(absorbed_effects(fit)$firm[["2"]]))
})

test_that("the matrix form and several responses agree with the formula", {
  expected <- sketch_lm(y ~ x + z, panel, absorb = ~ worker + firm, vcov = ~year)
  factors <- panel[c("worker", "firm")]
  x <- as.matrix(panel[c("x", "z")])
  for (form in list(x, Matrix::Matrix(x, sparse = TRUE))) {
    fit <- sketch_lm(form, panel$y, absorb = factors, vcov = data.frame(firm = panel$year))
    expect_same_fit(fit, expected)
    expect_equal(predict(fit, x, absorb = factors), fitted(expected))
  }
  expect_error(predict(fit, x), "`absorb` must give", class = "sketchfit_error_newdata")

  both <- sketch_lm(cbind(count, y) ~ x + z, panel, absorb = ~ worker + firm)
  expect_equal(coef(both)[, "y"], coef(expected))
  expect_equal(predict(both, panel), fitted(both))
  expect_equal(absorbed_effects(both)$firm[, "y"], absorbed_effects(expected)$firm)
  expect_equal(summary(both)[[2]]$within.r.squared, summary(expected)$within.r.squared)
})

test_that("the effects are lm()'s, and add up to the fit in every component", {
  fit <- sketch_lm(y ~ x, panel, absorb = ~ year + worker + firm)
  full <- lm(y ~ 0 + factor(year) + factor(worker) + factor(firm) + x, panel)
  effects <- expect_no_warning(absorbed_effects(fit))
  expect_named(effects$worker, as.character(1:60))
  expect_equal(
    unname(c(effects$year, effects$worker[-1], effects$firm[-1], coef(fit))), unname(coef(full)),
    tolerance = 1e-7
  )

  data <- worker_panel(40, 25, 3, moves = 0.1, reach = 1)
  fit <- sketch_lm(y ~ x, data, absorb = ~ worker + firm)
  # Two workers are in one set if a chain of shared firms links them.
  linked <- tcrossprod(table(data$worker, data$firm)) > 0
  for (round in 1:6) linked <- linked %*% linked > 0
  sets <- paste0("Connected\\ssets:\\s", nrow(unique(linked)), "\\sof\\sworker\\swith\\sfirm")
  expect_warning(effects <- absorbed_effects(fit), sets, class = "sketchfit_warning_estimability")
  expect_output(print(fit), sets)
  on_chunks <- sketch_glm(y ~ x, gaussian, parts_of(data, c(50, 70)), absorb = ~ worker + firm)
  expect_output(print(summary(on_chunks)), sets)
  sums <- effects$worker[as.character(data$worker)] + effects$firm[as.character(data$firm)]
  expect_equal(unname(sums + coef(fit) * data$x), unname(fitted(fit)))
  expect_equal(sum(effects$firm == 0), fit$absorbed$counts[1, 2])
  every_firm <- data.frame(worker = 1, firm = unique(data$firm), x = 0)
  expect_warning(predicted <- predict(fit, every_firm), "nothing links")
  expect_true(anyNA(predicted) && !all(is.na(predicted)))
})

test_that("summaries, predictions and other packages' methods work", {
  fit <- sketch_lm(y ~ x + z, panel, weights = w, absorb = ~ worker + firm:year)
  full <- lm(with_indicators(y ~ x + z, ~ worker + firm:year), panel, weights = w)
  bare <- lm(with_indicators(y ~ 1, ~ worker + firm:year), panel, weights = w)
  shares <- c("r.squared", "adj.r.squared", "sigma")
  expect_equal(summary(fit)[shares], summary(full)[shares])
  expect_equal(summary(fit)$within.r.squared, 1 - deviance(full) / deviance(bare))
  expect_equal(summary(fit)$fstatistic[["value"]], anova(bare, full)$F[2])
  expect_equal(residuals(fit, "pearson"), residuals(full, "pearson"), tolerance = 1e-7)
  expect_equal(confint(fit), confint(full)[c("x", "z"), ])
  expect_output(print(summary(fit)), "worker \\(60 levels\\).*within")

  new <- transform(panel[1:4, ], worker = c(as.character(worker[1:3]), NA))
  expect_equal(unname(predict(fit, new)), c(unname(fitted(fit)[1:3]), NA))
  expect_length(predict(fit, new[0, ]), 0)
  expect_length(predict(fit, transform(new, x = c(NA, 1:3)), na.action = na.omit), 3)
  expect_error(
    predict(fit, transform(new, firm = 77, year = 2)), "`firm:year`.*\"77:2\"",
    class = "sketchfit_error_new_level"
  )
  expect_error(predict(fit, new[c("x", "z")]), class = "sketchfit_error_newdata")

  skip_if_not_installed("broom")
  skip_if_not_installed("lmtest")
  expect_equal(lmtest::coeftest(fit)[, ], lmtest::coeftest(full)[c("x", "z"), ])
  expect_equal(broom::tidy(fit)$std.error, unname(sqrt(diag(vcov(fit)))))
  expect_equal(as.list(broom::glance(fit)[shares]), summary(full)[shares])
  expect_equal(broom::augment(fit)$.resid, unname(residuals(fit)))
})

test_that("a fit notices changes to its groups", {
  data <- transform(panel, name = paste0("w", worker))
  fit <- sketch_lm(y ~ x, data, absorb = ~name, vcov = ~firm)
  expect_equal(nrow(model.frame(fit)), nrow(data))
  original <- data
  for (column in c("name", "firm")) {
    data <- original
    data[[column]] <- rev(data[[column]])
    expect_error(model.frame(fit), "changed", class = "sketchfit_error_unavailable")
  }
})

test_that("a part that gains a level or a cluster between passes is said to have changed", {
  for (column in c("worker", "year", "firm")) {
    for (fitter in c(sketch_lm, sketch_glm)) {
      reads <- 0
      source <- chunks(1:2, function(part) {
        reads <<- reads + 1
        if (reads > 2) panel[7, column] <- 999
        panel
      })
      expect_error(
        fitter(y ~ x, data = source, absorb = ~ worker + year, vcov = ~firm), "changed between",
        class = "sketchfit_error_changed"
      )
    }
  }
})

test_that("what cannot be right is refused by name", {
  refused <- function(pattern, ...) {
    expect_error(sketch_lm(y ~ x, panel, ...), pattern, class = "sketchfit_error")
  }
  for (bad in list(y ~ firm, ~1, ~ firm[x], ~ firm | x, ~., "firm", panel["firm"])) {
    refused("absorb", absorb = bad)
  }
  refused("nowhere", absorb = ~nowhere)
  refused("must be a vector", absorb = ~ cbind(firm, year))
  refused("too long to tell apart", absorb = ~ I(firm + 2^53))
  refused("HC3", absorb = ~firm, vcov = "HC3")
  refused("exact", absorb = ~firm, solver = "sketch")
  expect_error(sketch_lm(y ~ x | firm, panel), "absorb = ~firm", class = "sketchfit_error_formula")
  expect_error(sketch_lm(panel$x, panel$y, absorb = ~firm), "data frames")
  short <- panel$firm[-1]
  expect_error(sketch_lm(panel$x, panel$y, absorb = short), class = "sketchfit_error_length")
  expect_error(sketch_lm(y ~ I(1 / (year - 1)), panel, absorb = ~ firm + worker), "infinite value")
  expect_error(sketch_lm(y ~ I(x / 1e170), panel, absorb = ~firm), "so small")

  fit <- sketch_lm(y ~ x, panel, absorb = ~firm)
  expect_error(predict(fit, panel, se.fit = TRUE), "absorb", class = "sketchfit_error_unavailable")
  expect_error(predict(fit, interval = "prediction"), "absorb")
  expect_error(sketch_append(fit, panel), "absorb", class = "sketchfit_error_unavailable")
  plain <- sketch_lm(y ~ x, panel)
  expect_error(absorbed_effects(plain), "`absorb`", class = "sketchfit_error_type")
  fit$absorbed$factors$firm$effects <- 1
  expect_error(predict(fit, panel), class = "sketchfit_error_damaged")
})

test_that("methods that need the whole model are refused by name", {
  methods <- c(
    alias, dummy.coef, effects, hatvalues, rstandard, cooks.distance, dfbetas, qr,
    model.matrix, as_lm, function(fit) add1(fit, ~ . + z), function(fit) residuals(fit, "partial")
  )
  for (fitter in c(sketch_lm, sketch_glm)) {
    fit <- fitter(y ~ x, data = panel, absorb = ~firm)
    for (method in methods) {
      expect_error(method(fit), "`absorb`", class = "sketchfit_error_unavailable")
    }
  }
  expect_error(confint(fit, method = "profile"), "`absorb`", class = "sketchfit_error_unavailable")
})

test_that("a factor too large for the workspace is refused with its name", {
  data <- data.frame(y = rep(0:1, 3e4), x = 1:6e4, customer = factor(rep(1:3e4, 2)))
  for (fitter in c(sketch_lm, sketch_glm)) {
    expect_error(
      fitter(y ~ x + customer, data = data), "`customer`.*`absorb`",
      class = "sketchfit_error_memory"
    )
  }
})

test_that("results are those stored from fixest", {
  skip_if_not_installed("ggplot2")
  skip_if_not_installed("MASS")
  stored <- readRDS(test_path("fixtures", "fixest.rds"))
  cases <- fixest_cases()
  expect_named(stored, names(cases))
  for (name in names(cases)) {
    case <- Filter(Negate(is.null), cases[[name]])
    fit <- do.call(if (is.null(case$family)) sketch_lm else sketch_glm, case)
    found <- list(
      coefficients = coef(fit), vcov = vcov(fit), nobs = nobs(fit),
      within = summary(fit)$within.r.squared, deviance = unname(deviance(fit))
    )
    expect_equal(found, stored[[name]], tolerance = 1e-6, label = name)
  }
})
