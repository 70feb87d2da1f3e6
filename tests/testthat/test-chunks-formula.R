sales <- within(sales_data(), {
  shop[600] <- "airport"
  grade <- ordered(k %% 3, 2:0)
  kind <- factor(ifelse(x > 0, "up", "down"), c("up", "unused", "down"))
  day <- as.Date("2024-01-01") + k
  `a b` <- z^2
})

expect_as_lm <- function(formula, data = sales, lengths = c(7, 0, 592, 1), ...) {
  fit <- sketch_lm(formula, parts_of(data, lengths), method = "none", ...)
  expected <- lm(formula, data, ...)
  expect_same_fit(fit, expected, 1e-7)
  # summary.lm() counts an offset as explained.
  if (is.null(expected$offset)) expect_equal(summary(fit)$r.squared, summary(expected)$r.squared)
  expect_equal(suppressWarnings(predict(fit, data)), suppressWarnings(predict(expected, data)))
}

test_that("levels and bases are those of lm() on all rows", {
  degree <- 3
  halve <- function(x) x / 2
  for (formula in c(
    y ~ 1, y ~ shop, y ~ 0 + kind * grade, y ~ factor(k), y ~ day + `a b`, y ~ . - k - w,
    y ~ poly(z, degree) * kind, y ~ splines::ns(z, 4) + splines::bs(x, 5), scale(y) ~ scale(x),
    y ~ scale(z, center = FALSE) + scale(x, center = 1), y ~ poly(x, z, degree = 2),
    y ~ halve(x) + offset(z),
    y ~ relevel(factor(shop), "airport"), y ~ interaction(kind, grade), y ~ C(grade, contr.sum),
    y ~ cut(z, c(-9, 0, 3, 9)), y ~ x + I(2 * x), y ~ paste(kind, k > 9), y ~ poly(k, 9)
  )) {
    expect_as_lm(formula)
  }
  expect_as_lm(y ~ shop + grade, contrasts = list(shop = "contr.sum", grade = contr.helmert))
  expect_as_lm(y ~ poly(k, 4) + shop, sales[order(sales$k), ])
})

test_that("so are those of random formulas and splits", {
  variables <- c("x", "log(z)", "kind", "grade", "I(k > 9)", "poly(z, 2)", "scale(k)")
  withr::local_seed(3)
  for (case in 1:15) {
    terms <- replicate(sample(3, 1), paste(sample(variables, sample(2, 1)), collapse = ":"))
    formula <- reformulate(terms, "y", intercept = runif(1) < 0.7)
    expect_as_lm(formula, lengths = diff(sort(c(0, 600, sample(600, 3)))))
  }
})

test_that("weights, offsets, subsets and missing values act on each chunk", {
  data <- within(sales, {
    x[c(1:7, 300, 600)] <- NA
    w[10:20] <- 0
  })
  source <- parts_of(data, c(7, 592, 1))
  limit <- 8
  fit <- sketch_lm(
    y ~ x + shop + scale(z), source, z < limit, w, na.exclude, k / 9, method = "none"
  )
  expected <- lm(y ~ x + shop + scale(z), data, z < limit, w, na.exclude, offset = k / 9)
  expect_same_fit(fit, expected)
  expect_equal(as.double(logLik(fit)), as.double(logLik(expected)))
  expect_equal(fit$totals$omitted, length(expected$na.action))
  expect_as_lm(y ~ . - x, data[c("y", "x", "z")])
  expect_equal(
    coef(sketch_lm(cbind(y, z) ~ x, source, method = "none")), coef(lm(cbind(y, z) ~ x, data))
  )
})

test_that("beyond the sample, scale() is exact and other bases span the range", {
  data <- sales_data(130000)
  source <- parts_of(data, c(1e4, 12e4))
  formula <- y ~ scale(x) + poly(z, 3) + splines::bs(k, degree = 2)
  fit <- expect_no_warning(sketch_lm(formula, source, method = "none"))
  expected <- lm(formula, data)
  expect_equal(coef(fit)["scale(x)"], coef(expected)["scale(x)"])
  expect_equal(predict(fit, data[1:50, ]), predict(expected, data[1:50, ]))
})

test_that("a term that looks at other rows is refused", {
  source <- parts_of(sales, c(300, 300))
  outside <- runif(300)
  for (term in c(
    "I(x - mean(x))", "rank(x)", "cut(x, 3)", "cumsum(x)", "I(scale(x)^2)", "I(x / max(x))",
    "as.numeric(factor(shop))", "reorder(shop, -k)", "I(x > median(x))", "outside", "I(x * outside)"
  )) {
    expect_cause(
      suppressWarnings(sketch_lm(reformulate(term, "y"), source)), "not_by_row", label = term
    )
  }
  expect_cause(sketch_lm(y ~ x, source, weights = w / sum(w)), "not_by_row", "`weights`")
  expect_cause(sketch_lm(y ~ x, source, weights = outside), "not_by_row", "`weights`")
  expect_cause(sketch_lm(y ~ x, source, subset = 1:100), "not_by_row", "`subset`")
  expect_cause(sketch_lm(y ~ x, source, subset = which(x > 0)), "not_by_row", "`subset`")
  constant <- parts_of(transform(sales, year = rep(1:2, each = 300)), c(300, 300))
  expect_cause(sketch_lm(y ~ I(year - mean(year)), constant), "not_by_row", "part 2")
})

test_that("given levels set the reference, and refuse other values", {
  shops <- c("south", "north", "east", "airport")
  fit <- sketch_lm(y ~ shop + k, parts_of(sales, 600, levels = list(shop = shops)), method = "none")
  expect_same_fit(fit, lm(y ~ shop + k, transform(sales, shop = factor(shop, shops))))
  source <- parts_of(sales, c(599, 1), levels = list(shop = shops[1:3]))
  expect_cause(sketch_lm(y ~ shop, source), "new_level", "part 2 .*\"airport\"")
  expect_cause(
    sketch_lm(y ~ x, parts_of(sales, 600, levels = list(shp = shops))), "columns", "`shp`"
  )
  withr::local_options(sketchfit.max_memory = 1e5)
  expect_cause(sketch_lm(y ~ factor(x), parts_of(sales, 600)), "memory", "levels")
})

test_that("a warning that every chunk repeats is given once", {
  warnings <- capture_warnings(sketch_lm(y ~ log(x) + shop, parts_of(sales, c(200, 200, 200))))
  expect_length(warnings, 1)
})

test_that("summaries say how many incomplete rows the chunks had", {
  source <- chunks(split(airquality, airquality$Month), identity)
  expect_output(print(summary(sketch_lm(Ozone ~ Wind, source))), "37 observations deleted")
  fit <- sketch_glm(Ozone ~ Wind, poisson, source)
  expect_output(print(summary(fit)), "37 observations deleted")
})

test_that("matrix columns, and text that is a factor in some parts, give lm()'s fit", {
  data <- sales_data()
  data$pair <- cbind(a = data$x, b = data$z)
  source <- chunks(1:2, function(part) {
    rows <- data[300 * (part - 1) + 1:300, ]
    if (part == 2) rows$shop <- factor(rows$shop, c("south", "north", "east"))
    rows
  })
  formula <- y ~ I(2 * pair) + shop
  expect_same_fit(sketch_lm(formula, source, method = "none"), lm(formula, data))
})

test_that("levels may be given for a column of numbers", {
  data <- transform(sales_data(), k = 1e5 * (k %% 3))
  levels <- c(2e5, 0, 1e5)
  fit <- sketch_lm(y ~ k, parts_of(data, c(300, 300), levels = list(k = levels)), method = "none")
  expect_same_fit(fit, lm(y ~ k, transform(data, k = factor(k, levels))))
})

test_that("a column that changes its unit of time is an error", {
  source <- chunks(c("days", "hours"), function(unit) {
    data.frame(y = c(1, 3, 2), wait = as.difftime(1:3, units = unit))
  })
  expect_cause(sketch_lm(y ~ wait, source), "type", "difftime in hours here, but difftime in days")
})

test_that("contrasts that go with unused levels draw a warning, as from lm()", {
  data <- transform(sales_data(), shop = factor(shop, c("north", "south", "east", "west")))
  contrasts(data$shop) <- contr.sum(4)
  expect_warning(expected <- lm(y ~ shop, data), "contrasts dropped")
  for (source in list(data, parts_of(data, c(300, 300)))) {
    expect_warning(
      fit <- sketch_lm(y ~ shop, source, method = "none"),
      class = "sketchfit_warning_contrasts"
    )
    expect_same_fit(fit, expected)
  }
})

test_that("what needs all rows is refused for chunks", {
  source <- parts_of(sales_data(), c(300, 300))
  expect_cause(sketch_lm(y ~ x, source, subset = k), "not_by_row", "must be a condition")
  expect_cause(model.frame(sketch_lm(y ~ x, source)), "unavailable", "chunks")
  expect_cause(sketch_ridge(y ~ x + z, source, criterion = "loocv"), "stream")
  expect_cause(fitted(sketch_ridge(y ~ x + z, source, lambda = 1)), "unavailable")
})

test_that("a basis is found for large values, and for a difference of columns", {
  data <- transform(sales_data(), big = 1e17 + 1e12 * x)
  for (formula in c(y ~ scale(big), y ~ poly(big, 2), y ~ scale(x - z) + scale(nchar(shop)))) {
    fit <- sketch_lm(formula, parts_of(data, c(200, 400)), method = "none")
    expect_same_fit(fit, lm(formula, data), 1e-6)
  }
})

test_that("parts may store an identifier as integers and as doubles", {
  data <- transform(sales_data(), id = c(7L, 100000L, 200000L)[k %% 3 + 1])
  halves <- list(data[1:300, ], transform(data[301:600, ], id = as.double(id)))
  for (parts in list(halves, rev(halves))) {
    source <- chunks(parts, identity)
    for (formula in c(y ~ x + factor(id), y ~ interaction(id, shop), y ~ as.character(id))) {
      fit <- sketch_lm(formula, source, method = "none")
      expected <- lm(formula, data)
      expect_equal(df.residual(fit), df.residual(expected))
      for (part in parts) expect_equal(predict(fit, part), fitted(expected)[rownames(part)])
    }
    fit <- sketch_lm(y ~ x, source, absorb = ~id)
    expect_equal(coef(fit), coef(lm(y ~ x + factor(id), data))["x"])
  }
})
