# The data that auto.R shares with lm.R, exact.R and ridge.R.

many_factors <- function() {
  data <- data.frame(
    lapply(setNames(nm = letters[1:10]), function(name) factor(sample(21, 5e5, TRUE)))
  )
  data$y <- rnorm(5e5) + as.integer(data$a)
  data
}

mixed_formula <- y ~ z + grade + region + product * channel + shop:x

mixed_factors <- function(n = 1e6) {
  levels <- c(grade = 12, region = 60, product = 20, channel = 15, shop = 130)
  data <- data.frame(lapply(levels, function(count) factor(sample(count, n, TRUE))))
  data$grade <- as.ordered(data$grade)
  data[c("x", "z")] <- list(rnorm(n), rnorm(n))
  data$y <- data$x + as.integer(data$region) / 10 + rnorm(n)
  data
}

flights_with_factors <- function() {
  flights <- as.data.frame(nycflights13::flights)
  flights$date <- 100 * flights$month + flights$day
  coded <- c("date", "month", "hour")
  flights[coded] <- lapply(flights[coded], factor)
  flights
}

flight_factors <- c(
  `153 columns` = "carrier + origin + dest + month + hour",
  `506 columns` = "carrier + origin + dest + date + hour",
  `4,507 columns` = "tailnum + dest + date"
)

uniform_ridge_shapes <- list(c(1000, 2000), c(1500, 1000), c(5000, 500), c(1e5, 300), c(1e6, 20))

uniform_ridge_data <- function(shape) {
  x <- random_matrix(shape[1], shape[2])
  list(x = x, y = rowSums(x) + rnorm(shape[1], sd = sqrt(shape[2]) / 2))
}

pixel_pairs <- function() matrix(sample(784, 40000, replace = TRUE), ncol = 2)

# The response is whether the image shows a top.
pixel_products <- function(set, n, pairs) {
  data <- fashion_mnist(set)
  images <- data$x[seq_len(n), ]
  is_top <- data$label[seq_len(n)] %in% c(0, 2, 4, 6)
  list(x = images[, pairs[, 1]] * images[, pairs[, 2]], y = as.double(is_top))
}

# From 3 to a million levels, with a random effect each.
category_effects <- function() lapply(round(10^seq(0.5, 6, length.out = 26)), rnorm, sd = 0.2)

# The levels' frequencies follow Zipf's law.
hashed_categories <- function(n, effects) {
  codes <- lapply(lengths(effects), function(levels) as.integer((levels + 1)^runif(n)))
  data <- as.data.frame(lapply(setNames(codes, letters), factor))
  list(x = hash_features(data, 2^22), y = Reduce(`+`, Map(`[`, effects, codes)) + rnorm(n))
}
