# Workers over years. Each year a worker moves with probability `moves`, to a firm at most `reach`
# away on a ring. Few moves and a short reach link the firms weakly, or not at all.
worker_panel <- function(workers = 60, firms = 12, years = 5, moves = 0.3, reach = firms,
                         seed = 1) {
  withr::with_seed(seed, {
    n <- workers * years
    steps <- matrix((runif(n) < moves) * sample(c(-reach:-1, 1:reach), n, TRUE), years)
    steps[1, ] <- sample(firms, workers, TRUE)
    data <- data.frame(
      worker = rep(seq_len(workers), each = years), year = rep(seq_len(years), workers),
      firm = as.vector(apply(steps, 2, cumsum)) %% firms + 1, w = runif(n, 0.5, 2), o = runif(n)
    )
    effect <- rnorm(workers)[data$worker] + rnorm(firms)[data$firm] + data$year / 5
    data$x <- rnorm(n) + effect / 2
    data$z <- rnorm(n)
    data$y <- data$x - data$z + effect + rnorm(n)
    data$count <- rpois(n, exp(data$y / 3))
    data[sample(n), ]
  })
}

# `formula` with indicators for the terms of `absorb`, ahead of its own terms.
with_indicators <- function(formula, absorb) {
  cells <- sprintf("interaction(%s, drop = TRUE)", gsub(":", ",", labels(terms(absorb))))
  own <- deparse1(formula[[3]])
  terms(reformulate(c(cells, own), formula[[2]], env = environment(formula)), keep.order = TRUE)
}

expect_as_indicators <- function(fit, full, tolerance = 1e-7) {
  own <- names(coef(fit))
  expect_equal(coef(fit), coef(full)[own], tolerance = tolerance)
  expect_equal(vcov(fit), vcov(full)[own, own, drop = FALSE], tolerance = tolerance)
  expect_equal(fitted(fit), fitted(full), tolerance = tolerance)
  expect_equal(df.residual(fit), df.residual(full))
  expect_equal(deviance(fit), deviance(full), tolerance = tolerance)
  expect_equal(AIC(fit), AIC(full), tolerance = tolerance)
}

# The models whose results from fixest are stored; see tools/freeze-fixest.R. Cities of Texas by
# month have missing values. In `islands`, two sets of cities share no year, and some have one row.
fixest_cases <- function() {
  seizures <- MASS::epil
  seizures$y[31] <- 21 # as when the values were stored: later versions of MASS have 23
  housing <- as.data.frame(ggplot2::txhousing)
  early <- housing$city < "K"
  islands <- housing[early == (housing$year < 2008) & housing$month <= 2, ]
  islands <- islands[!(duplicated(islands$city) & grepl("^[BS]", islands$city)), ]
  bacteria <- transform(MASS::bacteria, y = as.double(y == "y"), late = week * (ap == "a"))
  price <- log(median) ~ log1p(listings) + inventory
  case <- function(formula, data, absorb, vcov, family = NULL, weights = NULL) {
    list(
      formula = formula, data = data, absorb = absorb, vcov = vcov, family = family,
      weights = weights
    )
  }
  list(
    three = case(price, housing, ~ city + year + month, "classical"),
    robust = case(price, housing, ~ city + year, "HC1", weights = quote(sales)),
    cells = case(price, housing, ~ city:month + year, ~city),
    two_way = case(price, housing, ~ city + date, ~ city + year),
    crossed = case(price, housing, ~ city + month, ~year),
    islands = case(price, islands, ~ city + year, "classical"),
    counts = case(sales ~ log1p(listings) + inventory, housing, ~ city + date, ~city, "poisson"),
    zeros = case(y ~ period:lbase, seizures, ~ subject + period, "classical", "poisson"),
    logit = case(y ~ late, bacteria, ~ ID + week, "HC0", "binomial")
  )
}
