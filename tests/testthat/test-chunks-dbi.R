skip_if_not_installed("RSQLite")

sales <- cbind(sales_data(), id = 1:600)

# A `connect` to a database that holds `data` as the table "sales", which remembers its connections.
local_sqlite <- function(data, env = parent.frame()) {
  path <- withr::local_tempfile(.local_envir = env)
  opened <- list()
  connect <- function() {
    opened <<- c(opened, DBI::dbConnect(RSQLite::SQLite(), path))
    opened[[length(opened)]]
  }
  DBI::dbWriteTable(withr::local_db_connection(connect()), "sales", data)
  connect
}

expect_all_closed <- function(connect) {
  expect_false(any(vapply(environment(connect)$opened, DBI::dbIsValid, NA)))
}

expect_database_fits <- function(connect, placeholder) {
  fit <- function(data, ...) sketch_lm(y ~ x + poly(z, 2) + shop, data, size = 200, seed = 1, ...)
  whole <- chunks_dbi(connect, "SELECT * FROM sales ORDER BY id", rows = 299)
  expect_same_fit(fit(whole), fit(sales))
  expect_same_fit(fit(whole, method = "leverage"), fit(sales, method = "leverage"))
  shops <- c("north", "'; DROP TABLE sales; --", "south", "east")
  query <- paste("SELECT * FROM sales WHERE shop =", placeholder, "ORDER BY id")
  expect_same_fit(
    fit(chunks_dbi(connect, query, params = shops, rows = 100)),
    fit(chunks(shops, function(shop) sales[sales$shop == shop, ]))
  )
  expect_cause(
    fit(chunks_dbi(connect, c("SELECT * FROM sales", "SELECT * FROM absent"))), "read", "part 2"
  )
}

dated <- transform(
  sales, day = as.Date("2024-01-01") + id %% 3, code = 100000L * (id %% 3L), share = id %% 3 / 10,
  moment = as.POSIXct("2024-01-01 09:30:00", "UTC") + 3600 * (id %% 3)
)

# Each of these sets of `params` picks all rows, in some order.
expect_params_arrive <- function(connect, table, marks) {
  expect_all_rows <- function(condition, params) {
    query <- paste("SELECT y, x FROM", table, "WHERE", condition)
    fit <- sketch_lm(y ~ x, chunks_dbi(connect, query, params = params), method = "none")
    expect_same_fit(fit, lm(y ~ x, dated))
  }
  sets <- list(
    day = unique(dated$day), day = as.list(unique(dated$day)), shop = factor(unique(dated$shop)),
    code = c(0, 1e5, 2e5), share = c(0, 0.1, 0.2), moment = unique(dated$moment),
    moment = as.POSIXlt(unique(dated$moment))
  )
  for (k in seq_along(sets)) expect_all_rows(paste(names(sets)[k], "=", marks[1]), sets[[k]])
  days <- as.Date("2024-01-01") + c(0, 1, 9)
  expect_all_rows(paste("day >=", marks[1], "AND day <", marks[2]), list(days[1:2], days[2:3]))
}

test_that("dates, times, factors and round numbers reach SQLite, however it stores them", {
  as_text <- transform(dated, day = format(day), moment = format(moment, "%Y-%m-%dT%H:%M:%SZ"))
  for (data in list(dated, as_text)) expect_params_arrive(local_sqlite(data), "sales", c("?", "?"))
})

test_that("whole and fractional values beyond 32 bits in one SQLite column are numbers", {
  data <- transform(sales, big = c(1:150, 3e9 + 151:300, 3e9 + 301:600 / 2))
  for (order in c("", "DESC")) {
    connect <- local_sqlite(data)
    database <- withr::local_db_connection(connect())
    DBI::dbExecute(database, "CREATE TABLE wide (id INTEGER, big NUMERIC)")
    DBI::dbExecute(database, "INSERT INTO wide SELECT id, big FROM sales")
    query <- paste("SELECT * FROM wide WHERE id > ? ORDER BY id", order, ";")
    for (rows in c(100, 1e5)) {
      read <- collect(chunks_dbi(connect, query, params = 0, rows = rows))
      expect_identical(read$big, if (order == "") data$big else rev(data$big))
    }
  }
})

test_that("SQLite gives the fit in memory, and its connections are closed", {
  connect <- local_sqlite(sales)
  expect_database_fits(connect, "?")
  expect_all_closed(connect)
})

test_that("PostgreSQL gives the fit in memory, and its connections are closed", {
  skip_if_not_installed("RPostgreSQL")
  port <- Sys.getenv("SKETCHFIT_PG_PORT")
  skip_if(port == "", "SKETCHFIT_PG_PORT is not set")
  driver <- RPostgreSQL::PostgreSQL()
  connect <- function() {
    DBI::dbConnect(driver, host = "127.0.0.1", port = port, user = "postgres", dbname = "postgres")
  }
  database <- withr::local_db_connection(connect())
  DBI::dbWriteTable(database, "sales", sales, row.names = FALSE)
  withr::defer(DBI::dbRemoveTable(database, "sales"))
  expect_database_fits(connect, "$1")
  DBI::dbWriteTable(database, "dated", dated, row.names = FALSE)
  withr::defer(DBI::dbRemoveTable(database, "dated"))
  expect_params_arrive(connect, "dated", c("$1", "$2"))
  expect_length(DBI::dbListConnections(driver), 1)
})

test_that("columns that start empty, and 64-bit integers, give their values", {
  data <- transform(sales, x = replace(x, 1:250, NA), big = 3e9 + 1e6 * k)
  connect <- local_sqlite(data)
  source <- chunks_dbi(
    connect, "SELECT y, x + 0 AS x, CAST(big AS INTEGER) AS big FROM sales", rows = 100
  )
  expect_same_fit(sketch_lm(y ~ ., source), lm(y ~ x + big, data))
})

test_that("text among numbers, a changing order and bad arguments are errors", {
  connect <- local_sqlite(sales)
  shuffled <- chunks_dbi(connect, "SELECT * FROM sales ORDER BY random()")
  expect_cause(sketch_lm(y ~ shop, shuffled), "changed", "ORDER BY")
  database <- connect()
  DBI::dbExecute(database, "UPDATE sales SET x = 'n/a' WHERE id = 301")
  DBI::dbDisconnect(database)
  for (rows in c(100, 1e5)) {
    expect_cause(
      sketch_lm(y ~ x, chunks_dbi(connect, "SELECT * FROM sales", rows = rows)), "type", "`x`"
    )
  }
  expect_all_closed(connect)
  expect_cause(sketch_lm(y ~ x, chunks_dbi(function() 1, "SELECT 1")), "type", "`connect`")
  expect_cause(chunks_dbi("file.db", "SELECT 1"), "type", "`connect`")
  expect_cause(chunks_dbi(connect, c("a", "b"), params = 1:3), "length", "`params`")
})

test_that("DuckDB gives the fit in memory, and gets its parameters", {
  skip_if_not_installed("duckdb")
  path <- withr::local_tempfile()
  connect <- function() DBI::dbConnect(duckdb::duckdb(), path)
  withr::with_db_connection(list(database = connect()), {
    DBI::dbWriteTable(database, "sales", sales)
    DBI::dbWriteTable(database, "dated", dated)
  })
  expect_database_fits(connect, "?")
  expect_params_arrive(connect, "dated", c("?", "?"))
})
