test_that("seeded results are those of the first release", {
  released <- readRDS(test_path("fixtures", "seeded-712722f.rds"))
  present <- seeded_results()
  for (topic in names(released)) {
    for (case in names(released[[topic]])) {
      # Newton's method stops at a tolerance; the rest differ by rounding alone.
      expect_equal(
        present[[topic]][[case]], released[[topic]][[case]],
        tolerance = if (topic == "glm") 1e-5 else 1e-7, label = paste(topic, case)
      )
    }
  }
})

test_that("seeded results and fields are those of each later release", {
  data <- released_data()
  for (release in names(released_calls)) {
    released <- readRDS(test_path("fixtures", sprintf("seeded-%s.rds", release)))
    fits <- released_fits(released_calls[[release]])
    expect_named(fits, names(released))
    for (case in names(released)) {
      fit <- fits[[case]]
      answers <- released[[case]]$answers
      # A deviance within 1e-10 of its minimum fixes the estimates to about five digits.
      expect_as_released(
        answers_of(fit, names(answers), data), answers, paste(release, case),
        tolerance = if (inherits(fit, "sketch_glm")) 1e-4 else 1e-6
      )
      expect_as_released(layout_of(fit), released[[case]]$layout, paste(release, case))
    }
  }
})
