# The `plan` to follow, and the `verdict` of method = "auto" unless the user chose a method. If
# "auto" chose the iterative solver, the direct plan is the `fallback` should that not converge.
ridge_route <- function(design, intercept, control) {
  plan <- ridge_plan(design, intercept, control)
  if (control$choice == "given") {
    return(list(plan = plan))
  }
  control$method <- as_method("none", none = TRUE)
  full <- list(plan = ridge_plan(design, intercept, control))
  if (control$solver == "auto" && is_better_iterated(design, full$plan)) {
    control$solver <- "iterative"
    full <- list(plan = ridge_plan(design, intercept, control), fallback = full$plan)
  }
  verdict <- weigh_ridge_routes(design, full$plan, plan)
  takes_full <- control$choice == "auto" && verdict != "long"
  c(if (takes_full) full else list(plan = plan), verdict = verdict)
}

# Whether an unsketched fit should iterate. Only on sparse data, since it may need many steps.
is_better_iterated <- function(design, plan) {
  !is_streamed(design) && !plan$iterative && is.null(why_not_iterative(plan)) &&
    row_costs(design)$values < plan$n_features / 10 &&
    ridge_cost(design, replace(plan, "iterative", TRUE)) < ridge_cost(design, plan)
}

# From the control and the data's shape to all that ffi_ridge() needs.
ridge_plan <- function(design, intercept, control) {
  p <- predictor_count(design) - intercept
  n <- if (is_streamed(design)) Inf else design$n_obs
  check_ridge_design(design, p, control)
  size <- if (is.null(control$size)) max(1000, ceiling(n / 4)) else control$size
  exact <- control$method$name == "none" || (is.null(control$size) && 2 * size >= p)
  if (control$refit && !exact) check_can_refit(control)
  plan <- c(control[c("standardize", "lambda", "tol", "max_iter", "key")], list(
    intercept = intercept, n_features = p, leave_one_out = control$criterion == "loocv",
    check = control$criterion == "auto", plain_gcv = control$criterion == "gcv",
    method = if (exact) "none" else control$method$name, size = if (exact) p else size,
    ensemble = if (exact) 1 else control$ensemble, refit = control$refit && !exact,
    spec = if (!exact) sketch_spec(control$method, size, p, control$key)
  ))
  plan$compress <- should_compress(plan, n, control$solver)
  plan$iterative <- should_iterate(plan, if (plan$compress) p + 1 else n, control$solver)
  plan
}

check_ridge_design <- function(design, p, control) {
  if (design$n_responses != 1) {
    abort(
      "type", "`", design$response_arg, "` must be one response, not ", design$n_responses,
      ", since each needs a penalty of its own. Fit them one at a time."
    )
  }
  if (p == 0) status_no_varying_column(design = design)
  if (is_streamed(design) && control$criterion == "loocv") {
    abort("stream", "`criterion` = \"loocv\" needs all rows at once. Use \"auto\" for chunks.")
  }
  prob <- control$method$prob
  if (!is.null(prob) && length(prob) != p) {
    abort("length", "`prob` must have a value for each of the ", format_count(p), " columns.")
  }
}

check_can_refit <- function(control) {
  reason <- why_no_unsketched_risk(control$method$name, control$ensemble)
  if (!is.null(reason)) {
    abort("argument", "`refit` needs the risk of unsketched ridge, but ", reason, ".")
  }
}

why_no_unsketched_risk <- function(method, ensemble) {
  if (method %in% methods_that("picks_rows")) {
    paste0("`method` = \"", method, "\" picks columns, and so acts like no single penalty")
  } else if (ensemble < 2 && method != "none") {
    "it takes an `ensemble` of at least 2 to tell the sketches' variance from the rest"
  }
}

# GCV depends on the rows only through their inner products, so tall data can be reduced to p + 1
# rows first. That pays if it costs less than the members' own Gram matrices and residuals.
should_compress <- function(plan, n, solver) {
  p <- plan$n_features
  cheaper <- p <= 5000 && p^2 <= plan$ensemble * plan$size * (plan$size + 300)
  is.infinite(n) || (cheaper && n >= max(20000, 4 * p) && !plan$leave_one_out &&
    solver != "iterative")
}

why_not_iterative <- function(plan) {
  if (plan$leave_one_out) {
    "`criterion` = \"loocv\""
  } else if (any(plan$lambda <= 0)) {
    "A `lambda` that is not positive"
  }
}

should_iterate <- function(plan, n, solver) {
  obstacle <- why_not_iterative(plan)
  if (solver == "iterative" && !is.null(obstacle)) {
    abort("argument", obstacle, " needs solver = \"direct\".")
  }
  large <- min(n, plan$size) > 5000 || (plan$method != "none" && 8 * n * plan$size > 2^31)
  solver == "iterative" || (solver == "auto" && large && is.null(obstacle))
}

status_no_varying_column <- function(first, second, design) {
  abort("degenerate", "`", design$arg, "` has no column that varies, so there is nothing to fit.")
}

status_empty_sketch <- function(...) {
  abort(
    "degenerate", "A sketch holds only constant columns. Use a larger `size`, or ",
    "method = \"sparse_sign\"."
  )
}

status_lambda_too_low <- function(value, limit, ..., arg = "lambda") {
  abort(
    "lambda", "`", arg, "` is ", signif(value, 6), ", but must be above ", signif(limit, 6),
    ", the limit for these data at this `size`."
  )
}

status_mu_too_low <- function(value, limit, ...) status_lambda_too_low(value, limit, arg = "mu")
