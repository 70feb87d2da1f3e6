#' @rdname ensemble_risk
#' @export
summary.sketch_ridge <- function(object, ...) {
  check_dots_empty(...)
  check_ridge(object)
  fields <- c(
    "call", "path", "lambda", "mu", "df", "risk", "null_risk", "size", "method", "ensemble",
    "criterion", "solver", "converged", "iter", "n_obs", "n_features"
  )
  extra <- list(refit = if (!is.null(object$refit)) TRUE, outlook = ridge_outlook(object))
  fields <- c(fields, intersect(c("overruled", "n_distinct", "auto"), names(object)))
  new_result(c(object[fields], extra), "summary.sketch_ridge")
}

#' @export
print.sketch_ridge <- function(x, digits = 4, ...) {
  describe_ridge(check_ridge(x, "x"), digits)
  invisible(x)
}

#' @export
print.summary.sketch_ridge <- function(x, digits = 4, ...) {
  check_result(x, "summary.sketch_ridge", "x")
  describe_ridge(x, digits)
  if (nrow(x$outlook) > 1 && !anyNA(x$outlook$change)) {
    cat("\nRisk at the best penalty, for other sizes and ensembles:\n")
    shown <- x$outlook
    shown$change <- sprintf("%+.1f%%", 100 * shown$change)
    print(Filter(function(column) !all(is.na(column)), shown), digits = digits, row.names = FALSE)
    cat("\n")
    say(ridge_advice(x))
  }
  invisible(x)
}

describe_ridge <- function(x, digits) {
  number <- function(value) format(signif(value, digits), big.mark = ",")
  print_call(x$call)
  say(
    "Ridge regression on ", format_count(x$n_obs), " rows and ", format_count(x$n_features),
    " columns, ", describe_ridge_sketch(x), ". ", describe_auto(x)
  )
  cat("\n")
  chosen <- c(lambda = x$lambda, mu = if (x$method != "none") x$mu, df = x$df, risk = x$risk)
  print(vapply(chosen, number, ""), quote = FALSE, right = TRUE)
  cat("\n")
  say(
    "Risk is the mean squared error on new data, estimated by ",
    if (x$criterion == "gcv") "GCV" else "leaving out each row", ". Without the columns it is ",
    number(x$null_risk), ". ", describe_change(x, number), describe_unsketched(x, number),
    if (!x$converged) " The iterative solver did not converge."
  )
}

describe_change <- function(x, number) {
  paste0(
    if (!is.null(x$n_distinct)) {
      paste0("Rows repeat, so only the ", format_count(x$n_distinct), " distinct ones count. ")
    },
    if (!is.null(x$overruled)) {
      paste0(
        "GCV was set aside: leaving out rows did not bear out its risk of ",
        number(x$overruled$risk), " at lambda = ", number(x$overruled$lambda), ". "
      )
    }
  )
}

describe_ridge_sketch <- function(x) {
  if (x$method == "none") {
    return("fitted without a sketch")
  }
  sketches <- if (x$ensemble > 1) {
    paste("averaged over", format_count(x$ensemble), x$method, "sketches")
  } else {
    paste("from one", x$method, "sketch")
  }
  paste(sketches, "of", format_count(x$size), "columns")
}

describe_unsketched <- function(x, number) {
  reason <- why_no_unsketched_risk(x$method, x$ensemble)
  path <- without_noisy_minimum(x$path, x$ensemble, x$n_obs)
  best <- path[least_risk(path$risk_unsketched), ]
  short <- if (x$method != "none" && stops_short(path)) {
    paste(
      " Unsketched ridge does best at the smallest mu of the path, and may do better below it.",
      "A larger size, or method = \"none\", would tell."
    )
  }
  if (!is.null(x$refit)) {
    paste0("The final fit is unsketched ridge at the penalty mu.", short)
  } else if (!is.null(reason)) {
    paste0("The risk of unsketched ridge is NA: ", reason, ".")
  } else if (!is.null(short)) {
    paste0("The fit acts like ridge at the penalty mu.", short)
  } else if (x$method != "none" && !is.na(best$risk_unsketched)) {
    paste0(
      "The fit acts like ridge at the penalty mu. Unsketched ridge would reach about ",
      number(best$risk_unsketched), ", at mu = ", number(best$mu), "."
    )
  }
}

# The outlook's rows: one member, the fit, twice the members, infinitely many, (twice the size).
ridge_advice <- function(x) {
  gain <- -x$outlook$change
  percent <- sprintf("%.1f%%", 100 * pmax(gain, 0))
  limited <- stops_short(without_noisy_minimum(x$path, x$ensemble, x$n_obs))
  hedge <- if (limited) "at least " else "about "
  paste0(
    "Twice the members would lower the risk by ", percent[3], ", and no number of them by more ",
    "than ", percent[4], ". ",
    if (length(gain) == 5) paste0("Twice the size would lower it by ", hedge, percent[5], ". "),
    if (!limited && nrow(x$path) > 1 && gain[4] < 0.01) {
      "The sketch costs almost nothing in accuracy."
    }
  )
}
