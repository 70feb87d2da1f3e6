# The fits of a call to lm() or glm(), by that function as `theirs` and by this package as `ours`.
both_fits <- function(call, env = parent.frame()) {
  theirs <- ours <- call
  ours[[1]] <- as.name(paste0("sketch_", call[[1]]))
  if (call[[1]] == "glm") {
    theirs$control <- list(epsilon = 1e-13, maxit = 100)
    ours$tol <- 1e-16
  }
  list(ours = eval(ours, env), theirs = eval(theirs, env), label = deparse1(call))
}

# Expects `f` to give the same for both fits of each pair.
expect_same <- function(pairs, f, tolerance = 1e-5, ignore = "heading") {
  for (pair in pairs) {
    expect_equal(
      suppressWarnings(f(pair$ours)), suppressWarnings(f(pair$theirs)),
      tolerance = tolerance, ignore_attr = ignore, ignore_formula_env = TRUE,
      label = paste(deparse1(substitute(f)), "of", pair$label)
    )
  }
}

motors <- transform(
  datasets::mtcars,
  cyl = factor(cyl), gear = factor(gear), twice = 2 * wt, w = rep(c(1, 2, 0.5, 3), 8),
  some = replace(rep(1:2, 16), c(1, 9), 0), gappy = replace(qsec, c(3, 20), NA)
)

# Models with weights, offsets, aliases, empty cells, missing values and no intercept.
linear_pairs <- function() {
  lapply(alist(
    lm(mpg ~ wt + hp, motors),
    lm(mpg ~ cyl * wt + poly(hp, 2), motors, weights = w),
    lm(mpg ~ wt + twice + gear + gappy, motors, na.action = na.exclude),
    lm(mpg ~ cyl * gear + wt, motors),
    lm(mpg ~ 0 + cyl + gear + wt + offset(qsec / 10), motors, subset = hp < 300),
    lm(Employed ~ ., longley),
    lm(breaks ~ wool + tension, warpbreaks, contrasts = list(tension = "contr.sum"))
  ), both_fits, environment())
}

generalised_pairs <- function() {
  lapply(alist(
    glm(am ~ wt + hp, binomial, motors),
    glm(carb ~ cyl + wt + twice + offset(log(qsec)), poisson, motors),
    glm(breaks ~ wool * tension, quasipoisson, warpbreaks),
    glm(mpg ~ gear + gappy, Gamma("log"), motors, weights = w, na.action = na.exclude),
    glm(cbind(ncases, ncontrols) ~ agegp + alcgp, binomial, esoph),
    glm(mpg ~ wt + cyl, gaussian, motors)
  ), both_fits, environment())
}

quake_halves <- chunks(1:2, function(part) quakes[1:500 + 500 * (part - 1), ])

# Fits for which a method must allow for something, or refuse.
special_fits <- function() {
  list(
    sketched = sketch_lm(stations ~ mag + depth, quakes, size = 100, seed = 1),
    penalised = sketch_glm(stations ~ mag + depth, poisson, quakes, lambda = 10),
    chunked = sketch_lm(stations ~ mag + depth, quake_halves, method = "none"),
    robust = sketch_lm(stations ~ mag + depth, quakes, vcov = ~ round(lat)),
    absorbed = sketch_lm(stations ~ mag + depth, quakes, absorb = ~ round(lat))
  )
}
