# The numbers that stand for a date, a time or a duration depend on its class and units, and those
# of a factor on its levels. All of these count as a variable's unit. A fit keeps the units in its
# field `measures`, and new rows are converted to them or refused.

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

# Adds to a formula's blueprint the units of the variables that it and the call name.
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
  known_units <- units_by_name(variables)
  # A factor's codes matter only inside a call, such as as.integer(f).
  in_calls <- unlist(lapply(Filter(is.call, c(as.list(predvars), arguments)), all.vars))
  for (name in setdiff(names(known_units), in_calls)) known_units[[name]]$levels <- NULL
  if (length(known_units) > 0) {
    fix <- function(expr) with_fixed_units(expr, names(known_units), data, env)
    attr(blueprint$terms, "predvars") <- fix(predvars)
    fixed <- lapply(arguments, fix)
    if (!identical(fixed, arguments)) blueprint$fixed_arguments <- fixed
  }
  c(blueprint, list(measures = known_units))
}

# R picks the units of `end - start` from its values, so other rows could get other units.
with_fixed_units <- function(expr, names, data, env) {
  if (!is.call(expr) || !any(all.vars(expr) %in% names)) {
    return(expr)
  }
  value <- if (is_call_to(expr, c("-", "difftime"))) or_null(eval(expr, data, env))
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

# The fit's variables in `data` that have a unit, either there or in the fit.
names_with_units <- function(fit, data) {
  if (!is.null(fit[["measures"]]) && (is.list(data) || is.environment(data))) {
    used <- unlist(lapply(c(attr(fit$terms, "variables"), row_arguments(fit$call)), all.vars))
    present <- intersect(used, names(data))
    values <- if (is.list(data)) .subset(data, present) else mget(present, data)
    intersect(present, c(names(fit$measures), names(units_by_name(values))))
  }
}

# `newdata` in the units of a fit from a formula.
in_fitted_units <- function(newdata, fit) {
  if (is.matrix(newdata)) newdata <- as.data.frame(newdata)
  converted <- if (is.environment(newdata)) new.env(parent = newdata) else newdata
  for (name in names_with_units(fit, newdata)) {
    check_unit(newdata[[name]], fit$measures[[name]], ticked(name), "newdata", warn)
    converted[[name]] <- in_unit(newdata[[name]], fit$measures[[name]])
  }
  with_plain_numbers(converted, identifier_names(fit$terms, attr(fit$terms, "groups")))
}

# In matrix form, units are stored by column position.
columns_by_position <- function(x) {
  columns <- if (is.data.frame(x)) as.list(x) else list(x)
  setNames(columns, seq_along(columns))
}

columns_in_units <- function(newdata, known_units) {
  columns <- columns_by_position(newdata)
  for (at in union(names(known_units), names(units_by_name(columns)))) {
    x <- if (is.data.frame(newdata)) columns[[at]] else newdata
    check_unit(x, known_units[[at]], paste("Column", at), "newdata", warn)
    x <- in_unit(x, known_units[[at]])
    if (is.data.frame(newdata)) newdata[[as.integer(at)]] <- x else newdata <- x
  }
  newdata
}

# Another class than the fit's is an error, except text, which the formula may parse. Plain numbers
# may well be in the right unit, so the caller chooses what to `signal` for them.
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
