# From a formula to a design. The model matrix is never built: each of its columns is described as a
# product of the model frame's variables, which C works out as it goes.

# The design of a model frame's predictors, with model.matrix()'s `assign` and `contrasts`.
design_of_frame <- function(frame, terms, contrasts = NULL, arg = "data") {
  columns <- if (is.null(contrasts)) plain_columns(frame, terms)
  columns <- columns %||% expanded_columns(frame, terms, contrasts)
  design <- new_design(
    nrow(frame), arg,
    lead = columns$values, names = columns$names, row_names = as.character(attr(frame, "row.names"))
  )
  if (attr(terms, "intercept") == 1) design <- design_with_intercept(design)
  c(design, columns[c("assign", "contrasts")])
}

# NULL unless each term is one vector of numbers, and not the response. Those need no
# model.matrix(), which is slow for many terms even without rows.
plain_columns <- function(frame, terms) {
  labels <- attr(terms, "term.labels")
  at <- match(labels, rownames(attr(terms, "factors")))
  values <- .subset(frame, at)
  is_plain <- function(x) is.numeric(x) && is.null(attributes(x))
  if (length(at) > 0 && !attr(terms, "response") %in% at && all(vapply(values, is_plain, NA))) {
    assign <- c(if (attr(terms, "intercept") == 1) 0L, seq_along(labels))
    list(values = unname(values), names = labels, assign = assign, contrasts = NULL)
  }
}

expanded_columns <- function(frame, terms, contrasts) {
  template <- with_cause("formula", "Cannot build the model matrix", {
    model.matrix(terms, structure(frame[0, , drop = FALSE], terms = terms), contrasts)
  })
  assign <- attr(template, "assign")
  contrasts <- attr(template, "contrasts")
  coding <- term_coding(terms, names(frame) %in% names(contrasts))
  variables <- as.list(frame)
  columns <- lapply(unique(assign[assign > 0]), function(term) {
    products <- list(list())
    for (j in which(coding[, term] > 0)) {
      atoms <- variable_atoms(variables[[j]], contrasts[[names(frame)[j]]], coding[j, term] == 2)
      factors <- rep(lapply(atoms, list), each = length(products))
      products <- Map(c, rep(products, length(atoms)), factors)
    }
    products
  })
  list(
    values = as.list(do.call(c, columns)), names = colnames(template)[assign > 0], assign = assign,
    contrasts = contrasts
  )
}

# For each variable and term: 0 if absent, 1 if coded by contrasts, 2 if by an indicator per level.
# Without an intercept, the first factor of the first term that has one gets indicators.
term_coding <- function(terms, is_factor) {
  coding <- attr(terms, "factors")
  if (attr(terms, "intercept") == 0 && length(coding) > 0) {
    is_factor <- is_factor[seq_len(nrow(coding))]
    coding[utils::head(which(coding > 0 & is_factor), 1)] <- 2
  }
  coding
}

variable_atoms <- function(x, contrast, indicators) {
  if (is.null(contrast)) {
    return(column_atoms(x))
  }
  if (is.logical(x)) x <- structure(x + 1L, levels = c("FALSE", "TRUE"), class = "factor")
  table <- if (indicators) {
    diag(nlevels(x))
  } else {
    levels <- data.frame(level = factor(levels(x), levels(x), exclude = NULL))
    unname(model.matrix(~level, levels, list(level = contrast))[, -1, drop = FALSE])
  }
  lapply(seq_len(ncol(table)), function(j) list(values = x, by_level = table[, j]))
}
