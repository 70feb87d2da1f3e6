# Which method of another package serves a fit.

# A function of a package that DESCRIPTION does not list, or that the package does not export.
function_of <- function(package, name) get(name, asNamespace(package), mode = "function")

# The method that a generic would choose for the lm() or glm() of a fit.
lm_method_of <- function(package, generic, fit) {
  classes <- c(if (is_glm_fit(fit)) "glm", "lm", "default")
  Find(Negate(is.null), lapply(classes, method_of, package = package, generic = generic))
}

method_of <- function(package, generic, class = "default") {
  utils::getS3method(generic, class, optional = TRUE, envir = asNamespace(package))
}

on_refit <- function(.package, .generic, .fit, ...) {
  model <- exact_refit(.fit, paste0(.package, "::", .generic, "()"))
  function_of(.package, .generic)(model, ...)
}

# The generics for which NAMESPACE gives a fit a method, each with its `package` ("" for R's own).
# print(), `$` and the package's internal generics are left out.
own_generics <- function() {
  table <- getNamespaceInfo(topenv(), "S3methods")
  is_declared <- vapply(table[, 3], is.character, NA)
  table <- table[is_declared & unlist(table[, 2]) %in% paste0("sketch_", c("fit", "lm", "glm")), ]
  generics <- unique(data.frame(generic = unlist(table[, 1]), package = unlist(table[, 4])))
  generics$package[is.na(generics$package)] <- ""
  generics[!generics$generic %in% c("$", "print", names(topenv())), ]
}
