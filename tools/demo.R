# The main job, on real data that ship with R.
library(sketchfit)
options(width = 100)

heading <- function(text) cat("\n==", text, "==\n\n")
print(sketchfit_info())

heading("HDL cholesterol (survival::nafld2): the quick fit, the exact one, and lm()")
tests <- survival::nafld2
hdl <- merge(tests[tests$test == "hdl", ], survival::nafld1, by = "id")
hdl$bmi[is.na(hdl$bmi)] <- median(hdl$bmi, na.rm = TRUE)
formula <- value ~ male + status + bmi + factor(age) + factor(round(days / 100))
times <- c(
  quick = system.time(fit <- sketch_lm(formula, hdl))[["elapsed"]],
  exact = system.time(exact <- sketch_lm(formula, hdl, solver = "exact"))[["elapsed"]],
  lm = system.time(full <- lm(formula, hdl))[["elapsed"]]
)
shown <- c("male", "status", "bmi")
print(signif(cbind(
  quick = coef(fit)[shown], confint(fit, shown, type = "sketch"), exact = coef(exact)[shown],
  lm = coef(full)[shown]
), 3))
cat(sprintf("\n%d coefficients and %d rows, sketched to %d.\n", fit$rank, nobs(fit), fit$size))
cat("Seconds: ", toString(sprintf("%s %.2f", names(times), times)), ".\n", sep = "")
cat(sprintf(
  "The quick fit's residual sum of squares above lm()'s: %.1f%% as reported, %.1f%% in fact.\n",
  100 * fit$excess, 100 * (deviance(fit) / deviance(full) - 1)
))

heading("Free light chains (survival::flchain): plain against debiased sampling")
serum <- na.omit(survival::flchain[c("kappa", "lambda", "creatinine", "age", "sex", "mgus")])
x <- model.matrix(kappa ~ ., serum)
scores <- leverage_scores(x, exact = TRUE)
cat(sprintf("The largest leverage is %.0f times the mean.\n\n", max(scores) / mean(scores)))
study <- sketch_bias(x, serum$kappa, 300, "uniform", reps = 2000, seed = 1)
print(study[c("correction", "inversion_bias", "bias", "floor", "variance")])
cat("\nBias and variance are shares of the residual sum of squares; `floor` is simulation noise.\n")

heading("House prices (MASS::Boston) with all three-way interactions: the ridge path")
ridge <- sketch_ridge(log(medv) ~ .^3, MASS::Boston, size = 200, seed = 1)
print(ridge)
cat("\n")
print(signif(ridge$path[round(seq(1, nrow(ridge$path), length.out = 12)), ], 3), row.names = FALSE)
