# R CMD check --as-cran with all tests, less the parts that need a network or LaTeX.
source "$(dirname "$0")/common.sh"

export NOT_CRAN=true _R_CHECK_CRAN_INCOMING_REMOTE_=false _R_CHECK_SYSTEM_CLOCK_=false
export _R_CHECK_FORCE_SUGGESTS_=false _R_CHECK_TESTS_NLINES_=0
# arrow and duckdb take an hour to build. `make arrow` tests with them.
export _R_CHECK_PACKAGE_DEPENDS_IGNORE_MISSING_ENHANCES_=true

stage check
echo "Building the package and its vignettes"
build_staged
R CMD check --as-cran --no-manual --output="$work" "$tarball" || true
Rscript tools/check.R "$work/sketchfit.Rcheck"
