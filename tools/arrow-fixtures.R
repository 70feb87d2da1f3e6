# Writes the Parquet files of tests/testthat/fixtures/parquet with Arrow and DuckDB, and the values
# that they hold. After `make arrow`: .build/arrow/bin/Rscript tools/arrow-fixtures.R
source("tests/testthat/helper-parquet.R")

folder <- "tests/testthat/fixtures/parquet"
unlink(folder, recursive = TRUE)
dir.create(folder)
saveRDS(write_awkward_parquet(folder, 24), file.path(folder, "values.rds"), version = 2)
