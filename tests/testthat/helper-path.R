# Skewed categories of few and of many levels, each with an effect on a click.
click_data <- function(n, seed = 1) {
  withr::with_seed(seed, {
    codes <- lapply(c(s = 8, a = 60, u = 2000), function(k) sample(k, n, TRUE, 1 / seq_len(k)))
    price <- round(rexp(n), 2) + 0.01
    eta <- Reduce(`+`, lapply(codes, function(code) rnorm(2000, sd = 0.7)[code]), -price / 2)
    labels <- setNames(Map(paste0, names(codes), codes), c("site", "advert", "user"))
    data.frame(click = rbinom(n, 1, plogis(eta)), price, hour = sample(24, n, TRUE), labels)
  })
}

thirds <- function(data) {
  chunks(split(data, ceiling(3 * seq_len(nrow(data)) / nrow(data))), identity)
}
