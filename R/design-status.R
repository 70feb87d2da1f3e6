# The errors of C that name a row or a column of a design; see R/status.R.

status_non_finite <- function(row, column, design) {
  place <- design_place(design, row, column)
  abort(
    "non_finite", "`", place$arg, "` has a missing or infinite value in ", place$text,
    ". Remove or replace it."
  )
}

# The 20 is MAX_ATTEMPTS in src/sketch/sketcher.c.
status_column_lost <- function(column, plain_sampling, design) {
  name <- if (is.null(design) || isTRUE(design$transposed)) column else design_names(design)[column]
  abort(
    "rank", if (plain_sampling) "The sample" else "Each of 20 sketches",
    " missed the rows that determine ", ticked(name), ", such as a rare level, and so has a lower ",
    "rank than the data. Use ", if (plain_sampling) "debias = TRUE, ",
    "a larger `size`, or method = \"leverage\"."
  )
}
