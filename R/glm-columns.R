# Dropping sparse and hashed columns of zeros, so that they cost a penalised fit nothing.

# The names of the predictors after any intercept; see R/design-names.R.
name_runs <- function(design) {
  if (is.list(design$names)) {
    return(design$names)
  }
  count <- predictor_count(design) - design$intercept
  unnamed <- list(format = "x%d", numbers = seq_len(count))
  list(if (is.null(design$names)) unnamed else predictor_names(design$names, count, FALSE))
}

# Keeps only the names at these ascending `places`.
runs_at <- function(runs, places) {
  widths <- vapply(runs, function(run) length(if (is.list(run)) run$numbers else run), 0)
  take <- function(run, at) {
    if (is.list(run)) replace(run, "numbers", list(run$numbers[at])) else run[at]
  }
  Map(take, runs, places_within(places, widths))
}

# The columns to keep: all except sparse and hashed columns of zeros. For chunks this takes a pass.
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

# A function that drops those columns from any chunk `like` this one. It holds no data.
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
