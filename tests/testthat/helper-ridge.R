# Correlated columns with a decaying spectrum, and a response that they explain in part.
ridge_data <- function(n, p, noise = 1, seed = 1) {
  withr::with_seed(seed, {
    k <- min(p, 60)
    x <- matrix(rnorm(n * k), n) %*% (matrix(rnorm(k * p), k) / seq_len(k)^0.5)
    x <- x + matrix(rnorm(n * p, mean = 1), n)
    list(x = x, y = drop(x %*% rnorm(p, sd = p^-0.5)) + noise * rnorm(n))
  })
}

# A user's grid often has its best value at an end, which most tests do not care about.
ridge_quietly <- function(...) {
  suppressWarnings(sketch_ridge(...), classes = "sketchfit_warning_edge")
}

# The p by q sketch of a member.
member_matrix <- function(member) {
  t(as.matrix(structure(c(member$operator, format_version = 1L), class = "sketch_operator")))
}

# Ridge by the singular value decomposition, on the columns times each of `sketches`.
dense_ridge <- function(x, y, lambda, sketches = list(diag(ncol(x))), weights = rep(1, nrow(x)),
                        intercept = TRUE, standardize = TRUE) {
  share <- weights / sum(weights)
  center <- intercept * colSums(share * x)
  y_center <- intercept * sum(share * y)
  x <- sweep(x, 2, center)
  spread <- sqrt(colSums(share * x^2))
  scale <- ifelse(spread < 1e-12, 0, if (standardize) 1 / spread else 1)
  a <- sqrt(weights) * sweep(x, 2, scale, "*")
  b <- sqrt(weights) * (y - y_center)
  members <- lapply(sketches, function(s) {
    z <- svd(a %*% s)
    inverse <- ifelse(z$d > 1e-7 * z$d[1], 1 / (z$d^2 + lambda), 0)
    slopes <- drop(s %*% z$v %*% (z$d * inverse * crossprod(z$u, b)))
    hat <- drop(z$u^2 %*% (z$d^2 * inverse)) + intercept * share
    list(slopes = slopes, residuals = drop(b - a %*% slopes), hat = hat)
  })
  mean_of <- function(f) Reduce(`+`, lapply(members, f)) / length(members)
  gcv <- function(r, hat) sum(r^2) / sum(weights) / (1 - sum(hat) / sum(weights > 0))^2
  slopes <- scale * mean_of(function(m) m$slopes)
  hat <- mean_of(function(m) m$hat)
  list(
    coefficients = c(if (intercept) y_center - sum(center * slopes), slopes),
    df = sum(hat) - intercept, risk = gcv(mean_of(function(m) m$residuals), hat),
    risk_single = mean_of(function(m) gcv(m$residuals, m$hat)),
    loocv = sum(mean_of(function(m) m$residuals / (1 - m$hat))^2) / sum(weights)
  )
}

# Checks the coefficients at `lambda`, and the path there if it has such a row.
expect_dense_ridge <- function(fit, x, y, lambda = fit$lambda, ..., tolerance = 1e-7) {
  sketches <- if (fit$method == "none") list(diag(ncol(x))) else lapply(fit$members, member_matrix)
  exact <- dense_ridge(x, y, lambda, sketches, ...)
  expect_equal(unname(coef(fit, lambda)), unname(exact$coefficients), tolerance = tolerance)
  row <- fit$path[fit$path$lambda == lambda, ]
  if (nrow(row) == 1 && fit$solver == "direct") {
    columns <- if (fit$criterion == "gcv") c("df", "risk", "risk_single") else c("df", "loocv")
    actual <- row[sub("loocv", "risk", columns)]
    expect_equal(unname(unlist(actual)), unname(unlist(exact[columns])), tolerance = tolerance)
  }
}

# Exact GCV of unstandardised ridge at each mu.
exact_gcv <- function(x, y, mu) {
  x <- scale(x, scale = FALSE)
  y <- y - mean(y)
  smaller <- eigen(if (nrow(x) < ncol(x)) tcrossprod(x) else crossprod(x), symmetric = TRUE)
  kept <- smaller$values > 1e-12 * smaller$values[1]
  values <- smaller$values[kept]
  left <- smaller$vectors[, kept]
  if (nrow(x) >= ncol(x)) left <- x %*% sweep(left, 2, sqrt(values), "/")
  vapply(mu, function(m) {
    residuals <- y - left %*% (crossprod(left, y) * values / (values + m))
    mean(residuals^2) / (1 - (1 + sum(values / (values + m))) / length(y))^2
  }, 0)
}
