# The entries of insight, parameters, performance, modelsummary and marginaleffects in partners().
# What a table of estimates needs is taken from the fit itself, so that it costs no second fit and
# allows for a sketch or a robust covariance.

# Older versions of insight find the test statistic only for the classes on their list.
has_old_insight <- function() !utils::isS3stdGeneric(function_of("insight", "find_statistic"))

insight_entry <- function() {
  list(
    by_class = has_old_insight,
    as_is = c(
      "find_algorithm", "get_call", "get_dispersion", "is_converged", "link_function",
      "link_inverse", "n_obs"
    ),
    by_default = "get_statistic", refit = c("find_transformation", "get_datagrid"),
    own = list(
      get_data = data_for_insight, get_df = df_for_insight, get_predicted = predicted_for_insight,
      find_statistic = function(fit, ...) {
        if (is.finite(test_df(fit))) "t-statistic" else "z-statistic"
      },
      get_loglikelihood = likelihood_for_insight, model_info = info_for_insight,
      ellipsis_info = models_for_insight, get_modelmatrix = matrix_for_insight
    )
  )
}

info_for_insight <- function(fit, ...) {
  info <- method_of("insight", "model_info")(fit, ...)
  if (isTRUE(info$is_binomial)) info$is_bernoulli <- !has_trials(fit)
  info
}

# Whether a binomial response is more than one success or failure in each row.
has_trials <- function(fit) {
  is_matrix <- isTRUE(startsWith(as.character(attr(fit$terms, "dataClasses"))[1], "nmatrix"))
  grepl("binomial$", family(fit)$family) && (is_matrix || !all(fit[["y"]] %in% 0:1))
}

likelihood_for_insight <- function(fit, estimator = "ML", REML = FALSE, ...) {
  if (is_linear_fit(fit)) require_ability(fit, "A likelihood", "optimum")
  if (isTRUE(REML) || identical(toupper(estimator), "REML")) {
    on_refit("insight", "get_loglikelihood", fit, "REML", ...)
  } else if (can(fit, "data", "unpenalised") && is.null(fit[["absorbed"]])) {
    lm_method_of("insight", "get_loglikelihood", fit)(fit, estimator, ...)
  } else {
    logLik(fit)
  }
}

# Comparisons of several models begin here, and drop whatever is not in insight's list of classes.
models_for_insight <- function(...) {
  arguments <- with_refits(list(...), "A comparison of models")
  models <- are_unnamed(...) | vapply(arguments, inherits, NA, "lm")
  # insight names the models by the text of the call.
  written <- as.list(substitute(list(...)))[-1][models]
  label <- function(x) if (is.language(x)) deparse1(x) else "model"
  labels <- make.unique(vapply(written, label, ""))
  env <- list2env(setNames(arguments[models], labels))
  arguments[models] <- lapply(labels, as.name)
  do.call(method_of("insight", "ellipsis_info"), arguments, envir = env)
}

# insight would evaluate the call's `data` by itself, in any of several environments. It is given
# the data that were checked, or else made to use the model frame.
data_for_insight <- function(fit, source = "environment", ..., verbose = TRUE) {
  # Callers that can do without the data expect NULL, and do not catch an error.
  if (is.null(fit$fitted.values)) {
    if (verbose) warn("unavailable", "A fit to chunks keeps no rows. Pass some as `newdata`.")
    return(NULL)
  }
  is_intact <- tryCatch(is.list(reread_frame(fit)), sketchfit_error_unavailable = function(error) {
    if (is.null(fit[["model"]])) stop(error) else FALSE
  })
  data <- if (is_intact) eval(fit$call$data, environment(fit$terms))
  # insight does not know of the rows that went for a missing cluster or absorbed level.
  has_gaps <- !is.null(fit$na.action) && length(attr(fit$terms, "groups")) > 0
  if (has_old_insight() && can_refit(fit)) fit <- as_lm(fit)
  if (is.data.frame(data) && !has_gaps) fit$call$data <- data else source <- "frame"
  method_of("insight", "get_data")(fit, source = source, verbose = verbose, ...)
}

# insight pads new rows with the fit's own, so that they have every level.
matrix_for_insight <- function(fit, data = NULL, ...) {
  if (is.null(data) || can(fit, "data")) {
    return(method_of("insight", "get_modelmatrix")(fit, data = data, ...))
  }
  matrix_of_rows(require_ability(fit, "A model matrix", "model_matrix"), data)
}

df_for_insight <- function(fit, type = "residual", ...) {
  if (identical(tolower(type), "wald")) {
    return(test_df(fit))
  }
  method_of("insight", "get_df")(fit, type = type, ...)
}

# insight builds its intervals from a model matrix and the covariance of the coefficients.
predicted_for_insight <- function(fit, ..., ci = NULL) {
  if (!is.null(ci)) require_ability(fit, "The interval of a prediction", "model_matrix")
  lm_method_of("insight", "get_predicted", fit)(fit, ..., ci = ci)
}

# As in confint(), intervals are Wald intervals unless profiles are asked for.
parameters_entry <- function() {
  wald_unless_asked <- function(generic, argument) {
    function(fit, ...) {
      if (is_glm_fit(fit) && identical(list(...)[[argument]], "profile")) {
        return(on_refit("parameters", generic, fit, ...))
      }
      table <- method_of("parameters", generic)(fit, ...)
      if (generic == "ci") table else with_note_in(table, "footer_text", fit)
    }
  }
  list(
    by_class = has_old_insight,
    by_default = c("p_value", "simulate_model"),
    own = list(
      ci = wald_unless_asked("ci", "method"), degrees_of_freedom = df_for_parameters,
      model_parameters = wald_unless_asked("model_parameters", "ci_method")
    )
  )
}

# Only older versions have this generic. Newer ones ask insight.
df_for_parameters <- function(fit, method = "wald", ...) {
  switch(tolower(method %||% "wald"), residual = df.residual(fit), normal = Inf, test_df(fit))
}

modelsummary_entry <- function() {
  generic <- "glance_custom_internal"
  list(
    own = setNames(list(rows_for_modelsummary), generic),
    set_up = function() {
      registerS3method(generic, "sketch_ridge", rows_for_modelsummary, asNamespace("modelsummary"))
    }
  )
}

# The rows that modelsummary adds below the estimates. For its F test it fits the model without
# predictors, whose warnings are not about the user's fit.
rows_for_modelsummary <- function(x, ...) {
  rows <- if (!inherits(x, "sketch_ridge")) {
    lm_method <- lm_method_of("modelsummary", "glance_custom_internal", x)
    suppressWarnings(lm_method(x, ...), classes = "sketchfit_warning")
  }
  rows <- c(rows, Approximate = approximation(x))
  if (length(rows) > 0) list2DF(as.list(rows))
}

performance_entry <- function() {
  # performance gives no R-squared for a binomial glm of several trials, but checks by class.
  unless_trials <- function(generic) {
    function(fit, ...) {
      if (has_trials(fit)) {
        return(on_refit("performance", generic, fit, ...))
      }
      lm_method_of("performance", generic, fit)(fit, ...)
    }
  }
  list(
    by_class = has_old_insight, as_is = "model_performance",
    refit = c(
      "check_heteroscedasticity", "check_model", "check_normality", "check_outliers",
      "check_overdispersion", "check_predictions", "check_residuals", "check_zeroinflation"
    ),
    own = c(
      lapply(setNames(nm = c("r2", "r2_coxsnell", "r2_nagelkerke")), unless_trials),
      check_collinearity = collinearity_for_performance
    )
  )
}

# performance computes it from the covariance, which must be the classical one, with an intercept.
collinearity_for_performance <- function(fit, ...) {
  fit[["robust"]] <- NULL
  require_ability(fit, "performance::check_collinearity()", "model_matrix")
  method_of("performance", "check_collinearity")(fit, ...)
}

marginaleffects_entry <- function() {
  list(
    by_default = c("get_model_matrix", "get_prediction_jacobian_spec"),
    as_is = "set_coef",
    own = list(
      get_predict = function(fit, newdata, type = "response", ...) {
        method_of("marginaleffects", "get_predict")(fit, newdata, type)
      },
      sanitize_model_specific = model_for_marginaleffects
    ),
    set_up = function() {
      classes <- union(getOption("marginaleffects_model_classes"), c("sketch_lm", "sketch_glm"))
      options(marginaleffects_model_classes = classes)
    }
  )
}

# Only for the class "glm" does predictions() make its intervals on the scale of the link.
model_for_marginaleffects <- function(fit, ..., calling_function = NULL) {
  if (!identical(calling_function, "hypotheses")) {
    require_ability(fit, "marginaleffects", "model_matrix")
  }
  tell_if_approximate(fit)
  if (is_glm_fit(fit) && identical(calling_function, "predictions")) {
    if (can_refit(fit)) fit <- as_lm(fit) else ask_for_link_intervals()
  }
  fit
}
