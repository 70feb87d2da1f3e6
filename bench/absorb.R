# Absorbed factors against fixest. Each fit's memory is measured in a process of its own, which runs
# this file with the arguments of report_own_peak().
source("bench/common.R")

# Ten years of each worker, and 23 workers to a firm. On the `ring`, a worker moves with probability
# 0.02 a year, to a firm at most 3 away.
worker_panel <- function(n, links) {
  workers <- n / 10
  firms <- round(workers / 23)
  firm <- switch(links,
    random = sample.int(firms, n, TRUE),
    rotation = rep_len(seq_len(firms), n),
    ring = {
      places <- matrix((runif(n) < 0.02) * sample(c(-3:-1, 1:3), n, TRUE), 10)
      places[1, ] <- sample.int(firms, workers, TRUE)
      for (year in 2:10) places[year, ] <- places[year, ] + places[year - 1, ]
      as.integer(places %% firms + 1)
    }
  )
  data <- data.frame(worker = rep(seq_len(workers), each = 10), firm, year = rep_len(1:10, n))
  effect <- rnorm(workers)[data$worker] + rnorm(firms)[firm] + rnorm(10)[data$year]
  data$x <- rnorm(n) + effect / 2
  data$z <- rnorm(n)
  signal <- data$x - data$z / 2 + effect
  data$y <- signal + rnorm(n)
  data$count <- rpois(n, exp(signal / 4))
  data
}

# Both sides end with their coefficients and standard errors.
ours <- function(data, counts, ...) {
  factors <- ~ worker + firm + year
  coef(summary(if (counts) {
    sketch_glm(count ~ x + z, poisson, data, absorb = factors, ...)
  } else {
    sketch_lm(y ~ x + z, data, absorb = factors, ...)
  }))
}

theirs <- function(data, counts) {
  fitter <- if (counts) fixest::fepois else fixest::feols
  formula <- if (counts) count ~ x + z | worker + firm + year else y ~ x + z | worker + firm + year
  fixest::coeftable(fitter(formula, data, vcov = "iid", nthreads = 2, notes = FALSE))
}

# fixest works outside R's heap, so this is the growth of resident memory, which Linux records.
report_own_peak <- function(side, path, counts) {
  resident <- function(field) {
    1024 * as.double(gsub("\\D", "", grep(field, readLines("/proc/self/status"), value = TRUE)))
  }
  data <- readRDS(path)
  get(side)(worker_panel(1e4, "random"), as.logical(counts)) # loads the code
  before <- resident("VmRSS")
  get(side)(data, as.logical(counts))
  cat(resident("VmHWM") - before)
}

compare_memory <- function(data, counts) {
  path <- tempfile()
  on.exit(unlink(path))
  saveRDS(data, path, compress = FALSE)
  peak <- function(side) {
    as.double(system2("Rscript", c("bench/absorb.R", side, path, counts), stdout = TRUE))
  }
  bytes <- c(peak("ours"), peak("theirs"))
  note <- sprintf("%.0f MB against %.0f MB", bytes[1] / 1e6, bytes[2] / 1e6)
  report("  memory", bytes[1] / bytes[2], "times as much", at_most = 1, note = note)
}

compare_size <- function(n, links, counts, at_least, with_peer) {
  data <- worker_panel(n, links)
  time <- seconds(found <- ours(data, counts), if (n > 1e6) 2 else 5)
  work <- paste(format(n, big.mark = ",", scientific = FALSE), "rows")
  if (with_peer) {
    peer <- seconds(theirs(data, counts), if (links == "random" && n == 1e6) 3 else 1)
    report_speedup(work, time, peer, at_least)
    if (links == "random" && file.exists("/proc/self/status")) compare_memory(data, counts)
  } else {
    report(work, time, "seconds")
  }
  tight <- ours(data, counts, tol = 1e-13)
  error <- max(abs(found[, 1] - tight[, 1]) / tight[, 2])
  report("  distance from a tight fit", error, "std. errors", at_most = 0.01)
  time
}

# fixest would take many minutes on 10^7 rows of weakly linked firms.
compare <- function(title, links, at_least, counts = FALSE) {
  heading(title)
  with_peer <- has_peer("fixest")
  small <- compare_size(1e6, links, counts, at_least, with_peer)
  large <- compare_size(1e7, links, counts, at_least, with_peer && links == "random")
  report_slowdown("ten times the rows", large, small, 15)
}

compare_real <- function(work, formula, factors, data) {
  both <- as.formula(paste(deparse1(formula), "|", factors))
  absorb <- as.formula(paste("~", factors))
  time <- seconds(found <- coef(summary(sketch_lm(formula, data, absorb = absorb))))
  peer <- seconds({
    wanted <- fixest::coeftable(fixest::feols(both, data, "iid", nthreads = 2, notes = FALSE))
  })
  stopifnot(abs(found[, 1] - wanted[, 1]) < 0.01 * wanted[, 2])
  report_speedup(work, time, peer)
}

if (length(commandArgs(TRUE)) > 0) {
  do.call(report_own_peak, as.list(commandArgs(TRUE)))
} else {
  if (has_peer("fixest") && has_peer("nycflights13")) {
    heading("A real panel, nycflights13::flights, against feols()")
    flights <- na.omit(nycflights13::flights)
    flights$date <- 100 * flights$month + flights$day
    delays <- arr_delay ~ dep_delay + air_time
    compare_real("planes, destinations and days", delays, "tailnum + dest + date", flights)
    compare_real("with flight numbers too", delays, "tailnum + flight + dest + date", flights)
  }
  compare("Each row's firm at random, against feols()", "random", 1)
  compare("Firms in rotation, against feols()", "rotation", 4)
  compare("Few moves on a ring of firms, against feols()", "ring", 4)
  compare("Counts with each row's firm at random, against fepois()", "random", 3, counts = TRUE)
}
