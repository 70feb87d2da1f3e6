# The same work on R's reference BLAS and on OpenBLAS, each in an R of its own. For Debian.
source("bench/common.R")

time_work <- function() {
  x <- random_matrix(2e5, 200)
  y <- linear_response(x)
  chance <- as.double(runif(nrow(x)) < plogis(y / sd(y)))
  wide <- matrix(x, 4000)
  response <- linear_response(wide[, 1:100])
  c(
    `"none", 200,000 x 200` = seconds(sketch_lm(x, y, method = "none"), 3),
    `sketch_glm(), 200,000 x 200` = seconds(sketch_glm(x, chance, binomial, seed = 1), 3),
    `sketch_svd(), 200,000 x 200` = seconds(sketch_svd(x, 20, seed = 1), 3),
    `sketch_svd(), 4,000 x 10,000` = seconds(suppressWarnings(sketch_svd(wide, 20, seed = 1)), 3),
    `sketch_ridge(), 4,000 x 10,000` = seconds(
      suppressWarnings(sketch_ridge(wide, response, seed = 1)), 2
    )
  )
}

times_on <- function(blas) {
  result <- tempfile()
  script <- "source tools/common.sh; use_blas %s; Rscript bench/reference-blas.R %s"
  stopifnot(system2("bash", c("-c", shQuote(sprintf(script, blas, result)))) == 0)
  readRDS(result)
}

if (length(commandArgs(TRUE)) > 0) {
  saveRDS(time_work(), commandArgs(TRUE))
} else {
  heading("The reference BLAS, against OpenBLAS")
  reference <- times_on("reference")
  tuned <- times_on("openblas")
  for (work in names(tuned)) {
    report_speedup(work, reference[[work]], tuned[[work]], if (grepl("ridge", work)) 0.7 else 0.5)
  }
}
