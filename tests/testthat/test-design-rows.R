test_that("incomplete rows are dropped as na.omit() and na.exclude() drop them", {
  frame <- data.frame(
    real = c(1, NA, NaN, Inf, 5, 6, 7, 8, 9), whole = c(1:4, NA, 6:9), flag = c(rep(TRUE, 8), NA),
    text = c(letters[1:5], NA, "NA", "", "i"), level = factor(c(1:6, NA, 8:9)),
    day = as.Date("2024-01-01") + 1:9, wait = as.difftime(1:9, units = "mins")
  )
  odd <- frame
  odd$columns <- cbind(c(NA, 2:9), 1:9)
  odd$labelled <- structure(1:9, label = "a note")
  named <- `rownames<-`(frame, LETTERS[1:9])
  for (data in list(frame, odd, named, frame[9:1, ], frame[2:3, ], frame[c("flag", "day")])) {
    for (action in c(na.omit, na.exclude)) {
      expect_identical(
        attributes(apply_na_action(data, action))[c("row.names", "na.action")],
        attributes(action(data))[c("row.names", "na.action")]
      )
      expect_identical(c(apply_na_action(data, action)), c(action(data)))
    }
  }
})

test_that("text becomes the factor that factor() makes, whatever its encoding", {
  accented <- c("caf\u00e9", iconv("caf\u00e9", "UTF-8", "latin1"))
  many <- as.character(withr::with_seed(1, sample(5000, 20000, TRUE)))
  for (text in list(c(accented, "b", NA, "B", "", "NA"), c(first = "x", second = "a"), many)) {
    expect_identical(factor_of_text(text), factor(text))
  }
})

test_that("unused levels go as in droplevels()", {
  factors <- list(
    factor(c("c", NA, "a"), letters[1:4]), ordered(c(3, 1), 3:0), addNA(factor(c(2, NA), 1:2))
  )
  for (x in factors) expect_identical(without_unused_levels(x), droplevels(x))
})
