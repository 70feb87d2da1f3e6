# One part's share of a pass, which may run on a worker. Its result is the `state` after all chunks,
# the number of `rows` that were read, and their `checksum`.
#
# The chunks come from the source or from a store (see R/chunks-cache.R), as entries: lists with the
# `columns` and the number of `rows` that they came from. A last entry holds only the `checksum`.

# Reading a CSV file needs scratch space. If the disk is full, drop the cache and try again.
fold_part <- function(part, job) {
  if (is.null(job$cache)) {
    return(fold_from_best(part, job))
  }
  tryCatch(fold_from_best(part, job), sketchfit_error_scratch = function(error) {
    remove_cache(job$cache)
    fold_from_best(part, replace(job, "cache", list(NULL)))
  })
}

# Tries the cached frames, then the cached columns, then the source. If one fails halfway, the next
# starts the part afresh.
fold_from_best <- function(part, job) {
  stamp <- part_stamp(part, job$reader)
  store <- part_store(job$cache, part$number, stamp)
  form <- if (is.null(job$task$prepare)) "columns" else "frames"
  for (from in unique(c(form, "columns"))) {
    result <- if (store$has(from)) {
      fold_entries(function(visit) store$replay(from, visit), from, form, store, part, job)
    }
    if (!is.null(result)) {
      if (from != form && job$again) store$remove(from)
      return(result)
    }
  }
  from_source <- function(visit) read_entries(part, job, stamp, visit)
  fold_entries(from_source, "source", form, store, part, job)
}

# Visits the entries of the source, and returns the last.
read_entries <- function(part, job, stamp, visit) {
  checksum <- 0
  visit_chunk <- function(chunk, present = names(chunk)) {
    chunk <- conform(chunk, job$head, present)
    checksum <<- .Call(ffi_checksum, runtime(), chunk, checksum)
    visit(list(columns = chunk, rows = nrow(chunk)))
    TRUE
  }
  held <- job$stream$held
  is_held <- identical(held$number, part$number)
  if (is_held) job$stream$held <- NULL
  if (is_held && identical(held$stamp, stamp)) {
    visit_chunk(held$chunk)
  } else {
    read_part(job$reader, part$value, names(job$head), visit_chunk)
  }
  list(checksum = checksum)
}

# entries(visit) visits entries of the form `from`, and returns the last, or NULL if it fails. They
# are converted to the `form` that the pass needs, and cached if another pass follows.
fold_entries <- function(entries, from, form, store, part, job) {
  writer <- if (job$again && from != form) store$writer(form) else no_store$writer(form)
  on.exit(writer$close())
  state <- NULL
  rows <- 0
  last <- entries(function(entry) {
    place <- list(number = part$number, before = rows)
    if (form == "frames" && from != form) {
      entry <- c(job$task$prepare(entry$columns, place, job$task), rows = entry$rows)
    }
    writer$add(entry)
    state <<- job$add(state, if (form == "frames") entry else entry$columns, place, job$task)
    rows <<- rows + entry$rows
    if (!is.null(job$show_progress)) job$show_progress(0, rows)
  })
  if (!is.null(last)) {
    writer$add(last)
    list(state = state, rows = rows, checksum = last$checksum)
  }
}
