# The tests that need arrow or DuckDB. Those take an hour to build from source, so they come from
# conda-forge, with its R and compilers, into .build/arrow. That takes about 2 GB.
source "$(dirname "$0")/common.sh"

prefix=$root/.build/arrow
packages=(
  r-base r-arrow r-duckdb r-bit64 r-cli r-data.table r-dbi r-dplyr r-future r-matrix r-rsqlite
  r-testthat r-withr make
)
conda=$(command -v micromamba || command -v mamba || command -v conda) || {
  echo "Install micromamba, mamba or conda, and put it on the PATH. It will fetch R and arrow." >&2
  exit 1
}

mkdir -p "$root/.build"
if [ "$(cat "$prefix/packages.txt" 2> /dev/null)" != "${packages[*]}" ]; then
  echo "Installing ${packages[*]} in $prefix"
  action=$([ -d "$prefix/conda-meta" ] && echo install || echo create)
  quietly "$root/.build/arrow.log" \
    "$conda" "$action" --yes --prefix "$prefix" --override-channels -c conda-forge "${packages[@]}"
  echo "${packages[*]}" > "$prefix/packages.txt"
fi

# Packages that were built for another R must stay out of sight.
export PATH=$prefix/bin:$PATH R_LIBS= R_LIBS_USER=$prefix/lib/R/library R_LIBS_SITE=NULL

# The two readers are compared with each other, and conda-forge's nanoparquet may be too old.
Rscript - << 'END'
if (!nzchar(system.file(package = "nanoparquet")) || packageVersion("nanoparquet") < "0.5.2") {
  message("Building nanoparquet")
  if (!isTRUE(getOption("repos")["CRAN"] != "@CRAN@")) chooseCRANmirror(ind = 1, local.only = TRUE)
  install.packages("nanoparquet", quiet = TRUE)
}
for (package in c("nanoparquet", "arrow", "duckdb")) loadNamespace(package)
END

echo "Building the package"
stage arrow-tests
install_staged
Rscript tools/test.R "${1:-chunks-(parquet|dbi)}"
Rscript tools/arrow-examples.R
