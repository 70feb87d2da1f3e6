# A design is a list that tells C where the data lie, without copying them. Its columns are those of
# its `blocks`, with the responses last. src/ffi/view.c reads it, and says what a block may be.

new_design <- function(n_rows, arg, blocks = list(), names = NULL, row_names = NULL) {
  list(
    n_rows = n_rows, n_obs = n_rows, n_cols = sum(block_widths(blocks)), n_responses = 0L,
    blocks = blocks, root_weights = NULL, transposed = FALSE, intercept = FALSE, arg = arg,
    names = names, row_names = row_names
  )
}

block_widths <- function(blocks) vapply(blocks, function(block) as.integer(block$n_cols), 0L)

columns_block <- function(columns) list(n_cols = length(columns), columns = columns)

sparse_block <- function(p, i, x) list(n_cols = length(p) - 1, sparse = list(p = p, i = i, x = x))

# A matrix, data frame, Matrix or vector as a design.
as_design <- function(x, arg = "x") {
  check_given(x, arg)
  if (is.data.frame(x)) {
    return(design_of_data_frame(x, arg))
  }
  if (isS4(x) && methods::is(x, "Matrix")) {
    return(design_of_s4_matrix(x, arg))
  }
  if (!holds_numbers(x) || length(dim(x)) > 2) {
    abort_argument(arg, "a numeric matrix, a data frame of numbers or a sparse matrix", x, "type")
  }
  new_design(
    NROW(x), arg, list(list(n_cols = NCOL(x), matrix = numeric_values(x, arg))),
    names = if (is.matrix(x)) colnames(x), row_names = if (is.matrix(x)) rownames(x) else names(x)
  )
}

design_of_data_frame <- function(x, arg) {
  columns <- as.list(x)
  n_rows <- nrow(x)
  usable <- vapply(columns, function(column) holds_numbers(column) && length(column) == n_rows, NA)
  if (!all(usable)) {
    abort(
      "type", "Column ", ticked(names(x)[!usable][1]), " of `", arg, "` is not a numeric vector. ",
      "Use a formula, model.matrix() or hash_features() to turn it into numbers."
    )
  }
  new_design(
    n_rows, arg, list(columns_block(lapply(unname(columns), numeric_values, arg))),
    names = names(x), row_names = if (.row_names_info(x) > 0) row.names(x)
  )
}

design_of_s4_matrix <- function(x, arg) {
  sparse <- methods::is(x, "sparseMatrix")
  if (!class(x)[1] %in% c("dgCMatrix", "dgeMatrix")) {
    x <- with_cause("damaged", paste0("`", arg, "` is not a valid matrix"), {
      methods::validObject(x)
      general <- methods::as(methods::as(x, "dMatrix"), "generalMatrix")
      if (sparse) methods::as(general, "CsparseMatrix") else general
    })
  }
  block <- if (sparse) sparse_block(x@p, x@i, x@x) else list(matrix = x@x)
  block$n_cols <- x@Dim[2]
  new_design(x@Dim[1], arg, list(block), names = x@Dimnames[[2]], row_names = x@Dimnames[[1]])
}

is_streamed <- function(design) !is.null(design[["run"]])

check_not_empty <- function(design) {
  if (design$n_rows == 0) abort("empty", "`", design$arg, "` has no rows.")
  if (design$n_cols == 0) abort("empty", "`", design$arg, "` has no columns.")
  design
}

# The rows and columns as C sees them.
design_dim <- function(design) {
  dims <- c(design$n_rows, design$n_cols)
  if (isTRUE(design$transposed)) rev(dims) else dims
}

design_on_side <- function(design, side) {
  design$transposed <- side == "columns"
  design
}

design_with_intercept <- function(design) {
  design$blocks <- c(list(columns_block(list(list()))), design$blocks)
  design$n_cols <- design$n_cols + 1L
  design$intercept <- TRUE
  design
}

design_with_weights <- function(design, weights) {
  if (!is.null(weights)) {
    design$root_weights <- sqrt(weights)
    design$n_obs <- sum(weights > 0)
  }
  design
}

# The columns of a vector or matrix, each as one factor of a product.
column_vectors <- function(values) {
  lapply(seq_len(NCOL(values)), function(j) list(values = values, column = j))
}

# `responses` is a numeric vector, a matrix or a list of vectors. Errors call it `arg`.
design_with_responses <- function(design, responses, arg) {
  if (!is.list(responses)) responses <- lapply(column_vectors(responses), list)
  design$blocks <- c(design$blocks, list(columns_block(responses)))
  design$n_responses <- length(responses)
  design$n_cols <- design$n_cols + design$n_responses
  design$response_arg <- arg
  design
}

predictor_count <- function(design) design$n_cols - design$n_responses

# Names for `count` columns, after an intercept if one was added to them.
predictor_names <- function(names, count, intercept) {
  names <- spelled_names(names) %||% character(count)
  blank <- which(is.na(names) | names == "")
  names[blank] <- paste0("x", blank)
  c(if (intercept) "(Intercept)", names)
}

design_names <- function(design) {
  predictor_names(design$names, predictor_count(design) - design$intercept, design$intercept)
}

# How an error names an entry of the data.
design_place <- function(design, row, column) {
  label <- function(kind, index, names) {
    name <- if (!is.null(names) && !identical(names[index], as.character(index))) names[index]
    paste0(kind, " ", as.integer(index), if (!is.null(name)) paste0(" (", ticked(name), ")"))
  }
  text <- label("row", row, design$row_names)
  response <- column - predictor_count(design)
  if (response > 0) {
    if (design$n_responses > 1) text <- paste0(text, ", column ", response)
    return(list(arg = design$response_arg, text = text))
  }
  column <- label("column", column - design$intercept, spelled_names(design$names))
  list(arg = design$arg, text = paste0(text, ", ", column))
}

# X b for the predictors, without weights. A coefficient of NA counts as 0.
design_multiply <- function(design, coefficients) {
  coefficients[is.na(coefficients)] <- 0
  .Call(ffi_design_multiply, runtime(), design, coefficients)
}

# x' V x for each row x of the predictors, for a covariance matrix V.
design_variances <- function(design, covariance) {
  covariance[is.na(covariance)] <- 0
  pmax(.Call(ffi_design_row_forms, runtime(), design, covariance), 0)
}

is_sparse_design <- function(design) any(lengths(lapply(design$blocks, `[[`, "sparse")) > 0)

# A second matrix, which must have the rows of the first.
design_beside <- function(first, y, arg) {
  design <- check_not_empty(as_design(y, arg))
  check_rows(seq_len(design$n_rows), first$n_rows, arg)
  design
}

abort_no_rows <- function(arg) abort("empty", "`", arg, "` has no rows, or none that is complete.")

abort_no_weight <- function() abort("empty", "All `weights` are zero, so there is nothing to fit.")
