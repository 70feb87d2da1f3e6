# A sample of rows from all chunks, from which a term such as poly() takes its basis.

basis_rows <- 1e5

# The sample keeps the rows of lowest `priority`, and each column's extremes. Priorities are
# multiples of an irrational number modulo 1: evenly spread, whatever the seed or the chunk size.
sample_chunk <- function(variable, chunk, place, env) {
  rows <- chunk[variable$columns]
  numbers <- place$before + seq_len(nrow(rows))
  priority <- (numbers * (sqrt(5) - 1) / 2 + place$number * sqrt(2)) %% 1
  list(rows = rows, priority = priority, moments = scaled_moments(variable, rows, env))
}

# scale() needs only the mean and the sum of squares, which can be had from all rows.
scaled_moments <- function(variable, rows, env) {
  if (is_call_to(variable$expr, "scale")) {
    variable$expr <- match.call(scale, variable$expr)$x
    x <- as.matrix(values_by_row(variable, rows, env))
    count <- colSums(!is.na(x))
    mean <- colSums(x, na.rm = TRUE) / pmax(count, 1)
    squares <- colSums(sweep(x, 2, mean)^2, na.rm = TRUE)
    list(weight = count, log_weight = 0, mean = mean, squares = squares)
  }
}

merge_samples <- function(known, found, name) {
  rows <- bind_rows(known$rows, found$rows)
  priority <- c(known$priority, found$priority)
  kept <- seq_along(priority)
  if (length(kept) > basis_rows) {
    numbers <- lapply(Filter(function(x) holds_numbers(x) && !is.matrix(x), rows), unclass)
    extremes <- c(unlist(lapply(numbers, which.min)), unlist(lapply(numbers, which.max)))
    cutoff <- sort(priority, partial = basis_rows)[basis_rows]
    kept <- sort(union(which(priority <= cutoff), extremes))
  }
  list(
    rows = take_rows(rows, kept), priority = priority[kept],
    moments = merge_totals(known$moments, found$moments)
  )
}

close_basis <- function(variable, sample, env, stream) {
  value <- suppressWarnings(evaluate_variable(variable, sample$rows, env))
  if (!is.null(sample$moments)) value <- with_exact_scale(value, variable$expr, sample$moments, env)
  call <- makepredictcall(value, variable$expr)
  if (identical(call, variable$expr)) {
    distinct <- which(!duplicated(sample$rows))
    variable$probe <- take_rows(sample$rows, utils::head(distinct, 10000))
  }
  variable$expr <- call
  describe_variable(variable, value, stream)
}

with_exact_scale <- function(value, expr, moments, env) {
  arguments <- match.call(scale, expr)
  from_data <- function(name) !name %in% names(arguments) || is_true(arguments[[name]])
  is_true <- function(expr) isTRUE(tryCatch(eval(expr, env), error = function(error) FALSE))
  if (from_data("center")) attr(value, "scaled:center") <- moments$mean
  if (from_data("scale")) {
    center <- attr(value, "scaled:center") %||% 0
    squares <- moments$squares + moments$weight * (moments$mean - center)^2
    attr(value, "scaled:scale") <- sqrt(squares / pmax(moments$weight - 1, 1))
  }
  value
}
