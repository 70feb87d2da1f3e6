# Stores objects of the installed package, and what they give, as a fixture for all later versions.
# Rscript tools/freeze-format.R RELEASE stores the fits that helper-released.R lists for a release.
# Without an argument it stores an object of each class, for a new format. It replaces no fixture.
library(sketchfit)
helpers <- new.env(parent = asNamespace("sketchfit"))
for (name in c("formats", "released")) {
  sys.source(sprintf("tests/testthat/helper-%s.R", name), helpers)
}
release <- commandArgs(TRUE)[1]
name <- if (is.na(release)) evalq(format_version, helpers) else release
path <- sprintf("tests/testthat/fixtures/format-%s.rds", name)
if (file.exists(path)) stop(path, " exists.")

if (!is.na(release)) {
  stopifnot(release %in% names(helpers$released_calls))
  fits <- helpers$released_fits(helpers$released_calls[[release]])
  saveRDS(list(objects = fits, results = lapply(fits, helpers$answers_of)), path, compress = "xz")
  quit()
}

set.seed(1)
x <- as.matrix(mtcars[-1])
y <- mtcars$mpg
methods <- evalq(names(.Call(ffi_methods)), helpers)
penalties <- 10^seq(-1, 4, by = 0.5)
small_ridge <- function(...) sketch_ridge(x, y, size = 6, ensemble = 2, lambda = penalties, ...)
formula <- mpg ~ poly(wt, 2) + factor(am)

objects <- c(
  lapply(methods, function(method) sketch_operator(x[, 1:3], 16, method, debias = TRUE)),
  list(
    sketch_method("less", nnz = 2, exact = TRUE),
    sketch_lm(formula, mtcars, size = 20, ensemble = 2),
    sketch_lm(formula, mtcars, size = 28, method = "leverage"),
    sketch_lm(formula, mtcars, size = 20, solver = "precondition"),
    sketch_lm(x, y, method = "none"),
    small_ridge(), small_ridge(method = "srht", refit = TRUE), small_ridge(solver = "iterative"),
    sketch_ridge(formula, mtcars, lambda = penalties),
    sketch_glm(carb ~ wt + factor(am), poisson, mtcars),
    sketch_svd(x, 2), sketch_prcomp(x, 2), sketch_cur(x, 2),
    sketch_solve(diag(3) + 0.1, 1:3),
    sketch_boot(sketch_lm(mpg ~ wt, mtcars, size = 20)),
    sketch_bias(x[, 1:2], y, 20, "gaussian", reps = 5)
  )
)
saveRDS(
  list(objects = objects, results = lapply(objects, helpers$use_saved)), path, compress = "xz"
)
