# Runs a task on parts, here or on the workers of the user's future plan, and takes the results in
# the order of the parts.

uses_workers <- function() {
  planned <- isNamespaceLoaded("future") || !is.null(getOption("future.plan")) ||
    nzchar(Sys.getenv("R_FUTURE_PLAN"))
  planned && requireNamespace("future", quietly = TRUE) && !inherits(future::plan(), "uniprocess")
}

# Calls take(number, task(part, job)) for the parts of a stream with these `numbers`. Workers get
# them in rounds, so that the results in hand, of about `bytes` each, take bounded memory.
# on_progress() hears how many parts of the round are done.
for_parts <- function(stream, numbers, task, job, take, bytes = 0, on_progress = invisible) {
  source <- stream$source
  part <- function(number) {
    list(number = number, value = source$parts[[number]], name = part_names(source, number))
  }
  if (!stream$parallel) {
    for (number in numbers) take(number, run_task(part(number), task, job))
    return(invisible())
  }
  found <- needs_within(list(job$task, stream$needs$globals), stream$needs$searched)
  needs <- stream$needs <- merge_needs(stream$needs, found)
  workers <- min(future::nbrOfWorkers(), 1000)
  per_round <- workers * max(min(2^28 %/% (workers * bytes), 16), 1)
  for (round in split(numbers, (seq_along(numbers) - 1) %/% per_round)) {
    results <- run_on_workers(lapply(round, part), task, job, needs, on_progress)
    for (k in seq_along(round)) take(round[k], results[[k]])
  }
}

run_on_workers <- function(parts, task, job, needs, on_progress) {
  threads <- check_count(getOption("sketchfit.worker_threads", 1), "sketchfit.worker_threads")
  settings <- c(
    options("contrasts", "sketchfit.max_memory"),
    list(sketchfit.threads = threads, sketchfit.progress = FALSE)
  )
  batches <- in_batches(parts)
  # The arguments travel inside the call: as globals, each would take a round trip of its own.
  launch <- function(place) {
    future::future(
      as.call(list(run_as_worker, batches[[place]], task, job, settings)),
      envir = globalenv(), substitute = FALSE, globals = needs$globals, packages = needs$packages,
      seed = NULL, label = paste0("sketchfit-", place)
    )
  }
  started <- NULL
  results <- withCallingHandlers(
    future::value(lapply(seq_along(batches), launch)),
    sketchfit_started = function(condition) {
      started <<- union(started, condition$number)
      on_progress(max(length(started) - future::nbrOfWorkers(), 0))
    },
    # future warns of a lost worker that it finds while launching. Its error follows.
    warning = function(warning) {
      if (grepl("FutureInterruptError", conditionMessage(warning))) invokeRestart("muffleWarning")
    },
    FutureError = function(error) abort_worker(error, batches, started)
  )
  for (result in results) if (inherits(result, "error")) stop(result)
  do.call(c, results)
}

# Launching a future on a cluster takes about 50 ms, so each gets a batch of parts. The batches
# shrink, so that no worker has much left when the others are done.
in_batches <- function(parts) {
  shares <- if (inherits(future::plan(), "cluster")) 1.5 * future::nbrOfWorkers() else Inf
  batches <- list()
  while (length(parts) > 0) {
    taken <- seq_len(max(ceiling(length(parts) / shares), 1))
    batches <- c(batches, list(parts[taken]))
    parts <- parts[-taken]
  }
  batches
}

# A lost future is known by its label, which holds its place among the batches.
abort_worker <- function(error, batches, started) {
  text <- conditionMessage(error)
  place <- as.integer(regmatches(text, regexec("sketchfit-([0-9]+)", text))[[1]][2])
  parts <- if (is.na(place)) do.call(c, batches) else batches[[place]]
  begun <- Filter(function(part) part$number %in% started, parts)
  if (!is.na(place) && length(begun) > 0) parts <- utils::tail(begun, 1)
  abort(
    "worker", "A worker failed on ", paste(vapply(parts, `[[`, "", "name"), collapse = " or "),
    ", so there is no result. Call future::plan() to start new workers, and try again. The cause: ",
    text
  )
}

run_as_worker <- function(parts, task, job, settings) {
  former <- options(settings)
  blas_threads <- .Call(ffi_blas_threads, runtime(), settings$sketchfit.threads)
  on.exit({
    .Call(ffi_blas_threads, runtime(), blas_threads)
    options(former)
  })
  run <- function(part) {
    classes <- c("sketchfit_started", "immediateCondition", "condition")
    signalCondition(structure(list(message = "", number = part$number), class = classes))
    run_task(part, task, job)
  }
  # Errors are returned, not raised: that would leave the other workers' results unread, and they
  # would disturb the next call.
  tryCatch(lapply(parts, run), error = identity)
}

# Errors get the part's name. Warnings are returned, to be shown once and not for every chunk.
run_task <- function(part, task, job) {
  warnings <- list()
  keep <- function(warning) {
    warning$call <- NULL
    warnings[[paste("text:", conditionMessage(warning))]] <<- warning
    tryInvokeRestart("muffleWarning")
  }
  result <- withCallingHandlers(with_part_name(part$name, job$arg, task(part, job)), warning = keep)
  c(result, list(warnings = warnings))
}

with_part_name <- function(name, arg, expr) {
  withCallingHandlers(expr, error = function(error) {
    text <- paste0("In ", name, " of `", arg, "`: ", conditionMessage(error))
    if (!inherits(error, "sketchfit_error")) abort("read", text)
    error$message <- text
    stop(error)
  })
}
