# Each engine against the values that Arrow and DuckDB wrote; see helper-parquet.R.
skip_if_not_installed("nanoparquet", "0.5.2")

engines <- c("nanoparquet", if (has_full_arrow()) "arrow")
fixtures <- test_path("fixtures", "parquet")
written <- readRDS(file.path(fixtures, "values.rds"))

parquet_source <- function(name, engine, folder = fixtures) {
  chunks_parquet(file.path(folder, paste0(name, ".parquet")), engine = engine)
}

read_column <- function(source, name) {
  add <- function(rows, chunk, ...) bind_rows(rows, chunk)
  fold_chunks(open_stream(source, "data", name), add, add, NULL)[[name]]
}

# What a model can see of a column.
seen <- function(x) {
  if (inherits(x, "POSIXct")) {
    list(as.double(x), format(utils::head(x, 50), "%F %T"))
  } else if (inherits(x, c("Date", "difftime"))) {
    list(inherits(x, "Date"), attr(x, "units"), as.double(x))
  } else {
    x
  }
}

# The causes of the only refusals, by file. DuckDB writes the deltas of widely spread 32-bit
# integers with 33 bits, which arrow does not take.
refusals <- list(
  arrow = c(`duckdb-v2` = "column `(whole|unsigned)`"),
  nanoparquet = c(
    `duckdb-v1` = "`word` is text", `duckdb-v2` = "DELTA_BINARY_PACKED", lz4 = "LZ4",
    nested = "nested", `gzip-members` = "gzip"
  )
)

expect_written_values <- function(folder, written, engine) {
  for (file in setdiff(names(written), c("edges", "lists"))) {
    source <- parquet_source(file, engine, folder)
    for (name in names(written[[file]])) {
      read <- tryCatch(read_column(source, name), sketchfit_error_parquet = identity)
      expected <- written[[file]][[name]]
      # Without a dictionary, the file does not keep the order of the levels.
      if (paste(file, name) == "arrow-plain grade") read <- factor(read, levels(expected))
      if (inherits(read, "error")) {
        expect_match(conditionMessage(read), refusals[[engine]][[file]])
      } else {
        expect_equal(seen(read), seen(expected), tolerance = 1e-14, label = paste(file, name))
      }
    }
  }
}

test_that("a column has the values that were written, or is refused", {
  withr::local_timezone("Asia/Tokyo")
  for (engine in engines) expect_written_values(fixtures, written, engine)
})

test_that("the same holds for files of many pages and row groups", {
  skip_if_not_installed("arrow")
  skip_if_not_installed("duckdb")
  folder <- withr::local_tempdir()
  written <- write_awkward_parquet(folder, 130001)
  for (engine in engines) expect_written_values(folder, written, engine)
})

test_that("a refusal names the column, the cause and the way in, and spares other columns", {
  fit <- function(formula, name) sketch_lm(formula, parquet_source(name, "nanoparquet"))
  expect_cause(fit(real ~ instant, "duckdb-v2"), "parquet", "`instant` has the encoding DELTA")
  expect_cause(fit(real ~ 1, "lz4"), "parquet", "engine = \"arrow\"")
  expect_cause(fit(x ~ 1, "gzip-members"), "parquet", "several gzip members")
  expect_cause(fit(real ~ last, "nested"), "parquet", "`place` is nested")
  expect_cause(fit(y ~ least, "edges"), "parquet", "`least` holds -2147483648")
  expected <- lm(real ~ single + word, written$`duckdb-v2`)
  expect_equal(coef(fit(real ~ single + word, "duckdb-v2")), coef(expected))
})

test_that("late levels, time zones, unsigned integers and lists give the fit of lm()", {
  formulas <- list(
    `late-level` = y ~ g, arrow = real ~ unsigned + I(format(local, "%H") < "06"),
    lists = last ~ lengths(tags)
  )
  for (engine in engines) {
    for (name in names(formulas)) {
      fit <- suppressWarnings(sketch_lm(formulas[[name]], parquet_source(name, engine)))
      expect_equal(coef(fit), coef(lm(formulas[[name]], written[[name]])))
    }
  }
})

test_that("identifiers of 19 digits stay apart or are refused", {
  skip_if_not_installed("bit64")
  fit <- function(name, engine) sketch_lm(y ~ 0 + factor(id), parquet_source(name, engine))
  expected <- setNames(written$edges$y, paste0("factor(id)", as.character(written$edges$id)))
  for (engine in engines) expect_equal(coef(fit("duckdb-edges", engine))[names(expected)], expected)
  expect_cause(fit("edges", "nanoparquet"), "cell", "engine = \"arrow\"")
})

test_that("a column of nulls is missing", {
  for (engine in engines) {
    expect_equal(is.na(read_column(parquet_source("arrow", engine), "nothing")), rep(TRUE, 24))
  }
})

test_that("arrow is the default, gives a struct's fields, and reads a file in chunks", {
  skip_if_not("arrow" %in% engines)
  nested <- chunks_parquet(file.path(fixtures, "nested.parquet"))
  expect_output(print(nested), "read by arrow")
  formula <- last ~ place.zone + place.at.height
  expect_same_fit(sketch_lm(formula, nested, method = "none"), lm(formula, written$nested))
  expect_cause(sketch_lm(last ~ place$zone, nested), "columns", "`place.zone`")
  expect_equal(read_column(parquet_source("edges", "arrow"), "least"), c(-2^31, NA, 0, 1))

  data <- sales_data(25e4)
  path <- withr::local_tempfile()
  arrow::write_parquet(data, path, chunk_size = 2e4)
  source <- chunks_parquet(path)
  sizes <- NULL
  read_part(source$reader, path, "x", function(chunk, present) {
    sizes <<- c(sizes, nrow(chunk))
    TRUE
  })
  expect_equal(sizes, c(12e4, 12e4, 1e4))
  fit <- function(data) sketch_lm(y ~ x + shop, data, size = 500, seed = 1)
  expect_same_fit(fit(source), fit(data))
})

test_that("the partitioned tables of Arrow and DuckDB give the fit of lm()", {
  skip_if_not_installed("arrow")
  skip_if_not_installed("duckdb")
  data <- transform(sales_data(), year = c(2023L, 2024L, NA)[k %% 3 + 1])
  data$shop[data$shop == "east"] <- "a/b=c \u00fc%"
  folders <- withr::local_tempfile(pattern = c("arrow", "duckdb"))
  arrow::write_dataset(data, folders[1], partitioning = c("year", "shop"))
  database <- withr::local_db_connection(DBI::dbConnect(duckdb::duckdb()))
  duckdb::duckdb_register(database, "sales", data)
  copy <- "COPY sales TO '%s' (FORMAT parquet, PARTITION_BY (year, shop))"
  DBI::dbExecute(database, sprintf(copy, folders[2]))
  formula <- y ~ x + year + shop
  for (folder in folders) {
    expect_same_fit(sketch_lm(formula, chunks_parquet(folder), method = "none"), lm(formula, data))
  }
})
