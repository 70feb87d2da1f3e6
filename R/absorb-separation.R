# Rows that the fixed effects and the predictors together fit perfectly.
#
# Under separation, Newton's steps settle into a direction that moves some rows towards the bound at
# which their response lies, and leaves all others where they are. That is the certificate of
# Correia, Guimaraes and Zylkin (2019). Where the mean has one bound, as for Poisson, those rows are
# dropped and the rest is fitted again, so that the columns concerned become aliased.

# A step changes the linear predictor of a separated row by 0.1 or more, according to the link.
least_move <- 0.01

# The result of solve_absorbed(), with the `model` and `levels` that it is for, and the fields that
# describe any `perfect` rows.
solve_without_perfect_rows <- function(model, family, control, levels) {
  perfect <- list(perfect_rows = 0)
  repeat {
    kept <- changed_model(model, level_finder(family, levels, is_streamed(model$design)))
    found <- solve_absorbed(kept, family, control, levels)
    escape <- if (found$solution$status == "separated") {
      list(coefficients = c(0, found$solution$escape), effects = found$solution$escape_effects)
    }
    moves <- if (!is.null(escape)) model_sums(kept, move_summer(family, escape))
    if (is.null(moves) || moves[["others"]] > 0 || moves[["perfect"]] == 0) break
    perfect$perfect_rows <- perfect$perfect_rows + moves[["perfect"]]
    columns <- if (moves[["pushed"]] > 0) escaping_columns(kept, escape$coefficients)
    perfect$separating <- union(perfect$separating, columns)
    if (length(mean_bounds(family)$value) > 1) {
      if (is.null(columns)) found$solution$status <- "converged"
      break
    }
    perfect$perfect_dropped <- TRUE
    levels$escapes <- c(levels$escapes, list(escape))
  }
  if (!is.null(levels$escapes)) levels$links <- survey_levels(kept, family, levels$terms)$links
  c(found, list(model = kept, levels = levels, perfect = perfect))
}

# Which rows with weight a step moves: the `perfect` ones go towards the bound at which they lie,
# and `others` lie at none. The step's coefficients alone would move those that are `pushed`.
moved_rows <- function(model, family, escape) {
  by_predictors <- drop(design_multiply(model$design, escape$coefficients))
  change <- plus_effects(by_predictors, model$factors, escape$effects)
  bounds <- mean_bounds(family)
  way <- sign(bounds$limit)[match(model$prepared$y, bounds$value)]
  used <- model$prepared$weights > 0
  moves <- used & abs(change) > least_move
  list(
    perfect = moves & (sign(change) == way) %in% TRUE, others = moves & is.na(way),
    pushed = used & abs(by_predictors) > least_move
  )
}

move_summer <- function(family, escape) {
  force(list(family, escape))
  function(model) vapply(moved_rows(model, family, escape), sum, 0)
}

describe_perfect <- function(absorbed) {
  columns <- absorbed[["separating"]]
  paste0(
    "The factors ", if (length(columns) > 0) paste0("and ", ticked(columns), " "), "together fit ",
    format_count(absorbed$perfect_rows), " of the rows perfectly, so some ",
    if (length(columns) > 0) "coefficients" else "effects", " are really infinite.",
    if (isTRUE(absorbed[["perfect_dropped"]])) " Those rows are dropped."
  )
}

warn_perfect_rows <- function(absorbed) {
  warn(
    "separation", describe_perfect(absorbed), if (length(absorbed[["separating"]]) > 0) {
      " A column that the other rows cannot estimate has NA, and the other coefficients hold."
    } else {
      " The coefficients hold, but absorbed_effects() and predictions for those rows' levels do not."
    }
  )
}
