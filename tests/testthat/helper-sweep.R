# Seeded random models, each fitted and judged against plain R. test-sweep.R runs a few hundred, and
# tools/sweep.R any number. To look at one, source the helper-sweep files, take its sweep_model(),
# and evaluate the `call` of that in its `scope`.

# Each kind has a `share` of the numbers, a function that will `draw` a model, and a `judge` for the
# outcome of its call. A new kind goes last: it then leaves the other kinds' models as they were,
# apart from the numbers that it takes.
sweep_kinds <- function() {
  kind <- function(share, draw, judge = judge_regression) mget(c("share", "draw", "judge"))
  list(
    lm = kind(10, draw_lm),
    lm_sketched = kind(6, draw_sketched_lm),
    lm_robust = kind(6, function() with_vcov(draw_lm())),
    lm_absorbed = kind(9, function() with_vcov(draw_absorbed("sketch_lm"), 0.5)),
    glm = kind(18, draw_glm),
    glm_far = kind(6, draw_far_glm),
    glm_sketched = kind(5, draw_sketched_glm),
    glm_robust = kind(4, function() with_vcov(draw_glm())),
    glm_absorbed = kind(12, function() with_vcov(draw_absorbed("sketch_glm"), 0.3)),
    glm_zero_cell = kind(2, draw_zero_cell),
    glm_penalised = kind(9, function() with_penalty(draw_glm())),
    glm_bounded = kind(5, function() with_bounds(with_penalty(draw_glm(), 0.5, "auto"))),
    glm_hashed = kind(3, draw_hashed),
    ridge = kind(5, draw_ridge),
    glm_absorbed_penalised = kind(6, draw_absorbed_penalised)
  )
}

# The first two are as they should be. "warned" is a refusal or a warning of sketchfit's own, for a
# model whose optimum the reference does not reach either.
sweep_verdicts <- c("right", "warned", "silently wrong", "failed", "unclassed")

verdict <- function(name, ...) list(verdict = name, reason = paste0("", ...))

# A list of the `call`, the `scope` to evaluate it in, and what the judge needs.
sweep_model <- function(number) {
  kinds <- sweep_kinds()
  shares <- vapply(kinds, `[[`, 0, "share")
  kind <- withr::with_seed(-number, names(which.min(rexp(length(kinds)) / shares)))
  model <- withr::with_seed(number, with_call(kinds[[kind]]$draw()))
  c(model, list(number = number, kind = kind, judge = kinds[[kind]]$judge))
}

# The `value` of `expr` or its `error`, and its `warnings`.
outcome_of <- function(expr) {
  warnings <- list()
  outcome <- withCallingHandlers(
    tryCatch(list(value = expr), error = function(error) list(error = error)),
    warning = function(warning) {
      warnings <<- c(warnings, list(warning))
      invokeRestart("muffleWarning")
    }
  )
  c(outcome, list(warnings = warnings))
}

sweep_verdict <- function(model, outcome = outcome_of(eval(model$call, model$scope))) {
  for (condition in c(outcome$warnings, outcome["error"][!is.null(outcome$error)])) {
    if (!inherits(condition, c("sketchfit_error", "sketchfit_warning"))) {
      return(verdict("unclassed", conditionMessage(condition)))
    }
  }
  # A judge calls the methods of the fit, which must not fail.
  judged <- outcome_of(model$judge(model, outcome))
  judged$value %||% verdict("unclassed", "while judging: ", conditionMessage(judged$error))
}

# A row for each of the model `numbers`. `map` is lapply() or a stand-in.
run_sweep <- function(numbers, map = lapply) {
  rows <- map(numbers, function(number) {
    model <- sweep_model(number)
    c(kind = model$kind, unlist(sweep_verdict(model)), call = deparse1(model$call))
  })
  # A process that crashes leaves no row.
  rows[lengths(rows) != 4] <- list(c(kind = "?", unlist(verdict("unclassed", "crash")), call = ""))
  data.frame(number = numbers, do.call(rbind, rows))
}

sweep_faults <- function(results) {
  faults <- results[!results$verdict %in% sweep_verdicts[1:2], ]
  with(faults, sprintf("%d (%s) %s: %s\n  %s", number, kind, verdict, reason, call))
}
