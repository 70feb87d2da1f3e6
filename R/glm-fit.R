# Which solver fits a GLM.

fit_glm <- function(model, family, control, call) {
  is_plain <- is_single_ridge(control)
  is_free <- is_plain && control$lambda == 0
  is_absorbed <- !is.null(control$groups$absorb)
  if (!is.null(control$groups$type)) {
    check_exact_for_groups(control$groups["type"], is_free, "Use lambda = 0, and no bounds.")
    control$se <- "exact"
  }
  if (is_free) check_level_count(model, control$groups)
  model <- with_prepared_response(model, family)
  if (is_absorbed) {
    return(fit_absorbed_glm(model, family, control, call))
  }
  fit <- if (is_plain) {
    fit_single <- if (is_free) fit_sketched_glm else fit_ridge_glm
    unless_too_wide(model, control, fit_single(model, family, control, call))
  }
  fit %||% fit_glm_path(model, family, control, call)
}

fit_sketched_glm <- function(model, family, control, call) {
  problem <- glm_problem(model, family, control)
  plan <- with_coded_hessian(problem$plan, typical_design(model), problem$totals[["n_obs"]])
  solution <- solve_glm(model, family, plan, problem$totals)
  new_glm(model, family, control, call, problem$totals, solution, plan["cheaper"])
}

# Uses exact Hessians where factors make them cheap, unless the user chose a sketch. The widest term
# is left uncentred: its columns then stay orthogonal, and can be eliminated at no cost.
with_coded_hessian <- function(plan, design, n) {
  is_default <- plan$sketched && !plan$has_size && plan$spec$method == "leverage" &&
    is.null(plan$spec$prob) && plan$ensemble == 1
  plan$cheaper <- is_default && has_cheap_hessian(design, n)
  if (plan$cheaper) plan$sketched <- FALSE
  if (!plan$sketched) plan$uncentred <- as.double(seq_len(design$n_cols) %in% widest_term(design))
  plan
}

# Up to this many columns, a Hessian is cheap whatever they hold.
quick_hessian_columns <- 1024

# Beyond this many, the covariance takes over half a gigabyte, and the Hessian about a minute.
slow_hessian_columns <- 8200

# The sketched Newton method at one `lambda`, or NULL if the design is so wide that fit_glm_path()
# must do it. Columns of zeros are dropped, and put back with coefficients and variances of 0.
fit_ridge_glm <- function(model, family, control, call) {
  whole <- typical_design(model)
  d <- whole$n_cols
  columns <- if (d > quick_hessian_columns) columns_to_fit(model, control) else seq_len(d)
  most_rank <- min(length(columns), if (!is_streamed(model$design)) whole$n_rows)
  if (control$solver == "auto" && d > max(slow_hessian_columns, 2 * most_rank)) {
    return(NULL)
  }
  is_narrowed <- length(columns) < 0.8 * d
  if (is_narrowed) {
    model <- model_with_columns(model, columns)
    control$start <- check_start(control$start, d)[columns]
  }
  fit <- fit_sketched_glm(model, family, control, call)
  if (is_narrowed) with_all_columns(fit, columns, design_names(whole)) else fit
}

with_all_columns <- function(fit, columns, names) {
  d <- length(names)
  fit$coefficients <- setNames(replace(numeric(d), columns, fit$coefficients), names)
  fit$rank <- fit$rank + d - length(columns)
  if (!is.null(fit$cov.unscaled)) {
    covariance <- matrix(0, d, d)
    covariance[columns, columns] <- fit$cov.unscaled
    fit$cov.unscaled <- covariance
  }
  fit
}
