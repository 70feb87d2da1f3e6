# Fits have no parent class, since saved ones cannot gain one. So a method that all share is written
# for the class "sketch_fit", and is registered here for each model that has none of its own.

.onLoad <- function(libname, pkgname) {
  register_table_class()
  register_model("sketch_lm", like = "lm")
  register_model("sketch_glm", like = "glm")
  register_model("sketch_ridge", with_partners = FALSE)
}

# See register_partner() for `like`. Without partners, other packages use their default methods.
register_model <- function(class, like = NULL, with_partners = TRUE) {
  generics <- own_generics()
  register_generics <- function(package) {
    space <- if (package == "") topenv() else asNamespace(package)
    for (generic in generics$generic[generics$package == package]) {
      if (!has_method(generic, class, space)) {
        registerS3method(generic, class, shared_method(generic), space)
      }
    }
  }
  register_generics("")
  register_dffits(class)
  for (package in setdiff(generics$package, "")) when_loaded(package, register_generics)
  for (package in if (with_partners) names(partners())) {
    when_loaded(package, function(package) register_partner(package, class, like))
  }
}

when_loaded <- function(package, action) {
  force(list(package, action))
  setHook(packageEvent(package, "onLoad"), function(...) action(package))
  if (isNamespaceLoaded(package)) action(package)
}

has_method <- function(generic, class, space) {
  name <- paste0(generic, ".", class)
  exists(name, topenv(), inherits = FALSE) ||
    !is.null(utils::getS3method(generic, class, TRUE, space))
}

# A generic with no shared method refuses, since R's default method might give a wrong number.
shared_method <- function(generic) {
  get0(paste0(generic, ".sketch_fit"), topenv(), inherits = FALSE) %||%
    function(...) refuse(..1, paste0(generic, "()"))
}
