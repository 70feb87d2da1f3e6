# The main job, on real data that ship with R.
library(sketchfit)
options(width = 100)

heading <- function(text) cat("\n==", text, "==\n\n")
print(sketchfit_info())

seconds <- function(expr) system.time(expr)[["elapsed"]]
show_times <- function(...) {
  times <- c(...)
  cat("Seconds: ", toString(sprintf("%s %.2f", names(times), times)), ".\n", sep = "")
}
# The end of a summary, which says how the fit was made.
show_notes <- function(fit) writeLines(strwrap(summary(fit)$notes[1]))

heading("HDL cholesterol (survival::nafld2), mostly factors: \"auto\" makes the full fit")
tests <- survival::nafld2
hdl <- merge(tests[tests$test == "hdl", ], survival::nafld1, by = "id")
hdl <- hdl[!is.na(hdl$bmi), ]
formula <- value ~ male + status + bmi + factor(age) + factor(round(days / 100))
show_times(
  auto = seconds(fit <- sketch_lm(formula, hdl, method = "auto")),
  lm = seconds(full <- lm(formula, hdl))
)
print(cbind(auto = coef(fit)[2:4], lm = coef(full)[2:4]))
show_notes(fit)

heading("The same people, with 400 dense random features: \"auto\" sketches")
set.seed(1)
z <- scale(hdl[c("male", "age", "bmi", "days", "weight", "height")])
waves <- vapply(1:400, function(j) cos(z %*% rnorm(6) + runif(1, 0, 2 * pi)), numeric(nrow(z)))
show_times(
  auto = seconds(fit <- sketch_lm(waves, hdl$value, method = "auto")),
  exact = seconds(full <- sketch_lm(waves, hdl$value, solver = "exact"))
)
show_notes(fit)
excess <- deviance(fit) / deviance(full) - 1
cat(sprintf("The residual sum of squares is in fact %.1f%% above the full fit's.\n", 100 * excess))
rm(waves)

heading("A ridge penalty on the effects of 2,000 people: \"auto\" iterates on sparse data")
some <- hdl[hdl$id %in% head(unique(hdl$id), 2000), ]
show_times(
  auto = seconds(fit <- sketch_ridge(value ~ bmi + factor(id), some, method = "auto")),
  direct = seconds(update(fit, solver = "direct"))
)
print(fit)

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
