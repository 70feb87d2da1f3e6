# The cache saves a fit of several passes from parsing its files again. It keeps a part's parsed
# `columns` or, once levels and bases are fixed, its model `frames`. If a copy is stale or damaged,
# the source is read again, and a change in it is detected just as it is without a cache.
#
# The main process makes one folder, which all workers that see it share. A node of a cluster that
# does not see it makes its own, and is told to remove it at the end.

check_cache <- function(cache) {
  if (is.character(cache) && isTRUE(cache != "")) {
    return(normalizePath(cache, mustWork = FALSE))
  }
  if (!is.null(cache) && !(is.logical(cache) && isTRUE(!is.na(cache)))) {
    abort_argument("cache", "NULL, FALSE or the path of a folder", cache)
  }
  cache
}

reads_files <- function(reader) reader$kind %in% c("csv", "parquet")

file_stamp <- function(path) {
  as.double(.subset(file.info(path, extra_cols = FALSE), c("size", "mtime", "ctime")))
}

# Allows a stream to use a cache, which is removed when the user's call ends, even by an error.
allow_cache <- function(stream) {
  reader <- stream$source$reader
  stream$may_cache <- reads_files(reader) && !isFALSE(reader$cache)
  if (stream$may_cache) {
    sweep_caches(Find(is.character, list(reader$cache)))
    close <- as.call(list(close_cache, stream))
    do.call(on.exit, list(close, add = TRUE), envir = entry_frame())
  }
}

# The frame of the function of this package that the user called.
entry_frame <- function() {
  parents <- sys.parents()
  is_ours <- function(k) k > 0 && identical(environment(sys.function(k)), environment(entry_frame))
  k <- sys.nframe()
  while (parents[k] < k && is_ours(parents[k])) k <- parents[k]
  sys.frame(k)
}

open_cache <- function(stream) {
  if (stream$may_cache && is.null(stream$cache)) {
    source <- stream$source
    within <- Find(is.character, list(source$reader$cache))
    # A single file that is read whole is in memory during each pass anyway, so cache it there.
    is_lone <- reads_whole_parts(source$reader) & length(source$parts) == 1
    stream$cache <- if (is_lone && is.null(within) && !stream$parallel) {
      list(memory = new.env(parent = emptyenv()))
    } else {
      folder_cache(within, stream$parallel)
    }
  }
}

folder_cache <- function(within, parallel) {
  plan <- if (parallel) future::plan()
  has_nodes <- inherits(plan, "cluster") && !inherits(plan, "multisession")
  folder <- tempfile(paste0(cache_prefix(), Sys.getpid(), "-"), within %||% tempdir())
  if (!make_private_folder(folder) && !is.null(within) && !has_nodes) {
    warn("cache", "Cannot write to `cache`, ", ticked(within), ", so each pass reads the source.")
  }
  list(folder = folder, within = within, has_nodes = has_nodes)
}

# A folder's name tells which machine and process made it.
cache_prefix <- function() {
  paste0("sketchfit-cache-", gsub("[^A-Za-z0-9.]", "_", Sys.info()[["nodename"]]), "-")
}

# Removes this user's cache folders that killed processes left `within` a folder, or else in R's
# temporary directories. We cannot tell whether a process on another machine is alive, so its folder
# goes after a week without change. A fit that loses its folder just reads the source again.
sweep_caches <- function(within) {
  own <- function(paths) {
    owners <- file.info(c(tempdir(), paths))$uid # NULL on Windows
    if (is.null(owners)) paths else paths[owners[-1] %in% owners[1]]
  }
  homes <- within %||% own(list.files(dirname(tempdir()), "^Rtmp", full.names = TRUE))
  pattern <- "^sketchfit-cache-([A-Za-z0-9._]*-([0-9]{1,9})-)?[0-9a-f]+$"
  for (folder in own(list.files(homes, pattern, full.names = TRUE))) {
    name <- basename(folder)
    is_left <- if (startsWith(name, cache_prefix())) {
      is.na(suppressWarnings(tools::psnice(as.integer(sub(pattern, "\\2", name)))))
    } else {
      isTRUE(file.mtime(folder) < Sys.time() - 7 * 86400)
    }
    if (is_left) unlink(folder, recursive = TRUE, expand = FALSE)
  }
}

make_private_folder <- function(path) {
  dir.create(path, showWarnings = FALSE, recursive = TRUE, mode = "0700") || dir.exists(path)
}

close_cache <- function(stream) {
  cache <- stream$cache
  stream$may_cache <- FALSE
  stream$cache <- NULL
  remove_cache(cache)
  if (isTRUE(cache$has_nodes)) {
    # Each future holds its node until its value is asked for, so all nodes get one.
    remove <- function(node) {
      call <- as.call(list(remove_cache, cache))
      try(future::future(call, globalenv(), substitute = FALSE, globals = FALSE), silent = TRUE)
    }
    for (future in lapply(seq_len(future::nbrOfWorkers()), remove)) {
      try(future::value(future), silent = TRUE)
    }
  }
}

node_folder <- function(cache) file.path(cache$within %||% tempdir(), basename(cache$folder))

remove_cache <- function(cache) {
  if (is.null(cache$folder)) {
    return()
  }
  unlink(c(cache$folder, node_folder(cache)), recursive = TRUE, expand = FALSE)
  if (cache$has_nodes) sweep_caches(cache$within)
}

# The store of a part whose source has this `stamp`; see R/chunks-store.R.
part_store <- function(cache, number, stamp) {
  if (!is.null(cache$memory)) {
    memory_store(cache$memory, stamp)
  } else if (is.null(cache)) {
    no_store
  } else if (dir.exists(cache$folder)) {
    file_store(file.path(cache$folder, number), stamp, function() remove_cache(cache))
  } else if (cache$has_nodes && make_private_folder(node_folder(cache))) {
    file_store(file.path(node_folder(cache), number), stamp, function() remove_cache(cache))
  } else {
    no_store
  }
}

part_stamp <- function(part, reader) if (reads_files(reader)) file_stamp(part$value)

reads_whole_parts <- function(reader) {
  reader$kind == "function" || (reader$kind == "parquet" && !identical(reader$engine, "arrow"))
}
