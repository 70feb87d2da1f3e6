# Stores what fixest gives for the models of fixest_cases(), so that the tests need not install it.
# Run from the package's root. Singletons are kept, and the small-sample factors are set to those in
# ?robust_errors.
source("tests/testthat/helper-absorb.R")

fixest_result <- function(case) {
  absorb <- chartr(":", "^", deparse1(case$absorb[[2]]))
  arguments <- list(
    as.formula(paste(deparse1(case$formula), "|", absorb)),
    data = case$data, weights = eval(case$weights, case$data), fixef.tol = 1e-10, notes = FALSE
  )
  is_glm <- !is.null(case$family)
  fit <- if (is_glm) {
    settings <- list(family = case$family, glm.tol = 1e-12, fixef.rm = "infinite_coef")
    do.call(fixest::feglm, c(arguments, settings))
  } else {
    do.call(fixest::feols, c(arguments, fixef.rm = "none"))
  }
  type <- case$vcov
  if (is.character(type)) type <- if (type == "classical") "iid" else "hetero"
  # Under clusters K.exact still counts a nested factor, which fixest's default does not.
  factors <- fixest::ssc(K.adj = !is_glm, G.df = "conventional", K.exact = is.character(type))
  list(
    coefficients = coef(fit), vcov = vcov(fit, type, ssc = factors)[, , drop = FALSE],
    nobs = nobs(fit), within = if (!is_glm) fixest::r2(fit, "wr2")[[1]], deviance = deviance(fit)
  )
}

results <- lapply(fixest_cases(), fixest_result)
attr(results, "version") <- format(packageVersion("fixest"))
saveRDS(results, "tests/testthat/fixtures/fixest.rds", version = 2)
