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

test_that("the saved fits of each later release give what they gave", {
  data <- released_data()
  for (release in names(released_calls)) {
    saved <- readRDS(test_path("fixtures", sprintf("format-%s.rds", release)))
    expect_named(saved$objects, names(released_calls[[release]]))
    for (case in names(saved$objects)) {
      fit <- saved$objects[[case]]
      released <- saved$results[[case]]
      expect_as_released(answers_of(fit, names(released), data), released, paste(release, case))
      expect_output(print(fit))
      expect_output(print(summary(fit)))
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

test_that("every function and method of each release is still there", {
  for (file in Sys.glob(test_path("fixtures", "namespace-*.txt"))) {
    for (entry in as.list(parse(file))) {
      if (entry[[1]] == "export") {
        missing <- setdiff(as.character(entry[[2]]), getNamespaceExports("sketchfit"))
        expect_identical(missing, character())
      } else if (is.name(entry[[2]])) {
        generic <- as.character(entry[[2]])
        method <- getS3method(generic, as.character(entry[[3]]), TRUE, asNamespace("sketchfit"))
        expect_true(is.function(method), label = deparse(entry))
      }
    }
  }
})
