# Plain data frames: taking and binding rows, and giving all chunks the same types.

new_frame <- function(columns, n_rows) {
  names <- names(columns) %||% character()
  rows <- .set_row_names(n_rows)
  `attributes<-`(columns, list(names = names, class = "data.frame", row.names = rows))
}

take_columns <- function(frame, names) new_frame(.subset(frame, names), .row_names_info(frame, 2))

take_rows <- function(x, rows) {
  if (is.data.frame(x)) {
    return(new_frame(lapply(x, take_rows, rows), length(seq_len(nrow(x))[rows])))
  }
  if (length(dim(x)) == 2) x[rows, , drop = FALSE] else x[rows]
}

bind_rows <- function(top, bottom) {
  if (is.null(top) || is.null(bottom)) {
    return(top %||% bottom)
  }
  bind <- function(a, b) {
    if (is.matrix(a)) {
      return(rbind(a, b))
    }
    both <- c(a, b)
    if (is.ordered(a)) class(both) <- class(a)
    both
  }
  new_frame(Map(bind, top, bottom), nrow(top) + nrow(bottom))
}

is_unknown <- function(x) anyNA(x) && all(is.na(x))

column_type <- function(x) {
  if (is.character(x) || is.factor(x)) {
    "text"
  } else if (inherits(x, c("Date", "POSIXt", "difftime"))) {
    paste(c(class(x)[1], attr(x, "units")), collapse = " in ")
  } else if (is.numeric(x)) {
    if (NCOL(x) > 1) paste(NCOL(x), "columns of numbers") else "numbers"
  } else {
    typeof(x)
  }
}

# A chunk with the columns of `head`, in its order and of its types. A column with no values has
# whatever type its reader gave it, which says nothing.
conform <- function(chunk, head, present = names(chunk)) {
  check_columns(names(head), present, "The model needs")
  columns <- .subset(chunk, names(head))
  like <- c(head)
  kinds <- function(columns) list(lapply(columns, typeof), lapply(columns, attributes))
  if (!identical(kinds(columns), kinds(like))) {
    differs <- function(x, like) !identical(kinds(list(x)), kinds(list(like)))
    for (j in which(as.logical(Map(differs, columns, like)))) {
      columns[[j]] <- conform_column(columns[[j]], like[[j]], names(like)[j])
    }
  }
  new_frame(columns, nrow(chunk))
}

conform_column <- function(x, like, name) {
  if (is_unknown(x)) {
    return(take_rows(like, rep(NA_integer_, NROW(x))))
  }
  if (column_type(x) != column_type(like)) {
    abort(
      "type", "Column ", ticked(name), " holds ", column_type(x), " here, but ", column_type(like),
      " in the first rows of the data. Give it one type in all parts."
    )
  }
  if (is.vector(like, "double") && is.vector(x, "integer")) x <- as.double(x)
  if (is.character(like)) as.character(x) else if (is.factor(like)) as.factor(x) else x
}
