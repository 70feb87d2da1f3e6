#' Data that are read from a database
#'
#' Each query is one part; see [chunks()] for how parts are fitted and shared among workers. Whoever
#' reads a part opens a connection for it and closes it again, even after an error.
#'
#' @details
#' A query goes to the database just as it is written, and `params` are bound by the driver, never
#' pasted into it. SQL promises no order of rows without `ORDER BY`, so add that if the result is to
#' be reproducible or the method makes several passes.
#'
#' RSQLite fetches `rows` rows at a time. RPostgreSQL and duckdb hold the whole result of a query in
#' memory whatever `rows` is, so with those split the table into parts that each fit.
#'
#' @inheritParams chunks
#' @param connect A function without arguments that returns a new DBI connection.
#' @param queries A character vector of SQL queries that return the same columns.
#' @param params A list or vector with an element for each part: the values for the placeholders of
#'   its query. A single query is then used for all parts. A factor is sent as its labels. SQLite
#'   has no type for dates and times: they go as text if a column that the query's conditions name
#'   holds text such as 2024-01-31, and otherwise as the numbers that RSQLite stores.
#' @param rows A whole number: the most rows to fetch at a time.
#' @inherit chunks return
#' @examplesIf requireNamespace("RSQLite", quietly = TRUE)
#' path <- tempfile(fileext = ".sqlite")
#' connect <- function() DBI::dbConnect(RSQLite::SQLite(), path)
#' database <- connect()
#' DBI::dbWriteTable(database, "quakes", quakes)
#' DBI::dbDisconnect(database)
#'
#' by_depth <- chunks_dbi(
#'   connect, "SELECT * FROM quakes WHERE depth >= ? AND depth < ? ORDER BY rowid",
#'   params = list(c(0, 300), c(300, 700))
#' )
#' sketch_lm(mag ~ depth + log(stations), by_depth, method = "none")
#' unlink(path)
#' @export
chunks_dbi <- function(connect, queries, ..., params = NULL, levels = NULL, rows = 1e5) {
  check_dots_empty(...)
  need_package("DBI", "to read from a database")
  reader <- list(connect = check_function(connect, "connect"), rows = check_count(rows, "rows"))
  check_strings(queries, "queries")
  if (is.null(params)) {
    parts <- lapply(queries, function(query) list(query = query))
    return(new_chunks("dbi", parts, "queries", levels, reader, part_labels(queries)))
  }
  is_listed <- (is.atomic(params) || is.list(params)) && length(dim(params)) < 2
  if (!is_listed || !length(queries) %in% c(1, length(params))) {
    abort_argument("params", "a list with an element for each part", params, "length")
  }
  parts <- lapply(seq_along(params), function(k) {
    list(query = queries[min(k, length(queries))], params = as.list(params[[k]]))
  })
  new_chunks("dbi", parts, "params", levels, reader, part_labels(params))
}

read_query <- function(reader, part, columns, visit) {
  connection <- reader$connect()
  if (!methods::is(connection, "DBIConnection")) {
    abort("type", "`connect` must return a DBI connection, not ", describe_value(connection), ".")
  }
  on.exit(DBI::dbDisconnect(connection))
  params <- if (!is.null(part$params)) bound_values(connection, part$query, part$params)
  mixed <- fetch_chunks(connection, part$query, params, reader$rows, columns, visit)
  if (!is.null(mixed) && inherits(connection, "SQLiteConnection")) {
    query <- without_wide_integers(connection, part$query, mixed$names, mixed$rows_before)
    mixed <- fetch_chunks(connection, query, params, reader$rows, columns, visit)
  }
  if (!is.null(mixed)) {
    abort(
      "type", "Column ", ticked(mixed$columns), " mixes types. Clean it, or CAST it in the query."
    )
  }
}

# SQLite lets a column mix types, and its driver only warns when it coerces them. Reading then
# stops, and this returns the mixed `columns`, all column `names`, and the `rows_before` that chunk.
fetch_chunks <- function(connection, query, params, rows, columns, visit) {
  result <- if (is.null(params)) {
    DBI::dbSendQuery(connection, query)
  } else {
    DBI::dbSendQuery(connection, query, params = params)
  }
  on.exit(try(DBI::dbClearResult(result), silent = TRUE))
  mixed <- character()
  note_mixed <- function(warning) {
    text <- conditionMessage(warning)
    name <- regmatches(text, regexec("^Column `(.*)`: mixed type", text))[[1]][2]
    if (!is.na(name)) {
      mixed <<- c(mixed, intersect(name, columns %||% name))
      invokeRestart("muffleWarning")
    }
  }
  rows_before <- 0
  repeat {
    chunk <- withCallingHandlers(DBI::dbFetch(result, rows), warning = note_mixed)
    if (length(mixed) > 0) {
      return(list(columns = mixed, names = names(chunk), rows_before = rows_before))
    }
    if (nrow(chunk) == 0 || !visit(chunk) || DBI::dbHasCompleted(result)) break
    rows_before <- rows_before + nrow(chunk)
  }
}
