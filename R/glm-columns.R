# Leaving out the columns that are always zero, so that they cost a penalised fit nothing.

# Up to this many columns, a Hessian is cheap whatever they hold.
quick_hessian_columns <- 1024

# Beyond this many, the covariance takes over half a gigabyte, and the Hessian about a minute.
slow_hessian_columns <- 8200

# The sketched Newton method under one penalty, or NULL if it is a case for fit_glm_path(). Empty
# columns are left out of the work, and put back with coefficients and variances of 0.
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

# The names of the predictors after any intercept; see R/design-names.R.
name_runs <- function(design) {
  if (is.list(design$names)) {
    return(design$names)
  }
  count <- predictor_count(design) - design$intercept
  unnamed <- list(format = "x%d", numbers = seq_len(count))
  list(if (is.null(design$names)) unnamed else predictor_names(design$names, count, FALSE))
}

# The runs with only the names at these ascending `places`.
runs_at <- function(runs, places) {
  widths <- vapply(runs, function(run) length(if (is.list(run)) run$numbers else run), 0)
  take <- function(run, at) {
    if (is.list(run)) replace(run, "numbers", list(run$numbers[at])) else run[at]
  }
  Map(take, runs, places_within(places, widths))
}

# A model's columns, but for the sparse and hashed ones that are always zero. Chunks take a pass.
occurring_columns <- function(model) {
  if (!is_streamed(model$design)) {
    return(columns_of_rows(model))
  }
  if (!has_hashed_term(model$blueprint$terms)) {
    return(seq_len(model$design$n_cols))
  }
  model$sums(columns_of_rows, merge_columns)
}

columns_of_rows <- function(model) {
  occurring <- function(block, before) {
    before + if (!is.null(block$hashed)) {
      .Call(ffi_hashed_columns, runtime(), block$hashed$codes, block$n_cols)
    } else if (!is.null(block$sparse)) {
      which(diff(block$sparse$p) > 0)
    } else {
      seq_len(block$n_cols)
    }
  }
  widths <- block_widths(model$design$blocks)
  unlist(Map(occurring, model$design$blocks, cumsum(widths) - widths), use.names = FALSE)
}

merge_columns <- function(a, b) sort(union(a, b), method = "radix")

# The model with only the `kept` columns, of which the intercept must be one.
model_with_columns <- function(model, kept) {
  changed_model(model, column_keeper(typical_design(model), kept))
}

# A function that narrows a model in memory whose design is `like` this one. It encloses no data.
column_keeper <- function(like, kept) {
  by_block <- places_within(kept, block_widths(like$blocks))
  names <- runs_at(name_runs(like), if (like$intercept) kept[-1] - 1L else kept)
  rm(like, kept)
  function(model) {
    model$design$blocks <- Map(block_with_columns, model$design$blocks, by_block)
    model$design$n_cols <- sum(lengths(by_block))
    model$design$names <- names
    model
  }
}
