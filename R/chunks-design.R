# Streamed designs and models. Each chunk becomes a model in memory, by the same code as any data
# frame, and C adds its share to the solver's sums.

# The counterpart of model_of_formula(). `head` is the model of the first rows, from which the
# names and type of the response can be read.
model_of_chunks <- function(call, formula, source, contrasts, env, one_pass = FALSE) {
  formula <- with_hashed_in_scope(formula)
  stream <- open_formula_stream(source, formula, call, uses_workers())
  stream$repeats <- !one_pass
  recipe <- frame_recipe(stream, formula, call, env)
  recipe$contrasts <- contrasts
  recipe <- settle_variables(stream, recipe)
  gathered_model(stream, recipe) %||% streamed_model(stream, recipe)
}

streamed_model <- function(stream, recipe, parts_before = 0) {
  force(recipe)
  # The passes give these warnings again.
  head <- suppressWarnings({
    model_of_chunk(recipe, chunk_frame(recipe, stream$head), list(before = 0))
  })
  if (head$design$n_cols == 0) abort("empty", "`", stream$arg, "` has no columns.")
  recipe <- for_workers(recipe)
  recipe$contrasts <- head$blueprint$contrasts
  if (stream$parallel) stream$needs <- merge_needs(stream$needs, contrast_needs(recipe$contrasts))
  task <- list(
    prepare = frame_of_chunk, model = model_of_chunk, recipe = recipe, parts_before = parts_before
  )
  design_of <- function(build) {
    design <- streamed_design(stream, c(task, build = build), suppressWarnings(build(head)))
    c(design, list(response_names = colnames(head$y)))
  }
  list(
    design = design_of(predictors_of), y = NULL, y_arg = head$y_arg, weights = NULL, offset = NULL,
    blueprint = c(head$blueprint, n_parts = length(stream$source$parts)), head = head,
    first_rows = stream$head, response_design = design_of,
    count_omitted = function() stream$counts[["omitted"]],
    # Call before any pass. Each chunk's model then holds prepare(model), cached, as `prepared`.
    prepare_with = function(prepare) task$prepare_response <<- prepare,
    sums = function(summarise, merge = `+`) {
      fold_models(stream, add_summary, add_summaries, c(task, summarise = summarise, merge = merge))
    }
  )
}

predictors_of <- function(model) model$design

# The design of a source whose columns are all numbers.
design_of_chunks <- function(source, arg) {
  stream <- open_stream(source, arg)
  task <- list(model = model_of_numbers, recipe = list(arg = arg), parts_before = 0)
  like <- check_not_empty(as_design(stream$head, arg))
  streamed_design(stream, c(task, build = predictors_of), like)
}

model_of_numbers <- function(recipe, chunk, place) {
  list(design = as_design(chunk, recipe$arg), kept = seq_len(nrow(chunk)), omitted = 0)
}

# One pass, which calls add(sum, model, origin, task) on each chunk's model and stores the row
# counts in the stream. `origin` has the part's number and its fitted rows before this chunk.
fold_models <- function(stream, add, merge, task, bytes = 0) {
  task$add <- add
  merge_part <- function(total, part, task) {
    sum <- if (is.null(part$sum)) total$sum else merge(total$sum, part$sum, task)
    list(sum = sum, counts = (total$counts %||% 0) + part$counts)
  }
  total <- fold_chunks(stream, add_model, merge_part, task, bytes, again = isTRUE(stream$repeats))
  stream$repeats <- TRUE
  if (!isTRUE(total$counts[["n_rows"]] > 0)) abort_no_rows(stream$arg)
  if (total$counts[["n_obs"]] == 0) abort_no_weight()
  stream$counts <- total$counts
  total$sum
}

add_model <- function(state, chunk, place, task) {
  model <- task$model(task$recipe, chunk, place)
  counts <- state$counts %||% c(n_rows = 0, n_obs = 0, omitted = 0)
  sum <- state$sum
  if (model$design$n_rows > 0) {
    origin <- list(part = task$parts_before + place$number, rows = counts[["n_rows"]])
    sum <- with_row_numbers(place$before + model$kept, task$add(sum, model, origin, task))
  }
  list(sum = sum, counts = counts + c(model$design$n_rows, model$design$n_obs, model$omitted))
}

add_summary <- function(sum, model, origin, task) add_summaries(sum, task$summarise(model), task)

add_summaries <- function(sum, more, task) if (is.null(sum)) more else task$merge(sum, more)

# What src/ffi/stream.c reads. `like` is the design of the first rows. After a pass, totals() gives
# the response_totals() of all rows, and how many were `omitted`.
streamed_design <- function(stream, task, like) {
  totals <- NULL
  run <- function(request) {
    task <- c(task, list(request = request, wants_totals = is.null(totals)))
    bytes <- 8 * request$sum_rows * request$sum_cols
    result <- fold_models(stream, add_block, merge_blocks, task, bytes)
    if (is.null(totals)) totals <<- c(result$totals, omitted = stream$counts[["omitted"]])
    c(list(sum = result$sum), as.list(stream$counts))
  }
  counts <- stream$counts %||% c(n_rows = -1, n_obs = -1)
  c(
    like[intersect(names(like), c(
      "n_cols", "n_responses", "transposed", "intercept", "arg", "response_arg", "names"
    ))],
    list(
      run = run, totals = function() totals,
      n_parts = task$parts_before + length(stream$source$parts),
      n_rows = counts[["n_rows"]], n_obs = counts[["n_obs"]]
    )
  )
}

# C allocates the sum when it is given NULL, and afterwards updates it in place.
add_block <- function(state, model, origin, task) {
  block <- task$build(model)
  sum <- .Call(ffi_pass_add, runtime(), task$request, block, origin$part, origin$rows, state$sum)
  totals <- if (task$wants_totals) response_totals(block, model$weights)
  list(sum = sum, totals = merge_totals(state$totals, totals))
}

merge_blocks <- function(total, part, task) {
  list(
    sum = .Call(ffi_pass_merge, runtime(), task$request, part$sum, total$sum),
    totals = merge_totals(total$totals, part$totals)
  )
}
