regions <- transform(quakes, layer = cut(depth, 3))
sketched <- sketch_lm(stations ~ mag + layer, regions, size = 100, seed = 1)
exact <- sketch_lm(stations ~ mag + layer, regions, solver = "exact")

# All that the user sees, on either stream.
shown <- function(result) {
  seen <- evaluate_promise(print(result))
  paste(c(seen$output, seen$messages), collapse = "\n")
}

test_that("other packages' results say that a fit is a sketch, and say nothing of a full fit", {
  for (package in c("broom", "car", "emmeans", "lmtest", "multcomp")) skip_if_not_installed(package)
  results <- alist(
    broom::tidy(fit), broom::glance(fit), broom::augment(fit), broom::tidy(fit)[2, 1:2],
    lmtest::coeftest(fit), lmtest::coefci(fit), lmtest::waldtest(fit, "mag"),
    car::Anova(fit), car::linearHypothesis(fit, "mag"), car::Confint(fit),
    car::deltaMethod(fit, "1 / mag"), multcomp::glht(fit, "mag = 0"),
    emmeans::emmeans(fit, "layer"), emmeans::emtrends(fit, "layer", "mag"),
    pairs(emmeans::emmeans(fit, "layer")), emmeans::joint_tests(fit)
  )
  for (call in results) {
    of <- function(fit) shown(eval(call))
    expect_match(of(sketched), "sketch of 100 rows from 1,000", label = deparse1(call))
    expect_false(grepl("Approximate", of(exact)), label = deparse1(call))
  }
  means <- suppressMessages(emmeans::emmeans(sketched, "layer"))
  expect_output(print(pairs(means)), "sketch of 100 rows from 1,000")
})

test_that("the note follows the kind of fit", {
  skip_if_not_installed("broom")
  note <- function(fit) attr(broom::tidy(fit), "approximation")
  expect_match(note(update(sketched, ensemble = 3)), "3 sketches of 100 rows from 1,000")
  ridge <- sketch_ridge(mpg ~ ., mtcars, size = 5, ensemble = 2, seed = 1)
  for (table in list(broom::tidy(ridge), broom::glance(ridge), broom::augment(ridge))) {
    expect_match(shown(table), "2 sketches of 5 columns from 10")
  }
  expect_null(note(update(ridge, refit = TRUE)))
  expect_null(note(sketch_ridge(mpg ~ ., mtcars, method = "none")))
  counts <- sketch_glm(stations ~ mag, poisson, quakes, size = 100, seed = 1)
  expect_null(note(counts))
  expect_match(note(suppressWarnings(update(counts, max_iter = 1))), "not converged")
})

test_that("the note changes nothing that code relies on", {
  for (package in c("broom", "car", "lmtest", "RSQLite")) skip_if_not_installed(package)
  for (result in c(lmtest::coeftest, car::Anova)) {
    expect_identical(class(result(sketched)), class(result(exact)))
  }
  expect_identical(broom::tidy(car::linearHypothesis(sketched, "mag"))$term, "mag")
  table <- broom::tidy(sketched)
  expect_s3_class(table, "tbl_df")
  expect_identical(dim(rbind(table, broom::tidy(exact))), c(8L, 5L))
  connection <- DBI::dbConnect(RSQLite::SQLite())
  withr::defer(DBI::dbDisconnect(connection))
  DBI::dbWriteTable(connection, "terms", table)
  expect_identical(DBI::dbReadTable(connection, "terms")$estimate, table$estimate)
})
