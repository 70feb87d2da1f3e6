# Parquet files through arrow; see open_parquet().

# A build of arrow may lack Parquet or its usual codecs.
has_full_arrow <- function() {
  requireNamespace("arrow", quietly = TRUE) && arrow::arrow_with_parquet() &&
    all(vapply(c("snappy", "gzip", "zstd"), arrow::codec_is_available, NA))
}

# Small row groups are read together, up to about this many rows.
arrow_chunk_rows <- 1e5

open_by_arrow <- function(path) {
  need_package("arrow", "for engine = \"arrow\"")
  input <- arrow::ReadableFile$create(path)
  on.exit(input$close())
  properties <- arrow::ParquetArrowReaderProperties$create(use_threads = runtime()$threads > 1)
  file <- arrow::ParquetFileReader$create(input, properties)
  fields <- file$GetSchema()$fields
  leaves <- lapply(fields, leaf_names)
  names(leaves) <- vapply(fields, function(field) field$name, "")
  widths <- unlist(unname(leaves))
  groups <- seq_len(file$num_row_groups) - 1L
  together <- ceiling(arrow_chunk_rows * length(groups) / max(file$num_rows, 1))
  groups <- split(groups, groups %/% together)
  read <- function(chunk, wanted) {
    # Without any column there would be no rows either.
    is_read <- if (length(wanted) > 0) names(widths) %in% wanted else seq_along(widths) == 1
    table_of <- function(is_read) {
      file$ReadRowGroups(groups[[chunk]], which(rep(is_read, widths)) - 1L)
    }
    table <- tryCatch(table_of(is_read), error = function(error) {
      fails <- function(name) is.null(or_null(table_of(names(widths) == name)))
      abort(
        "parquet", "arrow cannot read column ", ticked(Find(fails, wanted) %||% wanted), ": ",
        conditionMessage(error), ". The file may be damaged. If DuckDB wrote it, query it through ",
        "DuckDB with chunks_dbi(), or write it again with PARQUET_VERSION v1."
      )
    })
    former <- options(arrow.use_altrep = FALSE, arrow.int64_downcast = FALSE)
    on.exit(options(former))
    columns <- lapply(unlist(lapply(table$columns, flattened)), arrow_values)
    new_frame(setNames(columns, names(widths)[is_read]), table$num_rows)
  }
  on.exit()
  list(
    names = names(widths), structs = lapply(leaves, function(widths) names(widths)[1]),
    n_chunks = length(groups), read = read, close = function() input$close()
  )
}

storage_type <- function(type) if (inherits(type, "ExtensionType")) type$storage_type() else type

# For each R column that a field becomes, by name: how many physical Parquet columns store it. That
# is more than one for a map, or a list of structs.
leaf_names <- function(field) {
  type <- storage_type(field$type)
  below <- if (type$num_fields > 0) unlist(lapply(type$fields(), leaf_names))
  if (inherits(type, "StructType")) {
    setNames(below, paste0(field$name, ".", names(below)))
  } else {
    setNames(max(sum(below), 1), field$name)
  }
}

# A list of the column itself, or of the fields of a struct.
flattened <- function(column) {
  if (inherits(column$type, "ExtensionType")) column <- column$cast(storage_type(column$type))
  if (!inherits(column$type, "StructType")) {
    return(list(column))
  }
  pieces <- lapply(column$chunks, function(piece) piece$Flatten())
  fields <- do.call(Map, c(list(arrow::chunked_array), pieces))
  unlist(lapply(fields, flattened))
}

arrow_values <- function(column) {
  as_type <- function(type) as.vector(or_null(column$cast(type)) %||% column)
  # R would take the least 32-bit integer for NA.
  has_least <- function(x) anyNA(x) && sum(is.na(x)) > column$null_count
  x <- switch(class(column$type)[1],
    Binary = as_type(arrow::large_utf8()), # as enumerations are stored
    FixedSizeBinary = if (column$type$byte_width() == 16) uuid_text(as.vector(column)),
    Float16 = ,
    UInt32 = as_type(arrow::float64()),
    UInt64 = as_type(arrow::int64()),
    Null = rep(NA, length(column)),
    Timestamp = with_time_zone(as.vector(column), column$type$timezone())
  )
  x <- x %||% as.vector(column)
  if (inherits(column$type, "Int32") && has_least(x)) as_type(arrow::float64()) else base_vector(x)
}

base_vector <- function(x) {
  if (inherits(x, "integer64")) {
    narrowed_integers(x)
  } else if (is.factor(x)) {
    `class<-`(x, "factor")
  } else if (is.list(x)) {
    lapply(x, identity)
  } else {
    x
  }
}

uuid_text <- function(bytes) {
  digits <- matrix(as.character(unlist(bytes)), 16)
  text <- do.call(paste0, lapply(1:16, function(k) digits[k, ]))
  text <- sub("(.{8})(.{4})(.{4})(.{4})", "\\1-\\2-\\3-\\4-", text, perl = TRUE)
  replace(rep(NA_character_, length(bytes)), lengths(unclass(bytes)) > 0, text)
}
