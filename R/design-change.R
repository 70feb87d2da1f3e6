# Applies `change`, a function from one model in memory to another, to the model or to that of each
# chunk. It may be sent to a worker, so it should enclose no data.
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
