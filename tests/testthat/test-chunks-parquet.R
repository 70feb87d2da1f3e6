skip_if_not_installed("nanoparquet")

sales <- within(sales_data(), {
  x[c(3, 500)] <- NA
  grade <- factor(k %% 3, 2:0)
  day <- as.Date("2024-01-01") + k
})

local_parquet <- function(tables, env = parent.frame()) {
  folder <- withr::local_tempdir(.local_envir = env)
  for (k in seq_along(tables)) {
    nanoparquet::write_parquet(tables[[k]], file.path(folder, paste0(k, ".parquet")))
  }
  folder
}

test_that("files, a folder and a pattern give the fit in memory", {
  folder <- local_parquet(list(sales[1:200, ], sales[0, ], rev(sales[201:600, ])))
  file.create(file.path(folder, "_SUCCESS"))
  formula <- y ~ x + shop + grade + day
  pattern <- file.path(folder, "*.parquet")
  for (paths in list(folder, pattern, Sys.glob(pattern))) {
    expect_same_fit(sketch_lm(formula, chunks_parquet(paths), method = "none"), lm(formula, sales))
  }
  expect_output(print(chunks_parquet(folder)), "3 parts of Parquet")
  shops <- c("south", "north", "east")
  fit <- sketch_lm(y ~ shop, chunks_parquet(folder, levels = list(shop = shops)))
  expect_equal(fit$xlevels$shop, shops)
})

test_that("a fit of several passes is the same with any cache", {
  for (tables in list(list(sales), split(sales, rep(1:2, each = 300)))) {
    folder <- local_parquet(tables)
    for (cache in list(NULL, FALSE, withr::local_tempdir())) {
      fit <- sketch_glm(k ~ x + shop, poisson, chunks_parquet(folder, cache = cache))
      expect_same_fit(fit, glm(k ~ x + shop, poisson, sales), 1e-5)
    }
  }
})

test_that("only the columns of the model are read", {
  data <- sales[c("y", "x", "z")]
  data$tags <- as.list(sales$k)
  path <- file.path(local_parquet(list(data[c("y", "tags", "x", "z")])), "1.parquet")
  read_parquet_part(NULL, path, c("x", "y", "other"), function(chunk, present) {
    expect_named(chunk, c("y", "x"))
    expect_equal(present, c("y", "tags", "x", "z"))
  })
})

test_that("a file that changes, is damaged or lacks a column is an error", {
  folder <- local_parquet(list(sales))
  path <- file.path(folder, "1.parquet")
  expect_cause(sketch_lm(y ~ X, chunks_parquet(path)), "formula", "Did you mean `x`")
  expect_cause(chunks_parquet(path, levels = list(shp = "a")), "columns", "`shp`")
  rewrite <- function(x) {
    if (length(x) == 600) nanoparquet::write_parquet(sales[-1, ], path)
    x
  }
  expect_cause(sketch_lm(y ~ rewrite(z) + shop, chunks_parquet(path)), "changed")
  expect_cause(chunks_parquet(local_csv(sales)), "file", "chunks_csv")
  expect_cause(chunks_parquet(local_csv(readBin(path, "raw", 900))), "file", "cut off")
})
