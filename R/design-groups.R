# The variables that put rows in groups: the fixed effects of `absorb` and the clusters of `vcov`.
#
# A fit's `groups` has the `type` of a robust covariance, the `variables`, and the terms of `absorb`
# and of `clusters`, each term as a vector of variable names. The variables are expressions in
# formula form, and values in matrix form. A model has their values as its `group_values`.

check_groups <- function(absorb, vcov) {
  type <- if (is.character(vcov) && length(vcov) == 1) {
    check_choice(vcov, c("classical", paste0("HC", 0:3)), "vcov")
  }
  factors <- group_terms(absorb, "absorb")
  clusters <- if (is.null(type)) group_terms(vcov, "vcov", names(factors$variables))
  if (length(clusters$terms) > 2) {
    abort("argument", "`vcov` takes one or two variables to cluster by. Write a:b for their cells.")
  }
  if (!is.null(factors) && isTRUE(type %in% c("HC2", "HC3"))) {
    abort(
      "unavailable", "vcov = ", quoted(type), " needs leverages, which a fit with `absorb` does ",
      "not have. Use \"HC1\", or clusters."
    )
  }
  variables <- c(factors$variables, clusters$variables)
  list(
    absorb = factors$terms, clusters = clusters$terms, typed_terms = factors$typed_terms,
    type = if (!is.null(clusters)) "cluster" else if (!identical(type, "classical")) type,
    variables = variables[!duplicated(names(variables))]
  )
}

# The `terms` and `variables` of one argument. In matrix form, names that are `taken` are avoided.
group_terms <- function(x, arg, taken = NULL) {
  if (is.null(x)) {
    return(NULL)
  }
  if (inherits(x, "formula")) {
    return(group_terms_of_formula(x, arg))
  }
  values <- if (is.list(x)) as.list(x) else if (is_plain_vector(x) && length(x) > 1) list(group = x)
  if (length(values) == 0 || !all(vapply(values, is_plain_vector, NA))) {
    wanted <- "a one-sided formula, or in matrix form a data frame of vectors"
    if (arg == "vcov") wanted <- paste0("\"classical\", \"HC0\" to \"HC3\", ", wanted)
    abort_argument(arg, wanted, x)
  }
  labels <- make.unique(predictor_names(names(values), length(values), FALSE))
  names(values) <- utils::tail(make.unique(c(taken, labels)), length(labels))
  list(terms = setNames(as.list(names(values)), labels), variables = values)
}

group_terms_of_formula <- function(formula, arg) {
  formula[[length(formula)]] <- with_carets_as_colons(formula[[length(formula)]])
  terms <- with_cause("formula", paste0("`", arg, "` must be like ~ a + b:c"), terms(formula))
  factors <- attr(terms, "factors")
  variables <- as.list(attr(terms, "variables"))[-1]
  # In other packages x | g and g[x] ask for varying slopes. Here they would silently be groups.
  is_slope <- function(x) is_call_to(x, c("|", "[")) && length(x) == 3 && is.name(x[[3]])
  if (length(formula) != 2 || length(factors) == 0 || !is.null(attr(terms, "offset")) ||
    any(vapply(variables, is_slope, NA))) {
    abort("formula", "`", arg, "` must be a one-sided formula of factors, such as ~ a + b:c.")
  }
  names <- variable_names(terms)
  used <- lapply(asplit(factors > 0, 2), function(rows) names[rows])
  variables <- setNames(lapply(variables, without_factor_call), names)
  list(
    terms = used, variables = variables[names %in% unlist(used)],
    typed_terms = typed_terms(formula, used)
  )
}

# As in fixest, a^b means the interaction a:b. A power such as (a + b)^2 keeps its meaning.
with_carets_as_colons <- function(expr) {
  if (is_call_to(expr, "^") && length(all.vars(expr[[3]])) > 0) expr[[1]] <- quote(`:`)
  if (is_formula_operation(expr)) expr[-1] <- lapply(as.list(expr)[-1], with_carets_as_colons)
  expr
}

# factor(x) has the same groups as x, and making its labels is slow.
without_factor_call <- function(expr) {
  if (is_call_to(expr, c("factor", "as.factor")) && length(expr) == 2) expr[[2]] else expr
}

call_with_groups <- function(call, variables) {
  if (!all(vapply(variables, is.language, NA))) {
    abort("argument", "With a formula, `absorb` and `vcov` take formulas too, such as ~ firm.")
  }
  for (name in names(variables)) call[[paste0(group_prefix, name)]] <- variables[[name]]
  call
}

group_values_of_frame <- function(frame) {
  values <- .subset(frame, is_group_column(names(frame)))
  names(values) <- substr(names(values), nchar(group_prefix) + 2, nchar(names(values)) - 1)
  check_group_values(values, nrow(frame))
}

group_values_of_matrix <- function(groups, n_rows) {
  if (any(vapply(groups$variables, is.language, NA))) {
    abort("argument", "In matrix form, `absorb` and `vcov` take data frames, not formulas.")
  }
  check_group_values(groups$variables, n_rows)
}

check_group_values <- function(values, n_rows, missing_ok = FALSE) {
  values <- lapply(values, group_labels)
  for (name in names(values)) {
    x <- values[[name]]
    if (!is_plain_vector(x) || is.complex(x) || is.raw(x)) {
      abort("type", ticked(name), " must be a vector of numbers, text or levels to mark groups.")
    }
    check_rows(x, n_rows, name)
    if (!missing_ok && has_missing(x)) {
      abort(
        "non_finite", ticked(name), " has a missing value in row ", which(is.na(x))[1],
        ". Remove or replace it."
      )
    }
    if (is.double(x)) check_not_rounded(unclass(x), name)
  }
  values
}

# anyNA() of a factor goes through is.na().
has_missing <- function(x) anyNA(unclass(x))

formula_for_groups <- function(formula, groups) {
  has_dot <- !is.null(groups$absorb) && "." %in% all.vars(formula)
  if (has_dot) without_absorbed_in_dot(formula, groups) else formula
}

with_groups <- function(blueprint, groups) {
  attr(blueprint$terms, "groups") <- groups$variables
  blueprint$typed_terms <- groups$typed_terms
  blueprint
}

# An absorbed column that a dot brought in would only be aliased, at great cost.
without_absorbed_in_dot <- function(formula, groups) {
  last <- length(formula)
  for (name in groups$variables[unlist(Filter(function(x) length(x) == 1, groups$absorb))]) {
    if (is.name(name) && !as.character(name) %in% all.vars(formula)) {
      formula[[last]] <- call("-", formula[[last]], name)
    }
  }
  formula
}

# A grouping has a level for each combination of values of `columns`, in order of appearance. It
# holds `n_levels`, each row's level in `codes`, and each level's values in `keys`.
new_grouping <- function(columns) {
  grouping <- exact_grouping(columns)
  are_near <- vapply(grouping$keys, has_near_values, NA)
  if (!any(are_near)) {
    return(grouping)
  }
  labels <- replace(grouping$keys, are_near, lapply(grouping$keys[are_near], number_labels))
  merged <- exact_grouping(labels)
  keys <- lapply(grouping$keys, `[`, !duplicated(merged$codes))
  list(codes = merged$codes[grouping$codes], n_levels = merged$n_levels, keys = keys)
}

# Whether two numbers may differ only beyond their 15 printed digits, as 0.3 and 0.1 * 3 do.
# factor() gives such numbers one level.
has_near_values <- function(x) {
  if (!is.double(x) || !all(oldClass(x) == "AsIs") || all(x == round(x), na.rm = TRUE)) {
    return(FALSE)
  }
  x <- sort(unique(unclass(x)))
  any(diff(x) < 1e-13 * abs(x[-1]), na.rm = TRUE)
}

exact_grouping <- function(columns) {
  comparable <- lapply(unname(columns), function(x) if (is.character(x)) enc2utf8(x) else x)
  found <- .Call(ffi_grouping, runtime(), comparable)
  keys <- lapply(columns, function(x) unname(x[found$first]))
  list(codes = found$codes, n_levels = found$n_levels, keys = keys)
}

groupings_of <- function(terms, values) lapply(terms, function(names) new_grouping(values[names]))

# Like factor(), but in the order of the C locale, which sorts millions of labels quickly.
factor_of_labels <- function(x) {
  found <- new_grouping(list(x))
  levels <- sort(found$keys[[1]], method = "radix")
  structure(match(found$keys[[1]], levels)[found$codes], levels = levels, class = "factor")
}

# The place among `keys` of each row of `columns`, or NA.
match_keys <- function(columns, keys) {
  distinct <- exact_grouping(columns)
  values <- Map(comparable_values, distinct$keys, keys)
  known <- seq_along(keys[[1]])
  places <- function(grouping) match(grouping$codes[-known], grouping$codes[known])
  at <- places(exact_grouping(values))
  if (anyNA(at)) at <- ifelse(is.na(at), places(new_grouping(values)), at)
  at[distinct$codes]
}

# The `known` values, then the `new` ones, in one vector. Different types are compared as labels.
comparable_values <- function(new, known) {
  is_bare <- function(x) holds_numbers(x) && !is.object(x)
  if ((is_bare(new) && is_bare(known)) || (!is.factor(new) && inherits(new, class(known)[1]))) {
    return(c(unclass(known), unclass(new)))
  }
  labels <- number_labels(known)
  c(match(labels, labels), match_labels(number_labels(new), labels))
}

# A fit holds at least three square matrices of its columns, and with `absorb` the columns too.
check_level_count <- function(model, groups) {
  design <- typical_design(model)
  is_hashed_block <- !vapply(design$blocks, function(block) is.null(block$hashed), NA)
  is_checked <- vapply(design$blocks, is_coded, NA) | is_hashed_block
  widths <- block_widths(design$blocks)
  width <- max(0, widths[is_checked])
  held_rows <- if (!is.null(groups$absorb)) design$n_rows else 0
  bytes <- 8 * width * (3 * width + held_rows)
  if (bytes <= memory_limit()) {
    return()
  }
  block <- which(is_checked & widths == width)[1]
  term <- terms_of_columns(design, sum(widths[seq_len(block)]))
  label <- attr(model$blueprint$terms, "term.labels")[term]
  if (is_hashed_block[block]) abort_too_many_hashed(label, width)
  abort_many_levels(label, width, "`sketchfit.max_memory`")
}
