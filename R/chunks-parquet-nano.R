# Parquet files through nanoparquet; see open_parquet(). It silently misreads some columns, so it
# gets only those that are stored in the ways listed here, which the tests compare with Arrow and
# DuckDB. Values that it gets wrong in a known way are corrected.

# For each physical type, the annotations and the encodings of values that are read rightly.
trusted_types <- list(
  BOOLEAN = "", FLOAT = "", DOUBLE = "", INT96 = "",
  INT32 = c("", "INT", "UINT", "DATE", "TIME", "DECIMAL", "UNKNOWN"),
  INT64 = c("", "INT", "UINT", "TIME", "TIMESTAMP", "DECIMAL"),
  BYTE_ARRAY = c("UTF8", "STRING", "ENUM"), FIXED_LEN_BYTE_ARRAY = c("DECIMAL", "UUID")
)
trusted_encodings <- function(type) {
  c(
    "PLAIN", "PLAIN_DICTIONARY", "RLE_DICTIONARY", "RLE", "BIT_PACKED",
    if (type %in% c("FLOAT", "DOUBLE")) "BYTE_STREAM_SPLIT",
    if (type == "BYTE_ARRAY") "DELTA_LENGTH_BYTE_ARRAY"
  )
}
trusted_codecs <- c("UNCOMPRESSED", "SNAPPY", "GZIP", "ZSTD")

open_by_nanoparquet <- function(path) {
  need_package("nanoparquet", "to read Parquet files, unless arrow is installed")
  if (package_version(getNamespaceVersion("nanoparquet")) < "0.5.2") {
    abort(
      "package", "Before version 0.5.2, nanoparquet misplaces missing values. Update it with ",
      "install.packages(\"nanoparquet\")."
    )
  }
  metadata <- nanoparquet::read_parquet_metadata(path)
  columns <- stored_columns(metadata)
  names <- vapply(columns, `[[`, "", "name")
  read <- function(chunk, wanted) {
    # One struct or map stops it from reading any column.
    for (column in columns) if (column$shape == "nested") refuse_column(column, "is nested")
    places <- which(names %in% wanted)
    for (column in columns[places]) check_trusted(column, path)
    values <- if (length(places) > 0) call_nanoparquet(path, places)
    again <- function(place) function(...) call_nanoparquet(path, place, ...)[[1]]
    values <- Map(corrected_values, values, columns[places], lapply(places, again))
    new_frame(values, metadata$file_meta_data$num_rows)
  }
  list(names = names, n_chunks = 1, read = read, close = function() NULL)
}

call_nanoparquet <- function(path, places, use_arrow_metadata = TRUE, read_int64_type = "double") {
  options <- nanoparquet::parquet_options(
    class = character(), use_arrow_metadata = use_arrow_metadata, read_int64_type = read_int64_type
  )
  with_cause("file", "nanoparquet cannot read the file. If it is sound, engine = \"arrow\" can", {
    c(nanoparquet::read_parquet(path, places, options))
  })
}

# For each column: its `name` and `shape`; the `type` and `annotation` of its values; the `zone` of
# its times; and its `pieces`, one for each row group. The schema is a tree, listed depth first.
stored_columns <- function(metadata) {
  schema <- c(metadata$schema)
  pieces <- c(metadata$column_chunks)
  leaves <- which(!is.na(schema$type))
  pieces_of <- split(seq_along(pieces$column), factor(leaves[pieces$column + 1], leaves))
  pairs <- metadata$file_meta_data$key_value_metadata[[1]]
  zones <- if ("INT64" %in% schema$type) arrow_time_zones(pairs$value[pairs$key == "ARROW:schema"])
  nodes <- unname(split(seq_along(schema$name), schema$r_col))
  Map(nodes, seq_along(nodes), f = function(nodes, place) {
    leaf <- nodes[length(nodes)]
    is_list <- length(nodes) == 3 && stored_annotation(schema, nodes[1]) == "LIST"
    is_flat <- length(nodes) == 1 && schema$repetition_type[leaf] != "REPEATED"
    list(
      name = schema$name[nodes[1]], type = schema$type[leaf], zone = c(zones, "")[place],
      shape = if (is_flat) "flat" else if (is_list || length(nodes) == 1) "list" else "nested",
      annotation = stored_annotation(schema, leaf),
      pieces = lapply(pieces, `[`, pieces_of[[match(leaf, leaves)]])
    )
  })
}

# Older writers give a converted type, such as UINT_32, and newer ones a logical type too.
stored_annotation <- function(schema, node) {
  logical <- schema$logical_type[[node]]
  name <- if (isFALSE(logical$is_signed)) "UINT" else logical$type %||% schema$converted_type[node]
  if (is.na(name)) "" else sub("_.*", "", name)
}

refuse_column <- function(column, ...) {
  abort(
    "parquet", "Column ", ticked(column$name), " ", ..., ", which nanoparquet cannot be trusted ",
    "to read. Install the package arrow, and use engine = \"arrow\" in chunks_parquet()."
  )
}

check_trusted <- function(column, path) {
  allowed <- trusted_types[[column$type]]
  if (column$shape == "list") allowed <- intersect(allowed, c("", "INT", "UTF8", "STRING"))
  if (!column$annotation %in% allowed) {
    type <- trimws(paste(column$type, column$annotation))
    refuse_column(column, if (column$shape == "list") "is a list of " else "has the type ", type)
  }
  encodings <- setdiff(unlist(column$pieces$encodings), trusted_encodings(column$type))
  if (length(encodings) > 0) refuse_column(column, "has the encoding ", encodings[1])
  codecs <- setdiff(column$pieces$codec, trusted_codecs)
  # It has no name for the codec LZ4_RAW.
  if (length(codecs) > 0) {
    refuse_column(column, "is compressed with ", if (is.na(codecs[1])) "LZ4" else codecs[1])
  }
  for (k in which(column$pieces$codec == "GZIP")) {
    if (has_split_page(path, lapply(column$pieces, `[[`, k))) {
      refuse_column(column, "has a page that is compressed as several gzip members")
    }
  }
}

# again(...) reads the column with other options.
corrected_values <- function(x, column, again) {
  if (column$shape == "list") {
    x
  } else if (is.list(x)) {
    refuse_column(column, "is text in an older form")
  } else if (is.factor(x) && anyNA(x)) {
    # A value that is not in a row group's dictionary comes as NA.
    text <- again(use_arrow_metadata = FALSE)
    factor(text, union(levels(x), text[!is.na(text)]))
  } else if (inherits(x, "POSIXct")) {
    with_time_zone(x, if (is.na(column$zone)) "" else column$zone)
  } else if (column$type %in% c("INT32", "INT64") && is.numeric(x) && !is.object(x)) {
    corrected_integers(x, column, again)
  } else {
    x
  }
}

corrected_integers <- function(x, column, again) {
  is_unsigned <- column$annotation == "UINT"
  # R takes this one value for NA.
  if (is.integer(x) && isTRUE(sum(is.na(x)) > sum(column$pieces$null_count))) {
    refuse_column(column, "holds ", if (!is_unsigned) "-", "2147483648")
  }
  if (is_unsigned && any(x < 0, na.rm = TRUE)) {
    x + (x < 0) * c(INT32 = 2^32, INT64 = 2^64)[[column$type]]
  } else if (has_digits_to_regain(x, column)) {
    again(read_int64_type = "integer64")
  } else {
    x
  }
}

# nanoparquet keeps all digits only of columns annotated as integers, which Arrow's are not.
has_digits_to_regain <- function(x, column) {
  is.double(x) && column$annotation %in% c("INT", "UINT") && any(is_rounded(x)) &&
    requireNamespace("bit64", quietly = TRUE)
}
