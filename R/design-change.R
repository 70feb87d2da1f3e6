# A model with `change` applied to it, or if it is streamed to each chunk's. `change` takes a model
# in memory to another. It may run on a worker, so it should enclose no data.
changed_model <- function(model, change) {
  if (!is_streamed(model$design)) {
    return(change(model))
  }
  whole <- model
  model$head <- change(whole$head)
  model$response_design <- function(build) whole$response_design(composed(build, change))
  model$sums <- function(summarise, ...) whole$sums(composed(summarise, change), ...)
  model
}

composed <- function(outer, inner) {
  force(list(outer, inner))
  function(x) outer(inner(x))
}
