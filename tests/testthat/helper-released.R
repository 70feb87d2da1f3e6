# Small fits of each kind that a release added, and what a user would ask of them. The tools
# freeze-results.R and freeze-format.R store what the release gave; test-seeded.R fits them again,
# and test-formats.R opens the saved fits. A later release adds an entry to `released_calls`, and a
# new class one to `questions`. Entries of past releases, and their data, never change.

released_data <- function() {
  withr::with_seed(1, {
    n <- 120
    panel <- data.frame(
      worker = rep(1:15, each = 8), year = rep(2001:2008, 15), firm = sample(letters[1:6], n, TRUE),
      g = gl(3, 1, n, c("u", "v", "w")), x = rnorm(n), z = runif(n), w = runif(n, 0.5, 2),
      o = runif(n) / 2, tag = paste0("t", sample(40, n, TRUE, 1 / 1:40))
    )
    signal <- with(panel, x / 2 - z + (g == "v") / 2 + rnorm(15)[worker] / 2 + (year - 2004) / 10)
    panel$y <- signal + rnorm(n)
    panel$count <- rpois(n, exp(signal + 1))
    panel$event <- rbinom(n, 1, plogis(signal))
    panel$wins <- rbinom(n, 6, plogis(signal))
    panel$cost <- rgamma(n, 4) * exp(signal / 2)
    panel$rare <- panel$count * (panel$worker > 2) # two workers have only zeros
    panel$some <- panel$w * (seq_len(n) %% 10 != 0)
    panel$gappy <- replace(panel$z, c(20, 77), NA)
    panel$age <- panel$worker %% 4 # is explained by `worker`
    panel$site <- paste0(panel$firm, panel$worker > 7) # links the workers in two sets
    wide <- matrix(rnorm(40 * 60), 40, dimnames = list(NULL, paste0("v", 1:60)))
    list(panel = panel, wide = wide, wide_y = rpois(40, exp(1 + rowSums(wide[, 1:5]) / 4)))
  })
}

# Where the calls are evaluated. A saved fit keeps it, as its formula's environment.
released_scope <- function() {
  scope <- list2env(released_data(), parent = globalenv())
  eval(str2lang("parts <- sketchfit::chunks(split(panel, gl(3, 40)), identity)"), scope)
  scope
}

released_calls <- list(f54ef1f = alist(
  exact = sketch_lm(y ~ poly(x, 2) + z * g, panel, solver = "exact"),
  exact_weighted = sketch_lm(
    y ~ x + I(2 * x) + gappy + offset(o), panel,
    weights = some, na.action = na.exclude, solver = "exact"
  ),
  exact_responses = sketch_lm(cbind(y, cost) ~ x + g, panel, solver = "exact"),
  exact_chunks = sketch_lm(y ~ x + z * g, parts, solver = "exact"),

  hc0 = sketch_lm(y ~ x + g, panel, vcov = "HC0"),
  hc1 = sketch_lm(y ~ x + g, panel, weights = some, vcov = "HC1"),
  hc2 = sketch_glm(event ~ x + g, binomial, panel, vcov = "HC2"),
  hc3 = sketch_lm(y ~ x + g, parts, weights = w, vcov = "HC3"),
  one_way = sketch_lm(y ~ x + g, panel, vcov = ~worker),
  two_ways = sketch_lm(y ~ x + z, panel, vcov = ~ worker + year),
  one_way_glm = sketch_glm(count ~ x + g, poisson, parts, vcov = ~worker),
  two_ways_glm = sketch_glm(cost ~ x + z, Gamma("log"), panel, vcov = ~ worker + year),

  absorb_one = sketch_lm(y ~ x + age + g, panel, absorb = ~worker),
  absorb_three = sketch_lm(
    y ~ x + gappy + offset(o), panel,
    weights = some, absorb = ~ worker + year + firm, vcov = "HC1"
  ),
  absorb_cells = sketch_lm(y ~ x + z, panel, absorb = ~ worker + g:year, vcov = ~worker),
  absorb_sets = sketch_lm(y ~ x + z, panel, absorb = ~ worker + site),
  absorb_chunks = sketch_lm(y ~ x + z, parts, weights = w, absorb = ~ worker + year, vcov = ~firm),
  absorb_poisson = sketch_glm(count ~ x + z + offset(o), poisson, panel, absorb = ~ worker + year),
  absorb_dropped = sketch_glm(rare ~ x + z, poisson, panel, absorb = ~ worker + year, vcov = ~firm),
  absorb_logit = sketch_glm(event ~ x + z, binomial, panel, absorb = ~ worker + g),
  absorb_probit = sketch_glm(
    cbind(wins, 6 - wins) ~ x + z, binomial("probit"), panel,
    absorb = ~worker, vcov = "HC0"
  ),
  absorb_gamma = sketch_glm(
    cost ~ x + age, Gamma("log"), panel,
    weights = some, absorb = ~ worker + firm
  ),
  absorb_gaussian = sketch_glm(y ~ x + z, gaussian, panel, absorb = ~ worker + year),
  absorb_glm_chunks = sketch_glm(
    rare ~ x + z + offset(o), quasipoisson, parts,
    weights = w, absorb = ~ worker + year, vcov = ~worker
  ),

  hashed = sketch_glm(
    count ~ x + hashed(tag, firm:g, z, size = 64), poisson, panel,
    lambda = 5, standardize = FALSE
  ),
  hashed_wide = sketch_glm(
    count ~ x + hashed(tag, factor(worker), size = 2^13, seed = 2), poisson, panel,
    lambda = NULL, standardize = FALSE, seed = 1
  ),
  hashed_chunks = sketch_glm(
    event ~ x + hashed(firm, g, size = 16), binomial, parts,
    lambda = 10^(-1:3), standardize = FALSE, seed = 1
  ),
  hashed_ridge = sketch_ridge(
    y ~ x + hashed(tag, firm, size = 32), panel,
    standardize = FALSE, seed = 1
  ),

  path = sketch_glm(event ~ x + z + g + firm, binomial, panel, lambda = NULL, seed = 1),
  path_grid = sketch_glm(
    cost ~ x + z + firm + offset(o), Gamma("log"), panel,
    weights = w, lambda = 10^seq(-1, 3, by = 0.5), seed = 1
  ),
  path_chunks = sketch_glm(count ~ x + z + g + firm, poisson, parts, lambda = NULL, seed = 1),
  path_probes = sketch_glm(count ~ x + tag, poisson, panel, lambda = NULL, probes = 16, seed = 1),
  path_iterative = sketch_glm(wide, wide_y, poisson, lambda = NULL, solver = "iterative", seed = 1),
  iterative = sketch_glm(wide, wide_y, poisson, lambda = 30, solver = "iterative", seed = 1),
  penalty_weights = sketch_glm(
    count ~ x + z + firm, poisson, panel,
    lambda = NULL, penalty = c(x = 0, z = 0.2), seed = 1
  ),
  penalty_matrix = sketch_glm(
    y ~ factor(year), gaussian, panel,
    lambda = 20, penalty = crossprod(diff(diag(7))), standardize = FALSE
  ),
  bounds = sketch_glm(event ~ x + z + g, binomial, panel, lower = 0, upper = c(x = 0.25)),
  bounds_path = sketch_glm(count ~ x + z + firm, poisson, panel, lambda = NULL, lower = 0, seed = 1)
))

released_calls$`after-f54ef1f` <- alist(
  auto_lm = sketch_lm(y ~ x + z * g, panel, method = "auto"),
  auto_ridge = sketch_ridge(wide, wide_y, method = "auto", seed = 1),
  absorb_ridge = sketch_glm(
    count ~ x + z + g, poisson, panel,
    absorb = ~ worker + year, lambda = 5
  ),
  absorb_path = sketch_glm(
    count ~ x + z + firm, poisson, panel,
    absorb = ~ worker + year, lambda = NULL, seed = 1
  ),
  absorb_bounds = sketch_glm(event ~ x + z, binomial, parts, absorb = ~worker, lower = 0),
  absorb_perfect = sketch_glm(
    count ~ x + I(count == 0 & z > 0.8), poisson, panel,
    absorb = ~ worker + year
  ),
  absorb_typed = sketch_lm(y ~ x, panel, absorb = ~ g:year + firm:g),
  hashed_labels = sketch_glm(
    count ~ hashed(factor(worker), cut(x, 4), tag, size = 64), poisson, panel,
    lambda = 5, standardize = FALSE
  )
)

# A later version may voice a doubt about the same numbers.
released_fits <- function(calls) {
  suppressWarnings(lapply(calls, eval, released_scope()), classes = "sketchfit_warning")
}

# By class; a fit is asked those of all its classes. `new` holds rows to predict, and `middle` is a
# penalty inside the fit's path. Counts of steps are left out, since a better solver changes them.
questions <- local({
  regression <- alist(
    coef = coef(fit), vcov = utils::head(vcov(fit), c(10, 10)), deviance = deviance(fit),
    table = coef(summary(fit)), nobs = nobs(fit), df = df.residual(fit), rank = fit$rank,
    fitted = utils::tail(fitted(fit), 12), residuals = utils::tail(residuals(fit), 12),
    predict = predict(fit, new), errors = predict(fit, new, se.fit = TRUE)$se.fit,
    aic = AIC(fit), robust = fit$robust[c("type", "clusters", "df")]
  )
  list(
    sketch_lm = c(regression, alist(
      confint = confint(fit), sigma = sigma(fit), r_squared = summary(fit)$r.squared
    )),
    sketch_glm = c(regression, alist(
      wald = confint.default(fit), response = predict(fit, new, type = "response"),
      fields = fit[c("null.deviance", "df.null", "dispersion", "lambda", "edf", "converged")]
    )),
    sketch_absorbed = alist(
      effects = absorbed_effects(fit), within = summary(fit)$within.r.squared
    ),
    sketch_glm_path = alist(
      path = fit$path, risk = fit$risk, solver = fit$solver, probes = fit$probes,
      coef_inside = coef(fit, lambda = middle), predict_inside = predict(fit, new, lambda = middle)
    ),
    sketch_ridge = alist(
      coef = coef(fit), predict = predict(fit, new), fields = fit[c("lambda", "df", "risk")]
    )
  )
})

# The answers of `fit` to the questions `asked`. By default, to all that it does not refuse.
answers_of <- function(fit, asked = NULL, data = released_data()) {
  known <- do.call(c, unname(questions[intersect(class(fit), names(questions))]))
  scope <- list(
    fit = fit, new = if (is.null(fit$terms)) data$wide[1:6, ] else data$panel[seq(21, 120, 17), ],
    middle = if (NROW(fit[["path"]]) > 1) sqrt(prod(fit$path$lambda[2:3]))
  )
  # Some fits have aliased columns, of which predict() warns.
  ask <- function(question) suppressWarnings(eval(question, scope), classes = "sketchfit_warning")
  if (!is.null(asked)) {
    return(lapply(known[asked], ask))
  }
  answers <- lapply(known, function(q) tryCatch(ask(q), sketchfit_error = function(error) NULL))
  Filter(Negate(is.null), answers)
}

# The classes of a fit and of its fields, with the columns of those that are tables.
layout_of <- function(fit) {
  kind <- function(field) {
    if (is.data.frame(field)) lapply(field, kind) else sub("integer", "numeric", class(field)[1])
  }
  fields <- lapply(Filter(Negate(is.null), unclass(fit)), kind)
  list(classes = as.list(setNames(nm = class(fit))), fields = fields)
}

# `present` without the named elements of lists and tables that `released` did not have yet.
as_released <- function(present, released) {
  if (!is.list(present) || !is.list(released) || is.null(names(released))) {
    return(present)
  }
  shared <- intersect(names(released), names(present))
  if (!identical(shared, names(present))) present <- present[shared]
  for (name in names(present)) present[name] <- list(as_released(present[[name]], released[[name]]))
  present
}

expect_as_released <- function(present, released, label, ...) {
  for (name in names(released)) {
    expect_equal(
      as_released(present[[name]], released[[name]]), released[[name]], ...,
      label = paste(label, name), expected.label = "the release's"
    )
  }
}
