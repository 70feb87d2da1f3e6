# A stream is the state of a source during one call: its `head`, the first rows, which fix the
# columns and their types; and what the passes so far have seen.

# Of the source's columns it keeps those named in `columns`, or all if that is NULL.
open_stream <- function(source, arg, columns = NULL, parallel = uses_workers()) {
  stream <- list2env(parent = emptyenv(), list(
    source = check_chunks(source, arg), arg = arg, passes = 0, warned = NULL,
    checksums = rep(NA_real_, length(source$parts)), started = Sys.time()
  ))
  allow_cache(stream)
  if (parallel) stream$needs <- reader_needs(source$reader)
  job <- list(reader = source$reader, arg = arg, columns = columns, keep = !parallel)
  job$reader$rows <- 1000
  # Files have been found on this machine, so their first rows need no worker.
  stream$parallel <- parallel && !reads_files(source$reader)
  for (number in seq_along(source$parts)) {
    job$head <- stream$head
    for_parts(stream, number, peek_at_part, job, function(number, seen) {
      stream$head <- seen$head
      stream$present <- stream$present %||% seen$present
      stream$held <- seen$held
      relay_warnings(stream, seen$warnings)
    })
    if (is_settled(stream$head)) break
  }
  if (is.null(stream$head)) abort("empty", "`", arg, "` has no rows.")
  stream$parallel <- parallel
  stream
}

is_settled <- function(head) !is.null(head) && !any(vapply(head, is_unknown, NA))

# Reads until every column has a value that is not NA. A part that was read whole is `held` for the
# first pass.
peek_at_part <- function(part, job) {
  head <- job$head
  seen <- list()
  stamp <- part_stamp(part, job$reader)
  read_part(job$reader, part$value, job$columns, function(chunk, present) {
    seen$present <<- present
    if (job$keep && reads_whole_parts(job$reader)) {
      seen$held <<- list(number = part$number, chunk = chunk, stamp = stamp)
    }
    unknown <- names(Filter(is_unknown, head %||% chunk))
    telling <- lapply(chunk[intersect(names(head %||% chunk), names(chunk))], function(x) {
      if (anyNA(x)) utils::head(which(complete.cases(x)), 1)
    })
    if (is.null(head)) {
      head <<- take_rows(chunk, sort(union(seq_len(min(nrow(chunk), 100)), unlist(telling))))
    }
    for (name in setdiff(intersect(unknown, names(chunk)), names(Filter(is_unknown, chunk)))) {
      head[[name]] <<- take_rows(chunk[[name]], rep(c(telling[[name]], 1)[1], nrow(head)))
    }
    !is_settled(head)
  })
  c(list(head = head), seen)
}

relay_warnings <- function(stream, warnings) {
  for (text in setdiff(names(warnings), stream$warned)) {
    stream$warned <- c(stream$warned, text)
    warning(warnings[[text]])
  }
}

# One pass. Each part's state starts as NULL and is updated by add(state, chunk, place, task), where
# `place` has the part's `number` and the rows `before` the chunk. The parts' states are then
# combined in order by merge(total, state, task), also from NULL. `add` and `task` go to workers.
#
# With `task$prepare`, add() gets prepare(chunk, place, task) in place of the chunk: a list of the
# model frame's `columns` and some numbers, which must be the same in all later passes. What add()
# gets is cached if `again` says that another pass will follow.
fold_chunks <- function(stream, add, merge, task, bytes = 0, again = FALSE) {
  stream$passes <- stream$passes + 1
  if (again) open_cache(stream)
  numbers <- seq_along(stream$source$parts)
  report <- progress_reporter(environment())
  is_shown <- getOption("sketchfit.progress", interactive())
  total <- NULL
  rows <- 0
  done <- 0
  show_progress <- function(more_parts = 0, more_rows = 0) {
    if (is_shown && Sys.time() > stream$started + 2) {
      status <- paste0("Pass ", stream$passes, ", ", format_count(rows + more_rows), " rows")
      report(status, c(done + more_parts, if (length(numbers) > 1) length(numbers) else 0))
    }
  }
  job <- list(
    reader = stream$source$reader, arg = stream$arg, head = stream$head, add = add, task = task,
    cache = stream$cache, again = again
  )
  if (!stream$parallel) job <- c(job, list(stream = stream, show_progress = show_progress))
  take <- function(number, result) {
    check_unchanged(stream, number, result$checksum)
    relay_warnings(stream, result$warnings)
    if (!is.null(result$state)) total <<- merge(total, result$state, task)
    rows <<- rows + result$rows
    done <<- number
    show_progress()
  }
  for_parts(stream, numbers, fold_part, job, take, bytes, show_progress)
  total
}

check_unchanged <- function(stream, number, checksum) {
  if (isTRUE(stream$checksums[number] != checksum)) {
    abort(
      "changed", "The rows of ", part_names(stream$source, number), " of `", stream$arg,
      "` changed between two passes. A part must give the same rows in the same order each time",
      if (stream$source$reader$kind == "dbi") ", so end its query with ORDER BY", "."
    )
  }
  stream$checksums[number] <- checksum
}
