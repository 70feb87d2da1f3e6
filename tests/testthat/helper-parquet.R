# Files from Arrow and DuckDB, with the types and encodings on which readers differ. Small ones are
# kept in fixtures/parquet by tools/arrow-fixtures.R, and large ones are written where both packages
# are installed.

# Returns, for each file's name, the values that were written.
write_awkward_parquet <- function(folder, n) {
  path <- function(name) file.path(folder, paste0(name, ".parquet"))
  values <- awkward_values(n)
  by_arrow <- awkward_table(values)
  write <- function(table, name, ...) arrow::write_parquet(table, path(name), ...)
  write(by_arrow, "arrow", chunk_size = ceiling(n / 2), data_page_size = 4096)
  write(by_arrow, "arrow-plain", use_dictionary = FALSE, compression = "gzip")
  write(by_arrow["instant"], "int96", use_deprecated_int96_timestamps = TRUE)
  write(by_arrow["real"], "lz4", compression = "lz4")

  # A level that only the second batch has.
  late <- data.frame(g = factor(rep(c("b", "a", "c"), c(3, 3, 2)), c("b", "a", "c")))
  late$y <- c(1, 3, 9)[late$g]
  write(arrow::concat_tables(
    arrow::arrow_table(droplevels(late[1:6, ])), arrow::arrow_table(droplevels(late[7:8, ]))
  ), "late-level")

  nested <- values[c("real", "word")]
  nested$place <- data.frame(zone = values$small, at = I(data.frame(height = values$real * 2)))
  class(nested$place$at) <- "data.frame"
  nested$tags <- lapply(seq_len(n) %% 3, seq_len)
  nested$stops <- lapply(seq_len(n) %% 2, function(k) data.frame(a = k, b = k))
  nested$last <- values$whole
  write(nested, "nested")
  write(nested[c("tags", "last")], "lists")

  edges <- data.frame(id = bit64::as.integer64(c(7, 8, 2^62, 2^62)) + 0:3, y = c(1, 2, 3, 4))
  least <- arrow::Array$create(c(-2^31, NA, 0, 1))$cast(arrow::int32())
  write(arrow::arrow_table(id = edges$id, y = edges$y, least = least), "edges", chunk_size = 2)

  steps <- data.frame(x = as.double(seq_len(100) %/% 10))
  write(steps, "gzip-members", use_dictionary = FALSE, compression = "uncompressed")
  split_into_gzip_members(path("gzip-members"), steps$x)

  by_duckdb <- write_by_duckdb(values, path)
  list(
    arrow = values, `arrow-plain` = values, int96 = values["instant"], lz4 = values["real"],
    `late-level` = late, `gzip-members` = as.data.frame(arrow::read_parquet(path("gzip-members"))),
    edges = edges, lists = nested[c("tags", "last")],
    nested = data.frame(
      values[c("real", "word")], place.zone = values$small, place.at.height = values$real * 2,
      last = values$whole
    ),
    `duckdb-v1` = by_duckdb, `duckdb-v2` = by_duckdb
  )
}

awkward_values <- function(n) {
  withr::local_seed(1)
  draw <- function(...) sample(c(...), n, TRUE)
  seconds <- 1.7e9 + 3600 * seq_len(n)
  values <- data.frame(
    real = rnorm(n), single = round(rnorm(n) * 64) / 64, flag = draw(TRUE, FALSE),
    small = draw(-100:100), byte = draw(0:255), whole = as.integer(runif(n, -2e9, 2e9)),
    unsigned = round(runif(n, 0, 4.2e9)), wide = round(runif(n, -9e15, 9e15)),
    count = as.double(draw(1e5, 2e5)), vast = round(runif(n, 0, 1.8e4)) * 2^49 * 1.75,
    price = round(rnorm(n) * 100, 2), fortune = round(rnorm(n) * 1e9, 2),
    word = draw("north", "", "s\u00fcd"), code = sprintf("%08d", sample(n)),
    grade = factor(draw("low", "high"), c("low", "high")), day = .Date(as.double(draw(-9:2e4))),
    instant = .POSIXct(seconds + 0.25, "UTC"), local = .POSIXct(seconds, "America/New_York"),
    offset = .POSIXct(seconds, "Asia/Kolkata"), naive = .POSIXct(seconds, "UTC"),
    wait = .difftime(as.double(draw(1:9999)), "secs"), clock = .difftime(seconds %% 86400, "secs")
  )
  values[] <- lapply(values, function(x) replace(x, sample(n, n %/% 8), NA))
  cbind(values, hour = values$clock)
}

awkward_table <- function(values) {
  types <- list(
    single = arrow::float32(), small = arrow::int8(), byte = arrow::uint8(),
    unsigned = arrow::uint32(), wide = arrow::int64(), count = arrow::int64(),
    vast = arrow::uint64(), price = arrow::decimal128(9, 2), fortune = arrow::decimal128(30, 2),
    code = arrow::large_utf8(), instant = arrow::timestamp("ns", "UTC"),
    offset = arrow::timestamp("ms", "+05:30"), naive = arrow::timestamp("us"),
    wait = arrow::duration("ms"), hour = arrow::time32("ms")
  )
  columns <- lapply(values, arrow::Array$create)
  columns$clock <- arrow::Array$create(as.double(values$clock) * 1e6)$cast(arrow::int64())$cast(
    arrow::time64("us")
  )
  columns$hour <- columns$clock
  columns$nothing <- arrow::Array$create(rep(NA, nrow(values)), arrow::null())
  for (name in names(types)) {
    columns[[name]] <- columns[[name]]$cast(types[[name]], safe = FALSE)
  }
  do.call(arrow::arrow_table, columns)
}

write_by_duckdb <- function(values, path) {
  database <- withr::local_db_connection(DBI::dbConnect(duckdb::duckdb()))
  duckdb::duckdb_register(database, "source", values)
  query <- "SELECT real, single::FLOAT AS single, flag, small::TINYINT AS small, whole,
    unsigned::UINTEGER AS unsigned, wide::BIGINT AS wide, price::DECIMAL(9, 2) AS price,
    fortune::DECIMAL(18, 2) AS fortune, fortune::DECIMAL(30, 2) AS debt, word, code, day, instant,
    naive::TIMESTAMP_MS AS naive, md5(code)::UUID AS uuid,
    repeat(code, small % 9) AS note FROM source"
  for (version in c("v1", "v2")) {
    DBI::dbExecute(database, sprintf(
      "COPY (%s) TO %s (FORMAT parquet, PARQUET_VERSION %s, COMPRESSION zstd)",
      query, DBI::dbQuoteString(database, path(paste0("duckdb-", version))), version
    ))
  }
  copy <- "COPY (FROM read_parquet('%s')) TO '%s'"
  DBI::dbExecute(database, sprintf(copy, path("edges"), path("duckdb-edges")))
  # Java's writers mark some text as an enumeration.
  bytes <- readBin(path("duckdb-v1"), "raw", file.size(path("duckdb-v1")))
  bytes[grepRaw(c(charToRaw("word%"), as.raw(0)), bytes, fixed = TRUE) + 5] <- as.raw(8)
  writeBin(bytes, path("duckdb-v1"))
  DBI::dbGetQuery(database, paste("SELECT * REPLACE (uuid::VARCHAR AS uuid) FROM (", query, ")"))
}

# Rewrites the plain values of the only column, `x`, as two gzip members. A file name in the first
# pads them to the same length, so only the codec changes in the file's footer.
split_into_gzip_members <- function(path, x) {
  bytes <- readBin(path, "raw", file.size(path))
  page <- c(as.raw(c(3, 0, 0, 0, 0xc8, 1, 1)), writeBin(x, raw(), endian = "little"))
  members <- lapply(split(page, seq_along(page) > 400), function(half) {
    scratch <- withr::local_tempfile()
    withr::with_connection(list(output = gzfile(scratch, "wb")), writeBin(half, output))
    readBin(scratch, "raw", 1000)
  })
  name <- c(rep(charToRaw("a"), length(page) - sum(lengths(members)) - 1), as.raw(0))
  members[[1]] <- append(replace(members[[1]], 4, as.raw(8)), name, 10)
  bytes[grepRaw(page, bytes, fixed = TRUE) + seq_along(page) - 1] <- unlist(members)
  bytes[grepRaw(as.raw(c(0x18, 1, 0x78, 0x15, 0)), bytes, fixed = TRUE) + 4] <- as.raw(4)
  writeBin(bytes, path)
}
