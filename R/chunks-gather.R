# A pass holds p x p matrices for p columns, which take gigabytes beyond `widest_stream`. Data with
# fewer rows than columns are smaller than one such matrix, so they are read into memory and fitted.

widest_stream <- 2^14

# The model of all rows, or NULL if they are to be streamed.
gathered_model <- function(stream, recipe) {
  task <- list(prepare = frame_of_chunk, recipe = for_workers(recipe))
  is_wide <- length(recipe$variables) > widest_stream
  frame <- if (is_wide) fold_chunks(stream, gather_frame, gather_rows, task)
  if (!is.data.frame(frame)) {
    return(NULL)
  }
  if (nrow(frame) == 0) abort_no_rows(stream$arg)
  for (variable in Filter(function(variable) !is.null(variable$contrasts), recipe$variables)) {
    attr(frame[[variable$name]], "contrasts") <- variable$contrasts
  }
  attr(frame, "terms") <- recipe$terms
  model <- check_has_data(model_of_frame(frame, recipe$contrasts))
  c(model, sums = function(summarise) summarise(model))
}

gather_frame <- function(frame, rows, ...) gather_rows(frame, rows$columns)

# Gives FALSE once there are more rows than columns.
gather_rows <- function(frame, more, ...) {
  fits <- !isFALSE(frame) && !isFALSE(more) && NROW(frame) + nrow(more) <= length(more)
  if (fits) bind_rows(frame, more) else FALSE
}
