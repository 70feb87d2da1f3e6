# Each field of `object` in turn is dropped, or replaced by something of the wrong type, length or
# size. Using the result must give an answer or one of the package's own errors, which are counted.
# Any other error fails the test, and a crash would end the test run.
count_refusals <- function(object, use) {
  damages <- list(
    function(x) NULL, function(x) "text", function(x) list(1), function(x) NA_real_, function(x) -1,
    function(x) utils::head(x, -1), function(x) if (is.numeric(x)) x + 1000L else x
  )
  outcomes <- outer(seq_along(object), seq_along(damages), Vectorize(function(field, damage) {
    edited <- unclass(object)
    edited[field] <- list(tryCatch(damages[[damage]](edited[[field]]), error = function(e) NULL))
    class(edited) <- class(object)
    outcome <- tryCatch(suppressWarnings(capture.output(use(edited))), error = identity)
    refused <- inherits(outcome, "sketchfit_error")
    if (inherits(outcome, "error") && !refused) {
      fail(paste0(
        "Damage ", damage, " to `", names(object)[field], "` gives an error that is not the ",
        "package's: ", conditionMessage(outcome)
      ))
    }
    refused
  }))
  setNames(rowSums(outcomes), names(object))
}

test_that("a damaged operator is refused", {
  x <- normal_matrix(50, 3)
  for (method in c("sparse_sign", "gaussian", "orthogonal", "srht", "less", "uniform")) {
    operator <- sketch_operator(x, 10, method, seed = 1)
    refusals <- count_refusals(operator, function(edited) {
      apply_sketch(edited, apply_sketch(edited, x), transpose = TRUE)
    })
    expect_gte(min(refusals[c("method", "size", "n", "key", "format_version")]), 5, label = method)
  }
  for (field in c("row", "target")) {
    for (value in list(0L, 51L, NA_integer_, 1.5)) {
      edited <- operator
      edited$entries[[field]][2] <- value
      expect_cause(apply_sketch(edited, x), "damaged")
    }
  }
})

test_that("a damaged fit is refused", {
  data <- regression_data(300)
  for (method in c("sparse_sign", "uniform")) {
    fit <- sketch_lm(y ~ x + f, data, size = 100, method = method, seed = 1)
    refusals <- count_refusals(fit, function(edited) {
      print(summary(edited))
      predict(edited, data[1:3, ], se.fit = TRUE)
      sketch_boot(edited, reps = 2)
    })
    expect_gte(min(refusals[c("coefficients", "cov.unscaled", "sums")]), 5)
  }
  expect_cause(summary(replace(fit, "nobs", NULL)), "damaged", "`nobs`")
  fit$coefficients <- fit$coefficients[-1]
  expect_cause(predict(fit, data), "damaged", "`cov.unscaled`")
})

test_that("a damaged sparse matrix is refused", {
  x <- as_sparse(patchy_matrix(30, 4))
  damage <- function(slot, change) {
    methods::slot(x, slot, check = FALSE) <- change(methods::slot(x, slot))
    x
  }
  for (damaged in list(
    damage("i", rev), damage("i", function(i) i + 29L), damage("i", function(i) i - 30L),
    damage("p", rev), damage("p", function(p) replace(p, 2, 1000000L)),
    damage("x", function(x) x[-1]),
    damage("Dim", function(dim) dim + 1L), damage("Dim", function(dim) c(2L, 4L))
  )) {
    expect_cause(sketch(damaged, 5), "damaged")
    expect_cause(leverage_scores(damaged), "damaged")
  }
})
