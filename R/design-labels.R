# Numbers as the labels of levels. R writes the integer 100000 in full and the double as 1e+05. All
# numbers in a CSV file are read as doubles, since a later row may have a fraction and a product of
# integers may overflow. So they are given the labels of integers where a term makes labels of them.

labelling_functions <- c(
  "factor", "as.factor", "ordered", "as.ordered", "interaction", "as.character", "paste", "paste0"
)

# From 2^53 on, one double stands for several whole numbers.
is_rounded <- function(x) is.finite(x) & abs(x) >= 2^53

# as.character() has 15 digits, too few for the last whole numbers below 2^53.
number_labels <- function(x) {
  labels <- as.character(x)
  if (is.double(x) && !is.object(x)) {
    is_long <- abs(x) >= 1e15 & !is_rounded(x)
    in_full <- which(x == round(x) & (abs(x) <= .Machine$integer.max | is_long))
    labels[in_full] <- sprintf("%.0f", x[in_full] + 0) # which turns -0 into 0
  }
  labels
}

# As match(), but 1e+05 also finds 100000, and the other way round.
match_labels <- function(labels, levels) {
  in_full <- function(text) {
    found <- gregexpr("[1-9]([.][0-9]+(?=e[+]0[7-9]))?e[+]0[5-9]", text, perl = TRUE)
    spell <- function(x) sprintf("%.0f", as.double(x))
    `regmatches<-`(text, found, value = lapply(regmatches(text, found), spell))
  }
  codes <- match(labels, levels)
  lost <- which(is.na(codes) & !is.na(labels))
  if (length(lost) > 0) {
    distinct <- unique(labels[lost])
    known <- which(!is.na(levels))
    found <- known[match(in_full(distinct), in_full(levels[known]))]
    codes[lost] <- found[match(labels[lost], distinct)]
  }
  codes
}

# The variables that `expr` passes straight to a function such as factor(), as `labelled`, and those
# that it uses `otherwise`.
label_uses <- function(expr) {
  if (!any(all.names(expr) %in% labelling_functions) || !is.call(expr)) {
    return(list(labelled = character(), otherwise = all.vars(expr)))
  }
  expr <- with_named_arguments(expr)
  arguments <- as.list(expr)[-1]
  direct <- is_labelled_argument(expr)
  uses <- lapply(arguments[!direct], label_uses)
  list(
    labelled = c(as.character(arguments[direct]), unlist(lapply(uses, `[[`, "labelled"))),
    otherwise = unlist(lapply(uses, `[[`, "otherwise"))
  )
}

with_named_arguments <- function(call) {
  named <- if (is_call_to(call, c("factor", "ordered"))) or_null(match.call(factor, call))
  named %||% call
}

argument_names <- function(call) (names(call) %||% character(length(call)))[-1]

is_labelled_argument <- function(call) {
  is_data <- argument_names(call) %in% c("", "x") & vapply(as.list(call)[-1], is.name, NA)
  is_call_to(call, labelling_functions) & is_data
}

# Rewrites `expr` so that these `columns` are labelled by number_labels() wherever it makes labels
# of them. Its arguments `levels` and `exclude` are labelled in the same way.
with_number_labels <- function(expr, columns) {
  if (!is.call(expr) || !any(all.vars(expr) %in% columns)) {
    return(expr)
  }
  expr <- with_named_arguments(expr)
  direct <- is_labelled_argument(expr) & as.character(as.list(expr)[-1]) %in% columns
  is_level <- any(direct) & argument_names(expr) %in% c("levels", "exclude")
  for (k in which(direct)) expr[[k + 1]] <- as.call(list(number_factor, expr[[k + 1]]))
  for (k in which(is_level)) expr[[k + 1]] <- as.call(list(number_labels, expr[[k + 1]]))
  for (k in which(vapply(as.list(expr)[-1], is.call, NA) & !direct & !is_level)) {
    expr[[k + 1]] <- with_number_labels(expr[[k + 1]], columns)
  }
  expr
}

number_factor <- function(x) {
  values <- sort(unique(x))
  labels <- number_labels(values)
  levels <- unique(labels)
  structure(match(labels, levels)[match(x, values)], levels = levels, class = "factor")
}

check_not_rounded <- function(x, name) {
  if (max(-min(x, 0, na.rm = TRUE), x, na.rm = TRUE) >= 2^53 && any(is_rounded(x))) {
    abort(
      "cell", "Column ", ticked(name), " has numbers too long to tell apart, such as ",
      format(x[is_rounded(x)][1]), ", so its levels would merge. Read it as text: with `types` in ",
      "chunks_csv(), or by CAST in a query. From Parquet, read it with engine = \"arrow\"."
    )
  }
}

whole_labels <- function(x) ifelse(x == round(x), sprintf("%.0f", x + 0), as.character(x))

key_labels <- function(keys) do.call(paste, c(lapply(unname(keys), number_labels), sep = ":"))
