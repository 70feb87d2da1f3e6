# Reaches every entry point with a garbage collection at each allocation, which frees any object
# that the C has failed to protect. The results must be those of an ordinary run.
library(sketchfit)
set.seed(1)
x <- matrix(rnorm(600), 200, dimnames = list(NULL, c("a", "b", "c")))
y <- drop(x %*% 1:3) + rnorm(200)
data <- data.frame(x, y, group = c("caf\u00e9", "tea"))
csv <- tempfile(fileext = ".csv")
write.csv(data[1:4], csv, row.names = FALSE)
halves <- chunks(list(1:100, 101:200), function(rows) data[rows, ])

jobs <- alist(
  sketch(x, 20, "srft"),
  sketch_size(3, n = 200, method = "srht"),
  apply_sketch(sketch_operator(x, 20, "leverage"), x),
  apply_sketch(sketch_operator(200, 3), t(x), transpose = TRUE),
  leverage_scores(x),
  sketch_inverse(x, 40),
  predict(sketch_lm(y ~ ., data, size = 60), data, se.fit = TRUE),
  coef(sketch_lm(y ~ a + factor(round(b)), within(data, a[2] <- NA), subset = b > -1)),
  hatvalues(sketch_lm(y ~ a + group, data)),
  sketch_boot(sketch_lm(x, y, size = 60), reps = 20),
  sketch_bias(x, y, 60, "gaussian", reps = 20),
  coef(sketch_ridge(x, y, size = 2, ensemble = 2, lambda = 1), lambda = 1),
  coef(sketch_glm(x, rbinom(200, 1, 0.5), binomial("cauchit"), size = 100)),
  sketch_glm(y > 0 ~ a + hashed(group, size = 2^10), binomial, data, lambda = c(1, 10))$path,
  vcov(sketch_glm(y > 0 ~ a, binomial, data, absorb = ~ group + round(b), vcov = ~ round(c))),
  implicit_ridge(1:5, 3, lambda = 1),
  sketch_pinv(crossprod(x), 2, lambda = 1),
  sketch_prcomp(x, 1),
  sketch_cur(x, 1),
  sketch_crossprod(x, size = 20),
  sketch_solve(x, drop(x %*% 1:3)),
  hash_features(data, 16, formula = ~ group * a),
  coef(sketch_append(sketch_lm(y ~ a, data, size = 60), data)),
  coef(sketch_lm(y ~ a + group, halves, size = 60)),
  coef(sketch_lm(y ~ a, chunks_csv(csv), method = "none")),
  tryCatch(sketch(x / 0, 20), sketchfit_error = conditionMessage),
  with(asNamespace("sketchfit"), .Call(ffi_philox, runtime(), rep(0, 4), c(0, 0))),
  with(asNamespace("sketchfit"), .Call(ffi_blas_threads, runtime(), 1) > -Inf)
)

# A collection takes milliseconds, so R code that C calls back gets only one.
at_ease <- function(callback) {
  force(callback)
  function(...) {
    before <- gctorture(FALSE)
    on.exit(gctorture(before))
    gc(full = FALSE)
    callback(...)
  }
}

with_callbacks_at_ease <- function(x) {
  if (is.function(x)) {
    return(at_ease(x))
  }
  if (is.list(x) && !is.object(x)) x[] <- lapply(x, with_callbacks_at_ease)
  x
}

# Each job tortures a routine the first time that it calls it.
tortured_call <- function(routine, ...) {
  if (routine$name %in% reached_in_job) {
    return(.Call(routine, ...))
  }
  reached_in_job <<- c(reached_in_job, routine$name)
  arguments <- with_callbacks_at_ease(list(routine, ...))
  on.exit(gctorture(FALSE))
  gctorture(TRUE)
  do.call(.Call, arguments)
}

run <- function(job, call) {
  options(sketchfit.call = call)
  set.seed(1)
  suppressWarnings(eval(job))
}

invisible(compiler::enableJIT(0))
reached <- character()
for (job in jobs) {
  writeLines(deparse1(job))
  reached_in_job <- intersect(reached, c("ffi_machine", "ffi_methods"))
  stopifnot(identical(run(job, tortured_call), run(job, .Call)))
  reached <- union(reached, reached_in_job)
}

routines <- names(getDLLRegisteredRoutines("sketchfit")$.Call)
unreached <- setdiff(routines, reached)
if (length(unreached) > 0) stop("Add a job that reaches ", toString(unreached), call. = FALSE)
cat("All", length(routines), "entry points gave the same results under gctorture().\n")
