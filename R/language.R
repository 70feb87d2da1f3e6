# Small tools for calls, terms and data frames that every layer uses.

is_call_to <- function(expr, names) {
  is.call(expr) && deparse1(expr[[1]]) %in% c(names, paste0("base::", names))
}

or_null <- function(expr) tryCatch(suppressWarnings(expr), error = function(error) NULL)

is_plain_vector <- function(x) is.atomic(x) && is.null(dim(x))

are_distinct_names <- function(x) !is.null(x) && !anyDuplicated(x) && all(nzchar(x))

# As model.frame() names its columns.
variable_names <- function(terms) {
  name <- function(expr) {
    if (is.name(expr)) as.character(expr) else paste(deparse(expr, 500), collapse = " ")
  }
  vapply(as.list(attr(terms, "variables"))[-1], name, "")
}

# The calls among a formula's terms that are `wanted`. Only its operators are searched, and without
# recursion, since a sum may have thousands of terms.
calls_in_terms <- function(expr, wanted) {
  found <- list()
  level <- list(expr)
  while (length(level) > 0) {
    found <- c(found, Filter(wanted, level))
    level <- do.call(c, lapply(Filter(is_formula_operation, level), function(x) as.list(x)[-1]))
  }
  found
}

is_formula_operation <- function(expr) is_call_to(expr, c("+", "-", "*", ":", "(", "^", "/"))

is_unknown <- function(x) anyNA(x) && all(is.na(x))

new_frame <- function(columns, n_rows) {
  names <- names(columns) %||% character()
  rows <- .set_row_names(n_rows)
  `attributes<-`(columns, list(names = names, class = "data.frame", row.names = rows))
}

take_rows <- function(x, rows) {
  if (is.data.frame(x)) {
    return(new_frame(lapply(x, take_rows, rows), length(seq_len(nrow(x))[rows])))
  }
  if (length(dim(x)) == 2) x[rows, , drop = FALSE] else x[rows]
}

take_columns <- function(frame, names) new_frame(.subset(frame, names), .row_names_info(frame, 2))

# A formula's groups join its call as arguments like `weights`, and so become columns of its frame.
group_prefix <- "group:"

is_group_column <- function(names) startsWith(names, paste0("(", group_prefix))
