test_that("components are those of prcomp(), with shares of the total variance", {
  for (center in c(TRUE, FALSE)) {
    for (scale in c(TRUE, FALSE)) {
      pca <- sketch_prcomp(mtcars, 3, center = center, scale. = scale)
      exact <- prcomp(mtcars, center = center, scale. = scale, rank. = 3)
      signs <- sign(colSums(pca$rotation * exact$rotation))
      expect_equal(sweep(pca$rotation, 2, signs, "*"), exact$rotation)
      expect_equal(sweep(pca$x, 2, signs, "*"), exact$x)
      expect_equal(pca[c("center", "scale")], exact[c("center", "scale")])
      expect_equal(summary(pca)$importance, summary(exact)$importance[, 1:3])
    }
  }
})

test_that("sparse and wide data give the dense result", {
  x <- abs(patchy_matrix(150, 400))
  pca <- sketch_prcomp(as_sparse(x), 4, scale. = TRUE, solver = "krylov", seed = 1)
  expect_equal(pca$sdev, prcomp(x, scale. = TRUE)$sdev[1:4], tolerance = 1e-6)
  expect_equal(pca$total_variance, 400)
  expect_equal(predict(pca, as_sparse(x)), pca$x)
  expect_equal(scale(x) %*% pca$rotation, pca$x)
})

test_that("predict() matches columns by name", {
  pca <- sketch_prcomp(iris[1:4], 2, scale. = TRUE)
  expect_equal(predict(pca, iris[5:1]), predict(pca))
  expect_equal(predict(pca, as.matrix(iris[4:1])[7, , drop = FALSE]), pca$x[7, , drop = FALSE])
  expect_equal(predict(pca, iris), getS3method("predict", "prcomp")(pca, iris), ignore_attr = TRUE)
  gappy <- iris[1:2, ]
  gappy[1, 1] <- NA
  expect_equal(unname(is.na(predict(pca, gappy)[, 1])), c(TRUE, FALSE))
  expect_cause(predict(pca, iris[-2]), "argument", "Sepal.Width")
  expect_cause(predict(pca, matrix(0, 2, 3)), "length")
  expect_cause(predict(sketch_prcomp(mtcars, 2, retx = FALSE)), "argument", "retx")
  pca$center <- 1
  expect_cause(predict(pca, iris), "damaged")
})

test_that("a result prints and plots as a prcomp does", {
  pca <- sketch_prcomp(USArrests, 2, scale. = TRUE)
  expect_output(print(pca), "2 principal components of 4 variables, with 86.8%")
  expect_output(print(summary(pca)), "Cumulative Proportion +0.6201 0.8675")
  full <- prcomp(USArrests, scale. = TRUE, rank. = 2)
  signs <- sign(colSums(full$rotation * pca$rotation))
  full[c("rotation", "x")] <- lapply(full[c("rotation", "x")], sweep, 2, signs, "*")
  wanted <- drawn_panels(biplot(full))
  expect_identical(wanted[[1]]$marks[[1]]$text, rownames(USArrests))
  expect_draws(biplot(pca), wanted[[1]], wanted[[2]])
  variances <- eigen(cor(USArrests))$values[1:2]
  bars <- list(
    xlim = c(0.2, 2.4), ylim = c(-0.01, 1) * variances[1], log = "", titles = c("PCA", "Variances"),
    marks = list(list(from = c(0, 0), to = variances))
  )
  expect_draws(screeplot(pca, main = "PCA"), bars)
  expect_draws(plot(pca, main = "PCA"), bars)
  expect_output(print(sketch_prcomp(matrix(1, 5, 3), 1)), "0.0% of")
})

test_that("new rows are read in the units of the fit", {
  data <- data.frame(a = as.difftime(1:9, units = "hours"), b = c(2, 5, 1, 7, 3, 9, 4, 4, 8))
  in_minutes <- data.frame(b = data$b, a = as.difftime(60 * 1:9, units = "mins"))
  pca <- sketch_prcomp(data, 1)
  expect_equal(abs(c(predict(pca, in_minutes))), abs(prcomp(cbind(1:9, data$b))$x[, 1]))
})
