# What particular database drivers need, so that values pass to and from them unchanged.

bound_values <- function(connection, query, params) {
  params <- lapply(params, function(x) {
    if (is.factor(x)) as.character(x) else if (inherits(x, "POSIXlt")) as.POSIXct(x) else x
  })
  is_dated <- vapply(params, inherits, NA, c("Date", "POSIXct"))
  if (inherits(connection, "PostgreSQLConnection")) {
    params <- lapply(params, postgres_text)
  } else if (inherits(connection, "SQLiteConnection") && any(is_dated)) {
    like <- stored_date_text(connection, query)
    if (!is.na(like)) params[is_dated] <- lapply(params[is_dated], sqlite_date_text, like)
  }
  params
}

# RPostgreSQL would send as.character() of the bare number.
postgres_text <- function(x) {
  if (inherits(x, "POSIXct")) {
    paste0(format(x + 5e-7, "%Y-%m-%d %H:%M:%OS6"), format(x, "%z")) # format() rounds down
  } else if (inherits(x, "difftime")) {
    paste(postgres_text(as.double(x, units = "secs")), "seconds")
  } else if (is.double(x) && !is.object(x) && all(is.finite(x))) {
    short <- sprintf("%.15g", x)
    exact <- ifelse(as.double(short) == x, short, sprintf("%.17g", x))
    ifelse(x == round(x), sprintf("%.0f", x), exact)
  } else {
    as.character(x)
  }
}

# A date that is stored as text in a column that the conditions of `query` name, or NA.
stored_date_text <- function(connection, query) {
  named_in <- function(text, names) {
    names[vapply(paste0("(?i)\\b\\Q", names, "\\E\\b"), grepl, NA, text, perl = TRUE)]
  }
  conditions <- sub("(?is)^.*?\\bwhere\\b", "", query, perl = TRUE)
  values <- lapply(named_in(query, DBI::dbListTables(connection)), function(table) {
    lapply(named_in(conditions, DBI::dbListFields(connection, table)), function(column) {
      names <- DBI::dbQuoteIdentifier(connection, c(column, table))
      first <- "SELECT CAST(%1$s AS TEXT) FROM %2$s WHERE %1$s <> '' LIMIT 1"
      DBI::dbGetQuery(connection, sprintf(first, names[1], names[2]))[[1]]
    })
  })
  grep("^[0-9]{4}-[0-9]{2}-[0-9]{2}", unlist(values), value = TRUE)[1]
}

# Text is compared letter by letter, so a time must be spelled `like` those that are stored.
sqlite_date_text <- function(x, like) {
  if (inherits(x, "Date")) {
    return(format(x))
  }
  gap <- if (substr(like, 11, 11) == "T") "T" else " "
  paste0(format(x, paste0("%Y-%m-%d", gap, "%H:%M:%S"), tz = "UTC"), if (endsWith(like, "Z")) "Z")
}

# RSQLite truncates the fractions in a column that also has integers beyond 32 bits. This query
# casts those integers to reals, and resumes at the row where the original query stopped.
without_wide_integers <- function(connection, query, names, rows_before) {
  column <- paste(
    "CASE WHEN typeof(%1$s) = 'integer' AND %1$s NOT BETWEEN -2147483647 AND 2147483647",
    "THEN CAST(%1$s AS REAL) ELSE %1$s END AS %1$s"
  )
  sprintf(
    "SELECT %s FROM (%s\n) LIMIT -1 OFFSET %.0f",
    paste(sprintf(column, DBI::dbQuoteIdentifier(connection, names)), collapse = ", "),
    sub(";[;[:space:]]*(--[^\n]*\\s*)*$", "", query), rows_before
  )
}
