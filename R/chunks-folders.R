# From the `paths` of a source to its files, and what their folders say about them.

# Each of `paths` is a file, a folder or a pattern. Returns the files, keeping the names of `paths`.
# With `is_table`, a folder is one partitioned table, and its subfolders are searched too.
expand_paths <- function(paths, is_table = FALSE) {
  files <- as.list(check_strings(paths, "paths"))
  for (k in which(!utils::file_test("-f", paths))) files[[k]] <- files_at(paths[[k]], is_table)
  unlist(files) %||% character()
}

# Skips a folder's README, and the markers and unfinished output that tools such as Spark leave
# under names that start with an underscore.
files_at <- function(path, is_table) {
  if (dir.exists(path)) {
    found <- list.files(path, recursive = is_table)
    found <- found[!grepl("(?i)(^|/)(_(?![^/]*=.*/)|readme\\b)", found, perl = TRUE)]
    found <- file.path(sub("/+$", "", path), found)
  } else {
    found <- matching_paths(path)
  }
  found <- found[utils::file_test("-f", found)]
  if (length(found) == 0) {
    what <- if (dir.exists(path)) {
      "a folder without data files"
    } else if (grepl("[*?[]", path)) {
      "a pattern that no file matches"
    } else {
      "a file that does not exist"
    }
    abort("file", "`paths` names ", what, ": ", ticked(path), ".")
  }
  if (is_table) check_no_log(path, found)
  found[order(enc2utf8(found), method = "radix")]
}

# A name like _temporary or _SUCCESS matches only if the pattern spells out its underscore.
matching_paths <- function(pattern) {
  count <- function(paths, names) lengths(regmatches(paths, gregexpr(names, paths, perl = TRUE)))
  pattern <- with_slashes(path.expand(pattern))
  found <- unique(deep_glob(pattern))
  marks <- count(found, "(?<![^/])_([^/=]*(?=/)|[^/.]*$)")
  found[marks <= count(pattern, "(?<![^/])_")]
}

with_slashes <- function(path) if (.Platform$OS.type == "windows") chartr("\\", "/", path) else path

# As Sys.glob(), but ** stands for any number of folders.
deep_glob <- function(pattern) {
  halves <- regmatches(pattern, regexec("^(|.*?/)[*][*](?:/|$)(.*)", pattern, perl = TRUE))[[1]]
  if (length(halves) == 0) {
    return(Sys.glob(pattern))
  }
  tops <- if (halves[2] == "") "" else sub("/*$", "/", Sys.glob(halves[2]))
  folders <- unlist(lapply(tops, function(top) {
    below <- list.dirs(if (top == "") "." else top, full.names = FALSE)
    paste0(top, sub("(.)$", "\\1/", below[!grepl("(^|/)[.]", below)]))
  }))
  rest <- if (halves[3] == "") "*" else halves[3]
  patterns <- paste0(gsub("([*?[])", "[\\1]", folders), rest, recycle0 = TRUE)
  as.character(unlist(lapply(patterns, deep_glob)))
}

# These formats keep old files beside the current ones, and only their log tells which are which.
check_no_log <- function(path, files) {
  tops <- unique(sub("(/[^/]+=[^/]*)+$", "", normalizePath(unique(dirname(files)), "/")))
  for (folder in unique(c(path, tops, dirname(tops)))) {
    is_of <- c(
      `Delta Lake` = dir.exists(file.path(folder, "_delta_log")),
      Hudi = dir.exists(file.path(folder, ".hoodie")),
      Iceberg = length(list.files(file.path(folder, "metadata"), "[.]metadata[.]json$")) > 0
    )
    if (any(is_of)) {
      abort(
        "file", ticked(folder), " is a table of ", names(which(is_of))[1], ", whose files also ",
        "hold rows that were deleted or replaced. Give `paths` the files that its log lists as ",
        "current, export it as plain Parquet, or query it through DuckDB with chunks_dbi()."
      )
    }
  }
}

# The columns that folders such as year=2024 define. `of_file` lists each file's values. `varying`
# names the columns that all files have, and whose values are not all the same.
folder_keys <- function(paths) {
  folders <- strsplit(dirname(unname(paths)), "/", fixed = TRUE)
  file <- rep(seq_along(paths), lengths(folders))
  folders <- unlist(folders)
  is_key <- grepl("^[^=]+=", folders)
  names <- percent_decoded(sub("=.*", "", folders[is_key]))
  text <- percent_decoded(sub("^[^=]*=", "", folders[is_key]))
  file <- file[is_key]
  of_file <- rep(list(list()), length(paths))
  varying <- character()
  for (name in unique(names)) {
    values <- key_values(text[names == name])
    holders <- file[names == name]
    for (k in seq_along(holders)) of_file[[holders[k]]][[name]] <- values[k]
    if (all(seq_along(paths) %in% holders) && length(unique(values)) > 1) {
      varying <- c(varying, name)
    }
  }
  list(of_file = of_file, varying = varying)
}

percent_decoded <- function(text) {
  coded <- grepl("%", text, fixed = TRUE) & !grepl("%(?![0-9A-Fa-f]{2})", text, perl = TRUE)
  decoded <- vapply(text[coded], utils::URLdecode, "")
  replace(text, coded, `Encoding<-`(decoded, "UTF-8"))
}

# Hive's name for a missing value is also that of Spark and Arrow. DuckDB has written NULL.
key_values <- function(text) {
  text[text %in% c("__HIVE_DEFAULT_PARTITION__", "NULL")] <- NA
  all_match <- function(pattern) all(grepl(pattern, text) | is.na(text))
  if (all_match("^-?[0-9]{1,15}([.][0-9]+([eE][-+]?[0-9]+)?)?$")) {
    return(utils::type.convert(text, as.is = TRUE))
  }
  dates <- if (all_match("^[0-9]{4}-[0-9]{2}-[0-9]{2}$")) as.Date(text, "%Y-%m-%d")
  if (identical(is.na(dates), is.na(text))) dates else text
}
