# The solver and settings of a penalised fit, from the operation counts of R/design-cost.R.

# About a twentieth of a second. A fit at one lambda that costs less counts as cheap.
cheap_operations <- 3e9

# The most columns in the dense block of the preconditioner. Factoring that block then costs about
# as much as one pass over a few million values.
most_in_block <- 1024

# Whether it is a fit at one lambda that the sketched Newton method can make.
is_single_ridge <- function(control) {
  length(control$lambda) == 1 && is.null(control$penalty) && !has_bounds(control) &&
    control$solver != "iterative"
}

# Returns `fit`, or NULL if the Hessian is too large, which without a penalty is an error. `fit` is
# evaluated lazily, so it is not even tried if the width rules it out.
unless_too_wide <- function(model, control, fit) {
  d <- model$design$n_cols
  give_way <- function(...) {
    if (control$lambda == 0) abort_unpenalised_width(d)
  }
  if (is_too_wide(model, control$solver)) {
    return(give_way())
  }
  if (can_hold(8, d)) fit else tryCatch(fit, sketchfit_error_memory = give_way)
}

abort_unpenalised_width <- function(d) {
  abort(
    "memory", "The Hessian of ", format_count(d), " columns takes ", format_count(8 * d^2),
    " bytes of workspace, several times over, and without it the fit needs a penalty. Give ",
    "`lambda` above 0, or lambda = NULL to tune it. Otherwise use solver = \"direct\", and raise ",
    "options(sketchfit.max_memory = )."
  )
}

# What ffi_glm_path() needs besides the plan of glm_problem(). `design` is typical of the `n` rows.
glm_path_plan <- function(control, penalty, design, n, streamed) {
  d <- design$n_cols
  row <- row_costs(design)
  hessian <- n * min(row$gram, d^2) + d^3 / 3
  leverages <- n * d * row$product
  in_passes <- hessian / (n * row$pass) # what a Hessian costs
  demand <- what_needs_hessian(control, penalty)
  direct <- takes_direct_solver(control, demand, d, in_passes)
  wants_risk <- length(control$lambda) != 1
  # Up to 256 columns, exact leverages cost no more than the probes' few passes.
  is_exact <- direct && is.null(control$probes) && (d <= 256 || leverages <= cheap_operations)
  by_probes <- is.null(demand) && !is_exact && (wants_risk || !direct)
  held <- if (direct) list(block = d, is_low_rank = FALSE) else block_plan(penalty, design, n)
  c(penalty, held, list(
    lambda = control$lambda, wants_risk = wants_risk,
    is_costly = !direct || hessian + leverages > cheap_operations,
    patience = hessian_patience(direct, in_passes / if (streamed) 10 else 1, control),
    probes = if (by_probes) probe_count(control$probes, wants_risk, n, d) else 0,
    solver = if (direct) "direct" else "iterative"
  ))
}

# The preconditioner of conjugate gradients; see src/solve/glm/step/curvature.h.
block_plan <- function(penalty, design, n) {
  d <- design$n_cols
  is_low_rank <- d > n && row_costs(design)$values > d / 10
  wanted <- if (is_low_rank) sum(penalty$shape == 0) else ceiling(d / 4)
  affordable <- floor(sqrt(memory_limit() / 100))
  list(block = max(min(wanted, most_in_block, affordable), 1), is_low_rank = is_low_rank)
}

# Words for the part of the problem that conjugate gradients and probes cannot do, or NULL.
what_needs_hessian <- function(control, penalty) {
  if (has_bounds(control)) {
    "`lower` or `upper`"
  } else if (is.matrix(control$penalty)) {
    "a matrix as `penalty`"
  } else if (any(control$lambda == 0) || all(penalty$shape == 0)) {
    "a `lambda` or `penalty` of 0"
  }
}

# Conjugate gradients take some 200 passes' worth for each lambda, and suffer where the columns are
# dense and correlated, so they must promise a clear gain.
takes_direct_solver <- function(control, demand, d, in_passes) {
  if (!is.null(demand) && (control$solver == "iterative" || !is.null(control$probes))) {
    abort(
      "unavailable", "A fit with ", demand, " needs the whole Hessian, so it takes neither ",
      "solver = \"iterative\" nor `probes`."
    )
  }
  demand <- demand %||% if (control$solver == "direct") "solver = \"direct\""
  fits <- can_hold(7, d)
  if (!is.null(demand) && !fits) {
    abort(
      "memory", "A fit with ", demand, " needs the whole Hessian, and that of ", format_count(d),
      " columns does not fit in `sketchfit.max_memory`. Do without, or raise the limit."
    )
  }
  !is.null(demand) || (control$solver == "auto" && fits && (d <= most_in_block || in_passes <= 200))
}

# How many extra products an old Hessian may cause before it is renewed: as many as a new one costs.
# The iterative solver waits for 20, since its block is cheap but a new one saves little. A Hessian
# that costs only a few passes is always renewed, and so is one with bounds, which must be exact.
hessian_patience <- function(direct, in_passes, control) {
  if (!direct) 20 else if (in_passes <= 6 || has_bounds(control)) 0 else in_passes / 2
}

# More rows need fewer probes, since the noise averages over rows. Without a risk to estimate, two
# are enough for the `edf` of a large fit. Each probe takes about ten vectors of workspace.
probe_count <- function(given, wants_risk, n, d) {
  by_rows <- if (wants_risk) c(64, 32, 16) else c(32, 8, 2)
  wanted <- by_rows[findInterval(n, c(0, 5e3, 5e4))]
  bytes_each <- 8 * 10 * d
  affordable <- 8 * max(floor(memory_limit() / (8 * bytes_each)), 1) # in whole panels of eight
  given %||% min(wanted, affordable)
}

check_probes <- function(probes) {
  if (!is.null(probes) && check_count(probes, "probes", 8, 128) %% 2 != 0) {
    abort_argument("probes", "an even number", probes)
  }
  probes
}
