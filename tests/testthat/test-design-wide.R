wide_data <- function(n, p) as.data.frame(round(normal_matrix(n, p), 3))

test_that("long formulas get the terms that terms() gives them", {
  data <- wide_data(3, few_terms + 20)
  names(data)[c(2, 30)] <- c("a b", "if")
  long <- paste(term_labels(names(data)[-1]), collapse = " + ")
  for (text in c(
    "V1 ~ .", "log(V9) ~ . - 1", "V1 ~ . - V7 + log(V8) + V3:V4 + offset(V5)",
    "V1 ~ offset(V5) + .", "V1 ~ poly(V6, 2) + . + V1", "V1 ~ V3 + .:V4", "V1 ~ V3 - .",
    paste("V1 ~", long), paste("V1 ~ 0 + V3:V9 +", long, "- V12 + offset(V5)")
  )) {
    formula <- as.formula(text)
    ours <- formula_terms(formula, data)
    expected <- suppressWarnings(terms(formula, data = data))
    expect_identical(attributes(ours), attributes(expected), label = strtrim(text, 50))
    expect_identical(labels(terms(formula(ours))), labels(expected), label = strtrim(text, 50))
  }
})

test_that("a wide fit has lm()'s rows, bases and predictions", {
  data <- cbind(wide_data(700, few_terms + 5), g = gl(3, 1, 700))
  data$V20[4] <- NA
  rownames(data) <- paste0("r", 1:700)
  formula <- V1 ~ . - V2 - V3 + poly(V3, 2)
  expected <- lm(formula, data, subset = V4 > -2)
  fit <- sketch_lm(formula, data, subset = V4 > -2, method = "none")
  expect_same_fit(fit, expected, 1e-6)
  expect_equal(fitted(fit), fitted(expected), tolerance = 1e-6)
  expect_equal(model.matrix(fit), model.matrix(expected))
  streamed <- sketch_lm(formula, parts_of(data, c(300, 400)), subset = V4 > -2, method = "none")
  for (fit in list(fit, streamed)) {
    expect_equal(predict(fit, data[1:5, ]), predict(expected, data[1:5, ]), tolerance = 1e-6)
  }
})

test_that("a dot may stand for 20,000 columns, in memory and in a file", {
  skip_on_cran()
  skip_if_not_installed("data.table")
  data <- wide_data(12, 20000)
  path <- withr::local_tempfile()
  data.table::fwrite(data, path)
  fit <- function(...) sketch_ridge(..., lambda = 100, size = 50, seed = 1)
  expected <- fit(as.matrix(data[-1]), data$V1)
  expect_equal(coef(fit(V1 ~ ., chunks_csv(path, rows = 7))), coef(expected))
  in_memory <- fit(V1 ~ ., data)
  expect_equal(coef(in_memory), coef(expected))
  expect_equal(unname(predict(in_memory, data)), unname(predict(expected)))
})
