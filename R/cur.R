#' CUR decomposition
#'
#' Approximates a matrix by \eqn{CUR}, where \eqn{C} is `rank` of its own columns and \eqn{R} is
#' `rank` of its own rows. Unlike singular vectors, these keep their names, units and sparsity.
#'
#' @details
#' Columns and rows are chosen by their leverage in the leading `rank` singular vectors. A rough
#' [sketch_svd()] finds those, from a sketch if `x` is dense and one side is long. The choice is
#' greedy: each step takes the most leverage that the earlier choices leave unexplained. So none is
#' taken twice, and copies of a chosen one are passed over.
#'
#' The best middle factor is \eqn{C^+XR^+}, which `method = "none"` computes in \eqn{2npk}
#' operations for \eqn{n} rows, \eqn{p} columns and rank \eqn{k}. The fast one is
#' \deqn{U = (S_C C)^+ (S_C X S_R') (R S_R')^+,}
#' where \eqn{S_C} sketches the rows by the leverage of \eqn{C}, and \eqn{S_R} the columns by that
#' of \eqn{R'}. With sampling it takes \eqn{O(nk^2 + mpk)} operations for sketches of size \eqn{m},
#' and each sketch adds a share of about \eqn{k/m} to the squared error. Debiasing makes its mean
#' the best factor, very nearly. A side that is no longer than its `size` is not sketched.
#'
#' @inheritParams sketch
#' @param rank A whole number: how many columns, and how many rows, to choose.
#' @param size One whole number, or two: the sizes of \eqn{S_C} and \eqn{S_R}. By default 20 times
#'   the number of columns or rows chosen, and at least 500.
#' @param method A string that names the method of the two sketches, a [sketch_method()] without
#'   `prob`, or `"none"`.
#' @param debias `TRUE` to correct the bias of sampling, by the rule in [sketch_method()].
#' @param columns,rows Vectors of distinct positions or names, to use in place of a choice by
#'   leverage. With both, `rank` is not needed.
#' @return A list of class `sketch_cur`, with methods for [print()], [plot()] (the leverage of all
#'   columns and rows, with the chosen ones marked) and [as.matrix()] (the product \eqn{CUR}).
#'
#'   * `C`, `U`, `R`: the factors. `C` and `R` are sparse if `x` is.
#'   * `columns`, `rows`: the positions in `x`, in the order of choice, with their names.
#'   * `column_leverage`, `row_leverage`: the scores, or `NULL` for a side that was given.
#'   * `size`: the sizes of the two sketches, with `NA` for a side that was not sketched.
#'   * `method`, `debias`: as given.
#' @references
#' Niu, C., Garg, S., Derezinski, M. and Liao, Z. (2026). Debiasing random oblique projections for
#' subsampled OLS and fast CUR in high dimensions. arXiv:2605.24955.
#' @examples
#' cur <- sketch_cur(scale(mtcars), 4, seed = 1)
#' cur
#' plot(cur)
#' norm(scale(mtcars) - as.matrix(cur), "F") / norm(scale(mtcars), "F")
#' @export
sketch_cur <- function(x, rank, ..., size = NULL, method = "leverage", debias = TRUE,
                       columns = NULL, rows = NULL, seed = NULL) {
  check_dots_empty(...)
  design <- check_not_empty(as_design(x))
  method <- as_method(method, none = TRUE)
  if (!is.null(method$prob)) {
    abort("argument", "`method` cannot have `prob` here, because it sketches both sides of `x`.")
  }
  debias <- check_flag(debias, "debias")
  if (!is.null(size) && !length(size) %in% 1:2) {
    abort_argument("size", "one or two whole numbers", size, "size")
  }
  key <- draw_key(seed)
  chosen <- choose_sides(design, rank, columns, rows, key)
  sides <- Map(
    function(side, size, length) {
      c(side, list(spec = cur_spec(method, size, length(side$index), length, key, debias)))
    },
    chosen, if (is.null(size)) list(NULL) else size, design_dim(design)
  )
  middle <- .Call(ffi_cur_middle, runtime(), design, sides$columns, sides$rows)
  columns <- setNames(sides$columns$index, design$names[sides$columns$index])
  rows <- setNames(sides$rows$index, design$row_names[sides$rows$index])
  middle <- with_dimnames(middle, names(columns), names(rows))
  new_result(list(
    C = submatrix(x, seq_len(design$n_rows), columns), U = middle,
    R = submatrix(x, rows, seq_len(design$n_cols)), columns = columns, rows = rows,
    column_leverage = sides$columns$leverage, row_leverage = sides$rows$leverage,
    size = unname(vapply(sides, function(side) side$spec$size %||% NA_real_, 0)),
    method = method$name, debias = debias
  ), "sketch_cur")
}

# The `index` of the columns and of the rows, each with the `leverage` that chose it.
choose_sides <- function(design, rank, columns, rows, key) {
  most <- min(design_dim(design))
  columns <- check_positions(columns, design$n_cols, design$names, most, "columns")
  rows <- check_positions(rows, design$n_rows, design$row_names, most, "rows")
  if (is.null(columns) || is.null(rows)) {
    vectors <- leading_subspaces(design, check_rank(rank, design), key)
  } else {
    .Call(ffi_check_finite, runtime(), design)
  }
  side <- function(given, basis) {
    if (is.null(given)) .Call(ffi_pick_by_leverage, runtime(), basis) else list(index = given)
  }
  list(columns = side(columns, vectors$v), rows = side(rows, vectors$u))
}

# Rough leading singular vectors `u` and `v`. The long side of a dense matrix is sketched first, but
# only if that shrinks it at least eightfold, since the sketch costs a few passes too.
leading_subspaces <- function(design, rank, key) {
  rough_svd <- function(design) run_svd(design, svd_control(design, rank, key, tol = 0.1))
  size <- default_cur_size(rank)
  if (is_sparse_design(design) || max(design_dim(design)) < 8 * size) {
    return(rough_svd(design))
  }
  wide <- design$n_rows < design$n_cols
  tall <- design_on_side(design, if (wide) "columns" else "rows")
  spec <- sketch_spec(as_method("sparse_sign"), size, max(design_dim(design)), key)
  short <- rough_svd(as_design(.Call(ffi_sketch, runtime(), tall, spec)))[[if (wide) "u" else "v"]]
  long <- design_multiply(tall, short)
  if (wide) list(u = short, v = long) else list(u = long, v = short)
}

# For `count` vectors. A sketch adds a share of about count / size to the squared error: 5% or less.
default_cur_size <- function(count) max(20 * count, 500)

check_positions <- function(x, count, names, most, arg) {
  if (is.null(x)) {
    return(NULL)
  }
  at <- if (is.character(x)) match(x, names) else if (is.numeric(x)) match(x, seq_len(count))
  if (length(at) == 0 || length(at) > most || anyNA(at) || anyDuplicated(at)) {
    wanted <- paste("between 1 and", format_count(most), "distinct positions or names of", arg)
    abort_argument(arg, paste(wanted, "of `x`"), x)
  }
  at
}

# The sketch of `count` vectors of the given length, or NULL if they are to be used whole.
cur_spec <- function(method, size, count, length, key, debias) {
  size <- if (is.null(size)) default_cur_size(count) else check_size(size)
  if (method$name == "none" || size >= length) {
    return(NULL)
  }
  if (size < count + 2) status_size_below_rank(size, count)
  method$exact <- TRUE
  sketch_spec(method, size, length, key, debias)
}

submatrix <- function(x, rows, columns) {
  if (is.data.frame(x)) {
    design <- as_design(x)
    picked <- design$blocks[[1]]$columns[columns]
    values <- vapply(picked, function(v) as.double(v[rows]), numeric(length(rows)))
    names <- list(design$row_names[rows], design$names[columns])
    return(matrix(values, length(rows), dimnames = names))
  }
  if (isS4(x)) {
    return(x[rows, columns, drop = FALSE])
  }
  x <- numeric_values(x, "x")
  unclass((if (is.matrix(x)) x else as.matrix(x))[rows, columns, drop = FALSE])
}

check_cur <- function(x) {
  check_result(x, "sketch_cur", "x")
  counts <- c(length(x$columns), length(x$rows))
  check_fields(c(
    columns = is.numeric(x$columns), rows = is.numeric(x$rows), size = length(x$size) == 2,
    U = is_real_matrix(x$U, counts[1], counts[2]), C = identical(ncol(x$C), counts[1]),
    R = identical(nrow(x$R), counts[2])
  ))
}

#' @export
print.sketch_cur <- function(x, ...) {
  check_cur(x)
  sketched <- paste(format_count(x$size), c("rows", "columns"))[!is.na(x$size)]
  source <- paste0(
    "comes from a ", if (isTRUE(x$debias)) "debiased ", x$method, " sketch of ",
    paste(sketched, collapse = " and ")
  )
  say(
    "CUR decomposition of a ", format_shape(nrow(x$C), ncol(x$R)), " matrix. The middle factor ",
    if (length(sketched) == 0) "is the optimal one" else source, "."
  )
  list_some <- function(label, index) {
    shown <- utils::head(if (is.null(names(index))) index else names(index), 10)
    say(label, " (", length(index), "): ", toString(c(shown, if (length(index) > 10) "...")))
  }
  list_some("Columns", x$columns)
  list_some("Rows", x$rows)
  invisible(x)
}

#' @export
plot.sketch_cur <- function(x, ...) {
  check_cur(x)
  scores <- Filter(length, list(Column = x$column_leverage, Row = x$row_leverage))
  if (length(scores) == 0) {
    abort("argument", "`x` has no leverage to plot, because its `columns` and `rows` were given.")
  }
  before <- graphics::par(mfrow = c(1, length(scores)))
  on.exit(graphics::par(before))
  for (side in names(scores)) {
    plot_chosen(scores[[side]], if (side == "Row") x$rows else x$columns, side, ...)
  }
  invisible(x)
}

plot_chosen <- function(scores, chosen, side, type = "h", col = "grey65", xlab = side,
                        ylab = "Leverage", ylim = c(0, 1.08 * max(scores)), ...) {
  plot(scores, type = type, col = col, xlab = xlab, ylab = ylab, ylim = ylim, ...)
  graphics::points(chosen, scores[chosen], pch = 19)
  if (!is.null(names(chosen)) && length(chosen) <= 10) {
    graphics::text(chosen, scores[chosen], names(chosen), pos = 3, cex = 0.7, xpd = NA)
  }
}

#' @export
as.matrix.sketch_cur <- function(x, ...) {
  check_cur(x)
  check_memory(8 * nrow(x$C) * ncol(x$R))
  as.matrix(x$C) %*% (x$U %*% as.matrix(x$R))
}
