test_that("objects of every released format open whole, and mean the same", {
  for (version in seq_len(format_version)) {
    saved <- readRDS(test_path("fixtures", sprintf("format-%d.rds", version)))
    for (k in seq_along(saved$objects)) {
      object <- saved$objects[[k]]
      expect_equal(use_saved(object), saved$results[[k]], label = paste(class(object)[1], k))
      expect_output(print(object))
    }
  }
})

test_that("an object of a newer format is refused by name", {
  for (object in readRDS(test_path("fixtures", "format-1.rds"))$objects) {
    if (is.data.frame(object)) {
      attr(object, "format_version") <- format_version + 1L
    } else {
      object$format_version <- format_version + 1L
    }
    expect_cause(print(object), "format", paste(class(object)[1], "of format", format_version + 1))
  }
})

test_that("a choice keeps its abbreviation and its list when another is added", {
  solvers <- c("sketch", "precondition", "iterative", "sgd")
  fit <- sketch_lm(mpg ~ wt, mtcars, weights = hp, solver = solvers)
  expect_identical(residuals(fit, "p"), residuals(fit, "pearson"))
  expect_identical(predict(fit, mtcars, type = "t"), predict(fit, mtcars, type = "total"))
  logistic <- sketch_glm(am ~ wt, binomial, mtcars)
  expect_identical(residuals(logistic, "p"), residuals(logistic, "pearson"))
  expect_identical(anova(logistic, test = "C"), anova(logistic, test = "Chisq"))
  ridge <- sketch_ridge(mpg ~ ., mtcars, criterion = c("gcv", "loocv"))
  expect_identical(ridge$path, sketch_ridge(mpg ~ ., mtcars, criterion = "gcv")$path)
})
