# The numbers that stand for a date, a time or a length of time depend on its class and units, and
# those of a factor on its levels. A fit keeps these as its `measures`, and new rows are converted
# to them or refused.

# Classes whose numbers are in units of their own.
unit_classes <- c(
  "Date", "POSIXt", "difftime", "units", "ITime", "Duration", "Period", "yearmon", "yearqtr",
  "dates", "times"
)

# NULL for plain numbers.
unit_of <- function(x) {
  if (is.character(x) || is.factor(x)) {
    return(list(class = "text", levels = levels(x), ordered = is.ordered(x)))
  }
  class <- if (is.object(x)) intersect(unit_classes, class(x))
  if (length(class) > 0) {
    list(class = class[1], units = attr(x, "units"), zone = attr(x, "tzone")[1])
  }
}

units_by_name <- function(variables) Filter(Negate(is.null), lapply(variables, unit_of))

# The blueprint of a formula, with the `measures` of the variables that it and the call name.
with_units <- function(blueprint, call, data) {
  env <- environment(blueprint$terms)
  predvars <- attr(blueprint$terms, "predvars")
  arguments <- row_arguments(call)
  names <- unique(unlist(lapply(c(predvars, arguments), all.vars)))
  if (is.object(data) && !is.data.frame(data) && !is.environment(data)) data <- as.data.frame(data)
  variables <- if (is.list(data)) .subset(data, intersect(names, names(data)))
  for (name in setdiff(names, names(variables))) {
    where <- if (is.environment(data)) data else env
    variables[name] <- list(tryCatch(get0(name, where), error = function(error) NULL))
  }
  measures <- units_by_name(variables)
  # Only a function can see the codes of a factor.
  in_calls <- unlist(lapply(Filter(is.call, c(as.list(predvars), arguments)), all.vars))
  for (name in setdiff(names(measures), in_calls)) measures[[name]]$levels <- NULL
  if (length(measures) > 0) {
    fix <- function(expr) with_fixed_units(expr, names(measures), data, env)
    attr(blueprint$terms, "predvars") <- fix(predvars)
    fixed <- lapply(arguments, fix)
    if (!identical(fixed, arguments)) blueprint$fixed_arguments <- fixed
  }
  c(blueprint, list(measures = measures))
}

# R picks the units of `end - start` from its values, so other rows could get other units.
with_fixed_units <- function(expr, names, data, env) {
  if (!is.call(expr) || !any(all.vars(expr) %in% names)) {
    return(expr)
  }
  value <- if (is_call_to(expr, c("-", "difftime"))) {
    tryCatch(suppressWarnings(eval(expr, data, env)), error = function(error) NULL)
  }
  for (k in which(vapply(as.list(expr), is.call, NA))) {
    expr[[k]] <- with_fixed_units(expr[[k]], names, data, env)
  }
  if (inherits(value, "difftime")) call("units<-", expr, units(value)) else expr
}

# The fit's call, as it is to be evaluated in new rows.
call_for_new_rows <- function(fit) {
  call <- fit$call
  for (name in names(fit[["fixed_arguments"]])) call[name] <- fit$fixed_arguments[name]
  call
}

# The variables of a fit that `data` has, and that either of them gives a measure.
names_with_units <- function(fit, data) {
  if (!is.null(fit[["measures"]]) && (is.list(data) || is.environment(data))) {
    used <- unlist(lapply(c(attr(fit$terms, "variables"), row_arguments(fit$call)), all.vars))
    present <- intersect(used, names(data))
    values <- if (is.list(data)) .subset(data, present) else mget(present, data)
    intersect(present, c(names(fit$measures), names(units_by_name(values))))
  }
}

# `newdata` in the measures of a fit from a formula.
in_fitted_units <- function(newdata, fit) {
  if (is.matrix(newdata)) newdata <- as.data.frame(newdata)
  converted <- if (is.environment(newdata)) new.env(parent = newdata) else newdata
  for (name in names_with_units(fit, newdata)) {
    check_unit(newdata[[name]], fit$measures[[name]], ticked(name), "newdata", warn)
    converted[[name]] <- in_unit(newdata[[name]], fit$measures[[name]])
  }
  with_plain_numbers(converted, identifier_names(fit$terms, attr(fit$terms, "groups")))
}

# The matrix form names its measures by the columns' positions.
columns_by_position <- function(x) {
  columns <- if (is.data.frame(x)) as.list(x) else list(x)
  setNames(columns, seq_along(columns))
}

columns_in_units <- function(newdata, measures) {
  columns <- columns_by_position(newdata)
  for (at in union(names(measures), names(units_by_name(columns)))) {
    x <- if (is.data.frame(newdata)) columns[[at]] else newdata
    check_unit(x, measures[[at]], paste("Column", at), "newdata", warn)
    x <- in_unit(x, measures[[at]])
    if (is.data.frame(newdata)) newdata[[as.integer(at)]] <- x else newdata <- x
  }
  newdata
}

# Text is left to the formula, which may parse it. Plain numbers in place of measured ones may well
# be right, so the caller says what to `signal` for them.
check_unit <- function(x, wanted, label, arg, signal) {
  classes <- c(unit_of(x)$class %||% "numeric", wanted$class %||% "numeric")
  if (classes[1] == classes[2] || "text" %in% classes || is_unknown(x)) {
    return()
  }
  classes <- sub("POSIXt", "POSIXct", classes, fixed = TRUE)
  if (classes[1] != "numeric") signal <- abort
  signal(
    "newdata", label, " in `", arg, "` is of class ", classes[1], ", but the fit had ", classes[2],
    if (is.character(wanted$units)) paste(" in", wanted$units),
    ", so its numbers may mean something else. Convert it to that class."
  )
}

in_unit <- function(x, wanted) {
  given <- unit_of(x)
  if (is.null(wanted) || is.null(given) || identical(given, wanted)) {
    return(x)
  }
  if (given$class != wanted$class) {
    return(if (is.factor(x)) as.character(x) else x)
  }
  switch(wanted$class,
    text = if (is.null(wanted$levels)) x else with_levels_first(x, wanted),
    POSIXt = structure(as.POSIXct(x), tzone = wanted$zone),
    difftime = `units<-`(structure(x, class = "difftime"), wanted$units),
    units = with_cause("newdata", "The units differ from the fit's", `units<-`(x, wanted$units)),
    x
  )
}

with_levels_first <- function(x, wanted) {
  factor(x, union(wanted$levels, levels(as.factor(x))), exclude = NULL, ordered = wanted$ordered)
}

row_arguments <- function(call) {
  groups <- grep(paste0("^", group_prefix), names(call), value = TRUE)
  as.list(call)[intersect(c("weights", "offset", "subset", groups), names(call))]
}
