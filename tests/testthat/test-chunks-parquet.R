skip_if_not_installed("nanoparquet", "0.5.2")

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
  reader <- chunks_parquet(path)$reader
  read_parquet_part(reader, path, c("x", "y", "other"), function(chunk, present) {
    expect_named(chunk, c("y", "x"))
    expect_equal(present, c("y", "tags", "x", "z"))
    TRUE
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

# A new folder, with each of `tables` in the file that its name gives.
local_table <- function(tables, env = parent.frame()) {
  folder <- withr::local_tempdir(.local_envir = env)
  for (name in names(tables)) {
    dir.create(dirname(file.path(folder, name)), showWarnings = FALSE, recursive = TRUE)
    nanoparquet::write_parquet(tables[[name]], file.path(folder, name))
  }
  folder
}

test_that("folders named key=value give columns", {
  data <- transform(sales, year = c(100000L, 2024L, NA)[k %% 3 + 1], day = day - k + (k > 9))
  data$shop[data$shop == "east"] <- "a/b \u00fc"
  year <- ifelse(is.na(data$year), "__HIVE_DEFAULT_PARTITION__", data$year)
  shop <- sub("a/b .", "a%2Fb%20%C3%BC", data$shop)
  files <- paste0("run=a/year=", year, "/shop=", shop, "/day=", data$day, "/part.parquet")
  folder <- local_table(split(data[c("x", "y")], files))
  for (paths in c(folder, file.path(folder, "**/*.parquet"))) {
    for (formula in c(y ~ ., y ~ year, y ~ factor(year) + shop + format(day, "%d"))) {
      fit <- sketch_lm(formula, chunks_parquet(paths), method = "none")
      expect_same_fit(fit, lm(formula, data[c("y", "x", "year", "shop", "day")]), 1e-6)
    }
  }
  source <- chunks_parquet(folder, levels = list(run = c("a", "b")))
  expect_equal(nobs(sketch_lm(y ~ 1, source, subset = run == "a")), 600)

  own <- local_table(split(sales, c("k=1/part.parquet", "k=2/part.parquet")))
  expect_same_fit(sketch_lm(y ~ k, chunks_parquet(own), method = "none"), lm(y ~ k, sales))
})

test_that("patterns find the files of a table, at any depth and without unfinished work", {
  kept <- c("a.parquet", "k=1/b.parquet", "k=2/j=[1]/_c.parquet")
  others <- c("_temporary/d.parquet", "k=1/_temporary/0/e.parquet", ".work/f.parquet", "_SUCCESS")
  folder <- local_table(sapply(c(kept, others), function(name) sales[1:2, ], simplify = FALSE))
  expect_files <- function(pattern, names) {
    found <- chunks_parquet(file.path(folder, pattern))$labels
    expect_equal(found, with_slashes(file.path(folder, names)))
  }
  expect_files("*/*.parquet", kept[2])
  expect_files("**/*.parquet", kept)
  expect_files("**", kept)
  expect_files("k=*/**/*.parquet", kept[-1])
  expect_files("_temporary/*", others[1])
  expect_equal(withr::with_dir(folder, chunks_parquet("**/*.parquet")$labels), kept)
  expect_cause(chunks_parquet(file.path(folder, "none/**/*")), "file", "no file matches")
})

test_that("a table that keeps its deleted rows is refused, unless its files are named", {
  logs <- c(Delta = "_delta_log/0.json", Hudi = ".hoodie/a", Iceberg = "metadata/1.metadata.json")
  for (format in names(logs)) {
    data <- file.path(if (format == "Iceberg") "data" else ".", "k=1")
    file <- file.path(data, "a.parquet")
    folder <- local_table(setNames(list(sales, sales), c(file, logs[format])))
    for (paths in c(folder, file.path(folder, c(data, "**/*.parquet")))) {
      expect_cause(chunks_parquet(paths), "file", format)
    }
    expect_equal(nobs(sketch_lm(y ~ z, chunks_parquet(file.path(folder, file)))), 600)
  }
})
