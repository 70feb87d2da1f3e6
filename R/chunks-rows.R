# Plain data frames: binding their rows, and giving all chunks the same columns and types.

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

# The chunk with the columns of `head`, in its order and of its types. A column that is all NA takes
# the type in `head`, since its reader had nothing to guess from.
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

# 64-bit integers as doubles, unless some are too long for that, as identifiers may be.
narrowed_integers <- function(x) {
  numbers <- suppressWarnings(as.double(x))
  if (any(is_rounded(numbers))) x else numbers
}

# Arrow may name a zone by its offset, such as +05:30, which R would take for UTC. R needs the POSIX
# form, which has the opposite sign. A time without a zone shows its clock time in UTC.
with_time_zone <- function(x, zone) {
  if (grepl("^[-+][0-9]{2}:[0-9]{2}$", zone)) {
    zone <- paste0("<", sub(":", "", zone), ">", chartr("+-", "-+", zone))
  }
  .POSIXct(as.double(x), if (zone == "") "UTC" else zone)
}

check_columns <- function(wanted, present, subject) {
  absent <- wanted[!wanted %in% present]
  if (length(absent) > 0) {
    abort(
      "columns", subject, " a column that is not there: ", ticked(utils::head(absent, 5)), ".",
      describe_near_match(absent, present)
    )
  }
}

# A sentence on the first of the `absent` names that is nearly one of those `present`, or NULL. Case
# and punctuation do not count, nor the X that read.csv() puts before a digit.
describe_near_match <- function(absent, present) {
  bare <- function(names) gsub("^x(?=[0-9])|[[:punct:] ]", "", tolower(names), perl = TRUE)
  present <- setdiff(present, "")
  for (name in utils::head(absent, 20)) {
    edits <- utils::adist(bare(name), bare(present))
    if (any(edits <= nchar(bare(name)) %/% 4)) {
      near <- present[which.min(edits)]
      return(paste0(" There is no column ", ticked(name), ". Did you mean ", ticked(near), "?"))
    }
  }
}
