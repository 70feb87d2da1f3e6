# From a model frame to a design. The model matrix is never built: each term is described by its
# variables and their contrasts, with the columns, names and attributes of model.matrix().

# The design of a model frame's predictors, with model.matrix()'s `assign` and `contrasts`.
design_of_frame <- function(frame, terms, contrasts = NULL, arg = "data") {
  variables <- .subset(frame, seq_len(length(attr(terms, "variables")) - 1))
  contrasts <- with_cause("formula", "Cannot build the model matrix", {
    chosen_contrasts(variables[setdiff(seq_along(variables), attr(terms, "response"))], contrasts)
  })
  parts <- term_parts(variables, terms, contrasts, arg)
  design <- new_design(
    nrow(frame), arg, parts$blocks,
    names = parts$names, row_names = as.character(attr(frame, "row.names"))
  )
  if (attr(terms, "intercept") == 1) design <- design_with_intercept(design)
  design$term_widths <- parts$widths
  # Each chunk has a design, so a hashed term of millions of columns must cost nothing here.
  is_listed <- design$n_cols <= if (any(vapply(variables, is_hashed, NA))) 2^16 else 2^24
  assign <- if (is_listed) rep(0:length(parts$widths), c(design$intercept, parts$widths))
  c(design, list(assign = assign, contrasts = contrasts))
}

# The number of each column's term, and 0 for the intercept.
terms_of_columns <- function(design, columns) {
  findInterval(columns - design$intercept, cumsum(c(1, design$term_widths)))
}

term_parts <- function(variables, terms, contrasts, arg) {
  labels <- attr(terms, "term.labels")
  at <- match(labels, rownames(attr(terms, "factors")))
  is_plain <- function(x) is.numeric(x) && is.null(attributes(x))
  plain <- vapply(variables[at], is_plain, NA, USE.NAMES = FALSE)
  blocks <- lapply(unname(variables[at]), function(x) columns_block(list(x)))
  names <- as.list(labels)
  is_hashed_term <- vapply(variables[at], is_hashed, NA, USE.NAMES = FALSE)
  check_hashed_alone(variables, terms)
  blocks[is_hashed_term] <- lapply(variables[at[is_hashed_term]], hashed_block)
  if (!all(plain | is_hashed_term)) {
    coding <- term_coding(terms, names(variables) %in% names(contrasts))
    for (term in which(!plain & !is_hashed_term)) {
      used <- which(coding[, term] > 0)
      members <- Map(
        term_variable, variables[used], rownames(coding)[used],
        as.list(contrasts)[names(variables)[used]], coding[used, term] == 2
      )
      check_term_size(members, labels[term], arg)
      names[[term]] <- product_names(unname(lapply(members, `[[`, "names")))
      blocks[[term]] <- term_block(unname(members))
    }
  }
  widths <- block_widths(blocks)
  names[is_hashed_term] <- hashed_names(widths[is_hashed_term])
  if (!any(vapply(names, is.list, NA))) names <- as.character(unlist(names))
  list(blocks = merge_dense_blocks(blocks), names = names, widths = widths)
}

# For each variable and term: 0 if absent, 1 if coded by contrasts, 2 if by an indicator per level.
# Without an intercept, the first factor of the first term that has one gets indicators.
term_coding <- function(terms, is_factor) {
  coding <- attr(terms, "factors")
  if (attr(terms, "intercept") == 0) coding[utils::head(which(coding > 0 & is_factor), 1)] <- 2
  coding
}

# A variable as one term uses it; see variable_from_r() in src/ffi/view.c.
term_variable <- function(x, name, contrast, indicators) {
  if (is.null(contrast)) {
    if (!holds_numbers(x)) abort("type", ticked(name), " holds neither numbers nor categories.")
    suffixes <- if (NCOL(x) > 1) colnames(x) %||% seq_len(NCOL(x)) else rep("", NCOL(x))
    return(list(values = x, n_levels = NCOL(x), names = sprintf("%s%s", name, suffixes)))
  }
  x <- as_categories(x)
  coding <- if (indicators) list(names = levels(x)) else contrast_entries(levels(x), contrast)
  list(
    values = x, n_levels = nlevels(x), n_cols = length(coding$names), contrast = coding$entries,
    names = paste0(name, coding$names)
  )
}

check_term_size <- function(members, label, arg) {
  count <- prod(vapply(members, `[[`, 0, "n_levels"))
  if (count >= .Machine$integer.max) {
    abort(
      "size", "The term ", ticked(label), " has ", format_count(count), " cells in `", arg, "`."
    )
  }
  # Even a penalised fit holds a name and a dozen numbers for each column.
  if (count > 2^24 && 200 * count > memory_limit()) {
    abort_many_levels(label, count, "`sketchfit.max_memory`")
  }
}

# Level codes are faster than dense columns only if the factors give more than two columns.
term_block <- function(members) {
  widths <- lengths(lapply(members, `[[`, "names"))
  is_factor <- !vapply(members, function(member) is.null(member$n_cols), NA)
  if (all(widths > 0) && prod(widths[is_factor]) > 2) {
    return(list(n_cols = prod(widths), variables = members))
  }
  product_block(members)
}

# The same columns as dense ones, each a product of one vector from every variable.
product_block <- function(members) {
  products <- list(list())
  for (vectors in lapply(members, variable_vectors)) {
    factors <- rep(lapply(vectors, list), each = length(products))
    products <- Map(c, rep(products, length(vectors)), factors)
  }
  columns_block(products)
}

variable_vectors <- function(member) {
  if (is.null(member$n_cols)) {
    return(column_vectors(member$values))
  }
  table <- contrast_matrix(member$contrast, member$n_levels)
  lapply(seq_len(member$n_cols), function(j) list(values = member$values, by_level = table[, j]))
}

merge_dense_blocks <- function(blocks) {
  dense <- vapply(blocks, function(block) !is.null(block$columns), NA)
  runs <- split(blocks, cumsum(!dense | !c(FALSE, utils::head(dense, -1))))
  lapply(unname(runs), function(run) {
    if (length(run) == 1) run[[1]] else columns_block(do.call(c, lapply(run, `[[`, "columns")))
  })
}

abort_many_levels <- function(name, count, limit) {
  abort(
    "memory", ticked(name), " has at least ", format_count(count), " levels, too many for ", limit,
    ". If it identifies the rows, leave it out of `formula`. If it marks groups, give it as ",
    "`absorb`."
  )
}
