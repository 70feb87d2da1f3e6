# The random data, formulas and families of the sweep; see helper-sweep.R.

one_of <- function(..., prob = NULL) list(...)[[sample.int(...length(), 1, prob = prob)]]

chance <- function(p) runif(1) < p

power_of_ten <- function(from, to) 10^round(runif(1, from, to))

# Where the deviance is convex in the coefficients, every optimum is the same one.
convex_families <- alist(
  gaussian(), binomial(), binomial(), binomial("probit"), binomial("cloglog"), binomial("log"),
  quasibinomial(), poisson(), poisson(), poisson("identity"), poisson("sqrt"), quasipoisson(),
  Gamma(), Gamma("log"), Gamma("log"), inverse.gaussian(), inverse.gaussian("inverse"),
  quasi("log", "mu"), quasi("logit", "mu(1-mu)"), MASS::negative.binomial(2)
)
other_families <- alist(
  gaussian("log"), gaussian("inverse"), binomial("cauchit"), Gamma("identity"),
  inverse.gaussian("log"), inverse.gaussian("identity"), quasi("log", "mu^2"),
  quasi("sqrt", "constant"), quasi(power(1 / 3), "mu")
)

# The call of a family for which `wanted` holds.
draw_family <- function(wanted = is.list) {
  repeat {
    call <- sample(c(convex_families, other_families), 1)[[1]]
    if (wanted(eval(call))) {
      return(call)
    }
  }
}

# The variance function, by the names of quasi().
variance_of <- function(family) {
  family$varfun %||% switch(sub("^quasi", "", family$family),
    gaussian = "constant", binomial = "mu(1-mu)", Gamma = "mu^2", inverse.gaussian = "mu^3", "mu"
  )
}

is_share <- function(family) variance_of(family) == "mu(1-mu)"

is_linear <- function(family) variance_of(family) == "constant" && family$link == "identity"

# Whether every linear predictor gives a valid mean.
is_unrestricted <- function(family) {
  is_linear(family) || family$link %in% c("logit", "probit", "cloglog", "cauchit") ||
    (family$link == "log" && !is_share(family))
}

draw_factor <- function(n, levels, prob = NULL) {
  factor(letters[sample(c(seq_len(levels), sample(levels, n - levels, TRUE, prob)))])
}

# Columns on a common scale. `rare` has a level of a few rows, and `twin` repeats `a`.
draw_predictors <- function(n) {
  x1 <- rnorm(n)
  a <- draw_factor(n, sample(2:4, 1))
  data.frame(
    x1, x2 = one_of(runif(n, -2, 2), rexp(n), rt(n, 3)), x3 = x1 * one_of(0, 1, 30) + rnorm(n),
    a, b = as.character(draw_factor(n, 3, 3:1)), grade = as.ordered(draw_factor(n, 3)),
    flag = draw_factor(n, 2, 2:1) == "b", twin = a,
    rare = factor(seq_len(n) %in% sample(n, one_of(1, 2, 4)), labels = c("usual", "odd"))
  )
}

draw_terms <- function(most = 4) {
  terms <- c(
    x1 = 6, x2 = 4, x3 = 3, a = 5, b = 3, grade = 1, flag = 2, rare = 2, twin = 0.5, "x1:a" = 1,
    "x2 * flag" = 1, "a * b" = 0.7, "a:flag" = 0.5, "x1:x2" = 1, "poly(x3, 2)" = 1.5,
    "I(x1 + 2 * x2)" = 1
  )
  sample(names(terms), sample(most, 1), prob = terms)
}

draw_signal <- function(data) {
  effects <- lapply(data, function(column) {
    slopes <- rnorm(nrow(data))
    if (is.double(column)) 2 * slopes[1] * tanh(column / sd(column) / 2) else slopes[factor(column)]
  })
  drop(scale(Reduce(`+`, effects)))
}

# The means, and the size of a linear predictor. The rows marked `odd` are far from the rest.
draw_means <- function(family, signal, odd) {
  level <- switch(variance_of(family),
    "mu(1-mu)" = one_of(0.5, 0.3, 0.1), mu = one_of(0.5, 3, 3, 100, 1e5),
    one_of(1, 5000, power_of_ten(-6, 6))
  )
  centre <- family$linkfun(level)
  if (is_linear(family)) {
    list(mu = level * (signal + one_of(0, 3, 1e4)), noise = level, unit = level)
  } else if (is_unrestricted(family)) {
    far <- odd * one_of(7, 7, -4)
    mu <- family$linkinv(centre + one_of(0.3, 1, 2) * signal + far)
    list(mu = mu, noise = mu / 5, unit = 1)
  } else {
    mu <- family$linkinv(centre * (1 + 0.6 * tanh(signal / 2)))
    list(mu = mu, noise = mu / 5, unit = abs(centre) / 20)
  }
}

draw_response <- function(family, means, trials) {
  mu <- means$mu
  n <- length(mu)
  switch(variance_of(family),
    constant = mu + means$noise * if (is_linear(family)) rt(n, 5) else runif(n, -2, 2),
    "mu(1-mu)" = rbinom(n, trials, mu),
    mu = rpois(n, mu * if (chance(0.3)) rgamma(n, 2, 2) else 1),
    mu * one_of(rgamma(n, 2, 2), rgamma(n, 10, 10))
  )
}

draw_weights <- function(n, whole) {
  weights <- if (whole) {
    sample(one_of(3, 1000), n, TRUE)
  } else {
    one_of(runif(n, 0.5, 2), 10^runif(n, -3, 3), runif(n, 0.5, 2) * power_of_ten(-8, 8))
  }
  weights * (runif(n) >= one_of(0, 0.1))
}

# Other units and origins for the numeric columns, and perhaps some missing values.
roughened <- function(data) {
  for (name in c("x1", "x2", "x3")) {
    if (chance(0.2)) data[[name]] <- (data[[name]] + one_of(0, 10, 1000)) * power_of_ten(-6, 6)
  }
  for (name in intersect(c("x1", "b", "y", "w", "f1"), names(data))) {
    if (chance(0.06)) data[[name]][sample(nrow(data), 2)] <- NA
  }
  data
}

# Factors to absorb. The second is crossed with the first, holds it nested, or is linked to it in
# two separate sets.
draw_panel <- function(n) {
  f1 <- sample(max(n %/% one_of(4, 10, 25), 2), n, TRUE)
  f2 <- one_of(sample(4, n, TRUE), f1 %/% 2, 3 * (f1 %% 2) + sample(3, n, TRUE))
  data.frame(f1, f2 = paste0("p", f2), f3 = draw_factor(n, 3))
}
