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
