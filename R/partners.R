# Methods for the generics of other packages, registered when those are loaded.
#
# A fit does not inherit from "lm", so a generic with a method for lm() would use its default method
# instead, and often give another number. Such generics vary by version, so they are looked up. Each
# gets a method that calls it on exact_refit(). A package's entry below names the exceptions:
#
#   as_is      generics whose method for lm or glm works on the fit itself
#   by_default generics whose default method is right for every fit
#   own        methods to register for both classes
#   refit      further generics that need the refit, since their default method tests the class
#   by_class   a function that tells whether this version of the package serves only listed classes.
#              It then gets the refit, or if there is none the fit with "lm" as its last class
#   before     functions to call on the fit before a generic's method, to check it or give a message
#   set_up     a function to call after registering
#
# A method in NAMESPACE comes before all of these.

partners <- function() {
  list(
    MASS = list(),
    sandwich = list(
      by_default = "vcovHC", before = list(vcovHC = check_for_sandwich, vcovBS = check_for_sandwich)
    ),
    lmtest = list(),
    car = list(
      as_is = "deltaMethod", refit = c("ceresPlots", "Manova"),
      own = list(
        vif = variance_inflation, Confint = intervals_for_car,
        assignVector = function(fit, ...) fit$assign # the default builds the model matrix for it
      ),
      before = list(deltaMethod = tell_if_approximate)
    ),
    ggplot2 = list(as_is = "predictdf", before = list(predictdf = tell_if_approximate)),
    xtable = list(own = list(xtable = table_for_xtable)),
    datawizard = list(refit = "standardize"),
    modelsummary = modelsummary_entry(),
    insight = insight_entry(),
    parameters = parameters_entry(),
    performance = performance_entry(),
    marginaleffects = marginaleffects_entry(),
    parsnip = list(set_up = register_parsnip_engine)
  )
}

# `like` is "lm" or "glm": the class whose methods can serve the model's fits. With NULL, every
# generic that has such a method refuses them.
register_partner <- function(package, class, like) {
  entry <- if (!is.null(like)) partners()[[package]]
  space <- asNamespace(package)
  known <- getNamespaceInfo(space, "S3methods")
  special <- unlist(known[unlist(known[, 2]) %in% c(like %||% "glm", "lm"), 1])
  named <- c(entry$as_is, entry$by_default, names(entry$own), entry[["refit"]])
  generics <- intersect(c(special, named), c(names(space), names(parent.env(space))))
  for (generic in setdiff(generics, own_generics()$generic)) {
    registerS3method(generic, class, partner_method(entry, package, generic), space)
  }
  if (!is.null(entry$set_up)) entry$set_up()
}

# Callers may name the first argument, so the method calls it what the generic does.
partner_method <- function(entry, package, generic) {
  force(list(entry, package, generic))
  work <- entry$own[[generic]] %||% borrowed_method(entry, package, generic)
  if (names(formals(work))[1] == "...") {
    return(work)
  }
  method <- function(.fit, ...) {
    # Several responses have methods of their own, for the class "mlm".
    by_class <- !is.null(entry$by_class) && entry$by_class()
    wants_refit <- is.matrix(.fit$coefficients) || by_class
    # Not get_data(), which would read a refit's data again without checking them.
    if (wants_refit && generic != "get_data" && can_refit(.fit)) {
      return(on_refit(package, generic, .fit, ...))
    }
    if (by_class) class(.fit) <- union(class(.fit), "lm")
    if (generic %in% names(entry$before)) entry$before[[generic]](.fit)
    work(.fit, ...)
  }
  subject <- names(formals(function_of(package, generic)))[1]
  arguments <- setNames(formals(function(fit, ...) NULL), c(subject, "..."))
  as.function(c(arguments, call("method", as.name(subject), quote(...))), environment(method))
}

borrowed_method <- function(entry, package, generic) {
  force(package)
  if (generic %in% entry$as_is) {
    function(.fit, ...) lm_method_of(package, generic, .fit)(.fit, ...)
  } else if (generic %in% entry$by_default) {
    function(.fit, ...) method_of(package, generic)(.fit, ...)
  } else {
    function(.fit, ...) on_refit(package, generic, .fit, ...)
  }
}

table_for_xtable <- function(fit, ...) {
  require_ability(fit, "xtable()", "one_response")
  table <- summary(tell_if_approximate(fit))$coefficients[!is.na(fit$coefficients), , drop = FALSE]
  method_of("xtable", "xtable", "summary.lm")(list(coefficients = table), ...)
}
