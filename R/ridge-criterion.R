# criterion = "auto": GCV, unless leave-one-out contradicts it or repeated rows mislead it.

# What solve_ridge() returns, with the `best` row of its path, the `final` fit if there is a refit,
# and the `plan` that was followed.
tune_ridge <- function(design, plan, control) {
  solved <- solve_ridge(design, plan)
  solved$best <- least_risk(solved$path[[tuned_risk(plan)]])
  if (plan$refit) solved$final <- refit_ridge(design, plan, control, solved$path$mu[solved$best])
  c(solved, list(plan = plan, response_arg = design$response_arg))
}

chosen_row <- function(tuned) tuned[["final"]]$path %||% tuned$path[tuned$best, ]

tune_with_checks <- function(design, plan, control) {
  tuned <- tune_ridge(design, plan, control)
  if (!plan$check) {
    return(tuned)
  }
  distinct <- tune_on_distinct_rows(design, tuned, control)
  if (is.null(distinct)) {
    return(overrule_gcv(design, tuned, control))
  }
  utils::modifyList(distinct, list(n_distinct = distinct$n_obs, n_obs = tuned$n_obs))
}

# GCV and leave-one-out differ by up to a tenth or so on small samples where both are sound. Risks
# at the level of rounding error do not count.
risks_agree <- function(risks, null_risk) {
  risks <- risks + 1e-12 * null_risk
  null_risk == 0 || isTRUE(max(risks) <= 1.2 * min(risks))
}

# C's check uses one member and random probes, so confirm a disagreement on a leave-one-out path.
overrule_gcv <- function(design, tuned, control) {
  agree <- function(risks) is.null(risks) || risks_agree(risks, tuned$null_risk)
  gcv <- tuned$path[tuned$best, ]
  final_agrees <- agree(tuned[["final"]]$check)
  if (is.na(gcv$risk) || (agree(tuned$check) && final_agrees)) {
    return(tuned)
  }
  again <- tune_ridge(design, leaving_rows_out(tuned$plan), control)
  left_out <- again$risk[match(gcv$lambda, again$lambda)]
  if (is.na(chosen_row(again)$risk) || (final_agrees && agree(c(gcv$risk, left_out)))) {
    return(tuned)
  }
  c(again, list(overruled = list(lambda = gcv$lambda, risk = chosen_row(tuned)$risk)))
}

# For compressed data, leave-one-out needs the direct solver's eigenvectors.
leaving_rows_out <- function(plan) {
  changes <- list(leave_one_out = TRUE, check = FALSE, iterative = plan$iterative && !plan$compress)
  utils::modifyList(plan, changes)
}

# With repeated rows, a left-out row is predicted by its copy, so every criterion favours
# interpolation. NULL unless that happened. With ten rows for each df, a risk near 0 may be real.
tune_on_distinct_rows <- function(design, tuned, control) {
  plan <- tuned$plan
  chosen <- chosen_row(tuned)
  fitted <- chosen$df + plan$intercept
  if (!has_vanishing_risk(chosen$risk, tuned) || 10 * fitted < tuned$n_obs) {
    return(NULL)
  }
  if (is_streamed(design)) {
    return(tune_on_rank(design, tuned, control))
  }
  merged <- with_repeats_merged(design, tuned)
  if (merged$n_obs < design$n_obs && fitted > 0.9 * merged$n_obs) {
    overrule_gcv(merged, tune_ridge(merged, plan, control), control)
  }
}

has_vanishing_risk <- function(risk, solved, share = 1e-3) isTRUE(risk < share * solved$null_risk)

# The first copy of a row takes the weight of all, which leaves the objective as it is.
with_repeats_merged <- function(design, tuned) {
  scale <- c(if (tuned$plan$intercept) 0, tuned$scale, 1 / sqrt(tuned$null_risk))
  group <- equal_rows(replace(design, "n_responses", 0L), scale)
  weights <- (design$root_weights %||% rep(1, length(group)))^2
  totals <- rowsum(weights, group, reorder = FALSE)
  design_with_weights(design, replace(0 * weights, !duplicated(group), totals))
}

# A number for each row, which equal rows share. Rows count as equal if three arbitrary combinations
# of their columns are, each column times its `scale`.
equal_rows <- function(design, scale) {
  mixed <- design_multiply(design, scale * matrix(sin(seq_len(3 * length(scale))^2), ncol = 3))
  rows <- order(mixed[, 1])
  first <- c(TRUE, rowSums(abs(diff(mixed[rows, , drop = FALSE]))) > 1e-12 * max(abs(mixed)))
  replace(rows, rows, cumsum(first))
}

# Chunks cannot be searched for repeated rows. But GCV needs only the number of distinct rows, and
# for wide data that is their rank.
tune_on_rank <- function(design, tuned, control) {
  plan <- utils::modifyList(tuned$plan, list(iterative = FALSE, check = FALSE))
  if (tuned$plan$iterative) tuned <- tune_ridge(design, plan, control)
  plan$n_distinct <- tuned$rank + plan$intercept
  full_rank <- min(tuned$n_obs - plan$intercept, plan$size, sum(tuned$scale != 0))
  if (tuned$rank < full_rank && has_vanishing_risk(chosen_row(tuned)$risk, tuned, 1e-9)) {
    tune_ridge(design, plan, control)
  }
}

refit_ridge <- function(design, plan, control, mu) {
  if (!is.finite(mu)) {
    abort("unavailable", "`refit` needs a `lambda` at which the implicit penalty is known.")
  }
  solver <- if (control$solver == "iterative") "iterative" else "auto"
  control[c("method", "lambda", "solver")] <- list(as_method("none", none = TRUE), mu, solver)
  exact <- ridge_plan(design, plan$intercept, control)
  exact$n_distinct <- plan$n_distinct
  if (plan$leave_one_out) exact <- leaving_rows_out(exact)
  solve_ridge(design, exact)
}
