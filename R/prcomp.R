#' Principal component analysis (PCA) of the leading components
#'
#' The first `rank` principal components, by [sketch_svd()], which gives the method and its cost.
#' The result works wherever one of [prcomp()] does: in [summary()], [predict()], [biplot()] and
#' [screeplot()]. Its shares of variance are of the total variance of the data, not of the
#' components that were found.
#'
#' @inheritParams sketch_svd
#' @param rank A whole number: how many components to find.
#' @param center,scale. `TRUE`, `FALSE`, or a numeric vector with a value for each column, as in
#'   [prcomp()].
#' @param retx `TRUE` to keep the scores.
#' @param tol A number between 0 and 1: the relative accuracy, as in [sketch_svd()]. Unlike the
#'   `tol` of [prcomp()], it drops no components.
#' @return A list of class `sketch_prcomp` and `prcomp`. It has that class's `sdev`, `rotation`,
#'   `center`, `scale` and `x`; `total_variance`, the sum of the variances of all components; and
#'   `solver`, `iter`, `error` and `converged` as from [sketch_svd()].
#' @inherit sketch_svd references
#' @examples
#' pca <- sketch_prcomp(USArrests, 2, scale. = TRUE, seed = 1)
#' summary(pca)
#' predict(pca, USArrests[1:3, ])
#' biplot(pca)
#' @export
sketch_prcomp <- function(x, rank, ..., center = TRUE, scale. = FALSE, retx = TRUE, tol = NULL,
                          solver = c("auto", "krylov", "direct", "sketch"), size = NULL,
                          method = "gaussian", max_iter = NULL, seed = NULL) {
  check_dots_empty(...)
  design <- check_not_empty(as_design(x))
  retx <- check_flag(retx, "retx")
  control <- svd_control(design, rank, draw_key(seed), tol, solver, size, method, max_iter)
  standard <- column_standards(design, center, scale., "scale.", total = TRUE)
  fit <- run_svd(design_standardized(design, standard), control)
  warn_if_svd_short(fit, control)
  df <- max(design$n_rows - 1, 1)
  pca <- list(
    sdev = fit$d / sqrt(df),
    rotation = structure(fit$v, dimnames = list(design$names, paste0("PC", seq_along(fit$d)))),
    center = standard$center, scale = standard$scale
  )
  # U D would equal these only to `tol`, and predict() should give the same scores.
  if (retx) pca$x <- component_scores(pca, design)
  pca$total_variance <- standard$total / df
  units <- units_by_name(columns_by_position(x))
  if (length(units) > 0) pca$measures <- units
  new_result(c(pca, fit[c("solver", "iter", "error", "converged")]), c("sketch_prcomp", "prcomp"))
}

component_scores <- function(pca, design) {
  scores <- design_multiply(design_standardized(design, pca), pca$rotation)
  dimnames(scores) <- list(design$row_names, colnames(pca$rotation))
  scores
}

check_prcomp <- function(x, arg) {
  check_result(x, "sketch_prcomp", arg)
  check_fields(c(
    sdev = is.double(x$sdev),
    rotation = is_real_matrix(x$rotation, n_cols = length(x$sdev)) && !anyNA(x$rotation),
    center = is_standard(x$center, NROW(x$rotation)),
    scale = is_standard(x$scale, NROW(x$rotation)), total_variance = is_number(x$total_variance)
  ))
}

#' @export
predict.sketch_prcomp <- function(object, newdata, ...) {
  check_dots_empty(...)
  check_prcomp(object, "object")
  if (missing(newdata)) {
    if (is.null(object[["x"]])) {
      abort("argument", "`newdata` is needed, because `retx = FALSE` kept no scores.")
    }
    return(object[["x"]])
  }
  newdata <- columns_by_name(newdata, rownames(object$rotation), "argument")
  design <- as_design(newdata, "newdata")
  if (design$n_cols != nrow(object$rotation)) {
    abort(
      "length", "`newdata` must have ", format_count(nrow(object$rotation)), " columns, but has ",
      format_count(design$n_cols), "."
    )
  }
  units <- object[["measures"]]
  if (!is.null(units)) design <- as_design(columns_in_units(newdata, units), "newdata")
  component_scores(object, design)
}

variance_shares <- function(pca) {
  if (pca$total_variance > 0) pca$sdev^2 / pca$total_variance else 0 * pca$sdev
}

#' @export
summary.sketch_prcomp <- function(object, ...) {
  check_prcomp(object, "object")
  shares <- variance_shares(object)
  object$importance <- rbind(
    `Standard deviation` = setNames(object$sdev, colnames(object$rotation)),
    `Proportion of Variance` = round(shares, 5), `Cumulative Proportion` = round(cumsum(shares), 5)
  )
  structure(object, class = "summary.prcomp")
}

#' @export
print.sketch_prcomp <- function(x, digits = max(3, getOption("digits") - 3), ...) {
  check_prcomp(x, "x")
  say(
    length(x$sdev), " principal component", if (length(x$sdev) > 1) "s", " of ",
    format_count(nrow(x$rotation)), " variables, with ",
    sprintf("%.1f%%", 100 * sum(variance_shares(x))), " of their variance.",
    if (isFALSE(x$converged)) " They did not reach `tol`."
  )
  shown <- pmin(dim(x$rotation), c(10, 6))
  cut <- shown < dim(x$rotation)
  writeLines(paste0("\nStandard deviations", if (cut[2]) " (the first 6)", ":"))
  print(setNames(x$sdev, colnames(x$rotation))[seq_len(shown[2])], digits = digits)
  writeLines(paste0("\nRotation", if (any(cut)) " (its first rows and columns)", ":"))
  print(x$rotation[seq_len(shown[1]), seq_len(shown[2]), drop = FALSE], digits = digits)
  invisible(x)
}
