# A store keeps the entries of one part (see R/chunks-part.R) in either of their forms, with the
# `stamp` that the source had before it was read.
#
#   has(form)            whether there is something to replay
#   replay(form, visit)  visits the entries and returns the last; or NULL if they are incomplete,
#                        damaged or of another stamp
#   writer(form)         the functions add(entry) and close(), which never fail
#   remove(form)         frees the room that they take

no_store <- list(
  has = function(form) FALSE,
  writer = function(form) list(add = function(entry) NULL, close = function() NULL)
)

memory_store <- function(memory, stamp) {
  list(
    has = function(form) identical(memory[[form]][[1]], stamp),
    replay = function(form, visit) {
      for (entry in memory[[form]][-1]) if (is.null(entry$columns)) return(entry) else visit(entry)
    },
    writer = function(form) {
      memory[[form]] <- list(stamp)
      add <- function(entry) memory[[form]] <- c(memory[[form]], list(entry))
      list(add = add, close = function() NULL)
    },
    remove = function(form) memory[[form]] <- NULL
  )
}

# on_full() is called if a write fails.
file_store <- function(stem, stamp, on_full) {
  path <- function(form) paste0(stem, ".", form)
  list(
    has = function(form) file.exists(path(form)),
    replay = function(form, visit) replay_file(path(form), stamp, visit),
    writer = function(form) file_writer(path(form), stamp, on_full),
    remove = function(form) unlink(path(form), expand = FALSE)
  )
}

file_writer <- function(path, stamp, on_full) {
  mask <- Sys.umask("077")
  output <- or_null(file(path, "wb", raw = TRUE))
  Sys.umask(mask)
  finish <- function() {
    if (!is.null(output)) or_null(close(output))
    output <<- NULL
  }
  add <- function(entry) {
    write <- function() c(serialize(pack_entry(entry, stamp), output, xdr = FALSE), TRUE)
    if (!is.null(output) && is.null(or_null(write()))) {
      finish()
      on_full()
    }
  }
  list(add = add, close = finish)
}

replay_file <- function(path, stamp, visit) {
  input <- or_null(file(path, "rb", raw = TRUE))
  if (is.null(input)) {
    return(NULL)
  }
  on.exit(close(input))
  repeat {
    entry <- or_null(unpack_entry(unserialize(input), stamp))
    if (is.null(entry$columns)) {
      return(entry)
    }
    visit(entry)
    entry <- NULL
  }
}

# Text is slow to store, so it is kept as codes into its distinct values.
pack_entry <- function(entry, stamp) {
  columns <- c(entry$columns)
  is_text <- vapply(columns, is.character, NA)
  is_text[is_text] <- vapply(columns[is_text], is.vector, NA)
  words <- lapply(columns[is_text], unique)
  columns[is_text] <- Map(match, columns[is_text], words)
  packed <- list(
    about = entry[names(entry) != "columns"], columns = columns, words = words,
    n_rows = nrow(entry$columns)
  )
  c(packed, checksum = packed_checksum(packed, stamp))
}

unpack_entry <- function(packed, stamp) {
  if (identical(packed$checksum, packed_checksum(packed, stamp))) {
    columns <- packed$columns
    columns[names(packed$words)] <- Map(`[`, packed$words, columns[names(packed$words)])
    c(packed$about, if (!is.null(packed$n_rows)) list(columns = new_frame(columns, packed$n_rows)))
  }
}

packed_checksum <- function(packed, stamp) {
  values <- c(list(stamp), packed$columns, packed$words, packed$about, packed$about$prepared)
  .Call(ffi_checksum, runtime(), values, 0)
}
