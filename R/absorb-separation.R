# Rows that the fixed effects and the predictors together fit perfectly.
#
# Under separation, Newton's steps settle into a direction, the `escape`, that moves some rows
# towards the bound at which their response lies, and no other rows. Such a direction proves
# separation (Correia, Guimaraes and Zylkin 2019). If the mean has one bound, as for Poisson, and
# there is no penalty or bound, those rows are dropped and the rest are fitted again, so that the
# columns concerned become aliased.

# The result of solve_absorbed(), with the `model` and `levels` that it is for, and the fields that
# describe any `perfect` rows.
solve_without_perfect_rows <- function(model, family, control, levels) {
  perfect <- list(perfect_rows = 0)
  repeat {
    kept <- changed_model(model, level_finder(family, levels, is_streamed(model$design)))
    found <- solve_absorbed(kept, family, control, levels)
    if (found$solution$status != "separated") break
    escape <- list(
      coefficients = c(0, found$solution$escape), effects = found$solution$escape_effects
    )
    moves <- model_sums(kept, move_summer(family, escape))
    if (moves[["others"]] > 0 || moves[["perfect"]] == 0) break
    perfect$perfect_rows <- perfect$perfect_rows + moves[["perfect"]]
    columns <- if (moves[["pushed"]] > 0) escaping_columns(kept, escape$coefficients)
    perfect$separating <- union(perfect$separating, columns)
    if (length(mean_bounds(family)$value) > 1 || !found$plan$absorbed$drops_aliased) {
      if (is.null(columns)) found$solution$status <- "converged"
      break
    }
    perfect$perfect_dropped <- TRUE
    levels$escapes <- c(levels$escapes, list(escape))
  }
  if (!is.null(levels$escapes)) levels$links <- survey_levels(kept, family, levels$terms)$links
  c(found, list(model = kept, levels = levels, perfect = perfect))
}

move_summer <- function(family, escape) {
  force(list(family, escape))
  function(model) vapply(moved_rows(model, family, escape), sum, 0)
}
