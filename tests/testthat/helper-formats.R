# What a user would ask of each kind of object in a format's fixture. tools/freeze-format.R stores
# the answers with the objects, and test-formats.R asks again. See also helper-released.R.
use_saved <- function(object) {
  x <- as.matrix(mtcars[-1])
  switch(class(object)[1],
    sketch_operator = apply_sketch(object, x),
    sketch_method = sketch(x, 5, object, seed = 1),
    sketch_lm = list(
      coef(summary(object)), residuals(object), predict(object, mtcars, interval = "prediction"),
      if (object$ensemble > 1) coef(sketch_append(object, mtcars)),
      if (object$solver == "sketch") sketch_boot(object, reps = 20, seed = 1)$error
    ),
    sketch_ridge = list(
      coef(object), coef(object, lambda = 2), ensemble_risk(object),
      predict(object, mtcars, interval = "prediction", level = 0.8)
    ),
    sketch_glm = list(coef(summary(object)), AIC(object), predict(object, mtcars, se.fit = TRUE)),
    sketch_prcomp = list(summary(object)$importance, predict(object, x)),
    sketch_svd = object$u %*% (object$d * t(object$v)),
    sketch_cur = object$C %*% object$U %*% object$R,
    sketch_solve = object$solution,
    sketch_boot = object$error,
    sketch_bias = object$variance
  )
}
