# Builds and tests for other platforms; see docs/platforms.md. The first argument filters the test
# files, and the others name the parts to run.
source "$(dirname "$0")/common.sh"
filter=${1:-}
parts=("${@:2}")
[ ${#parts[@]} -gt 0 ] || parts=(windows arm macos long-double linux)

# refuse MESSAGE PATTERN FILE...: fails if a line matches.
refuse() {
  if grep -rE -m5 "${@:2}"; then
    echo "Failed: $1." >&2
    return 1
  fi
}

# compile_sources FOLDER COMPILER FLAG...: leaves an object there for each C file.
compile_sources() {
  (cd src && find . -type d -exec mkdir -p "$1"/{} \;)
  for_each_c_file "${@:2}" -c {} -o "$1"/{}.o
}

# test_build COMPILER OPENMP_FLAG threads|none BLAS: builds and tests the staged copy.
test_build() {
  echo "$1, OpenMP: $3, $4 BLAS"
  install_staged "CC = $1" "CFLAGS = -O2 $warnings" "SHLIB_OPENMP_CFLAGS = $2"
  use_blas "$4"
  Rscript -e "info <- sketchfit::sketchfit_info()" \
    -e "stopifnot(info\$openmp == ('$3' == 'threads'))" \
    -e "stopifnot(grepl('openblas', c(info\$blas, info\$lapack)) == ('$4' == 'openblas'))"
  Rscript tools/test.R "$filter"
}

# With the two builds for macOS, these have every pair of a compiler, OpenMP or none, and a BLAS.
part_linux() {
  (stage portability; test_build gcc -fopenmp threads reference)
  (stage portability; test_build gcc "" none openblas)
}

part_long-double() {
  refuse "The C uses long double" --include='*.[ch]' 'long double|LDOUBLE' src
  stage portability
  install_staged
  gcc -shared -fPIC tools/portability/narrow.c -o "$work/narrow.so"
  export LD_PRELOAD=$work/narrow.so
  Rscript -e 'stopifnot(sum(c(1, 2^-60, -1)) == 0)'
  Rscript tools/test.R "$filter"
}

for platform in windows macos arm; do source tools/portability/$platform.sh; done

for part in "${parts[@]}"; do
  [ "$(type -t "part_$part")" ] || { echo "No part $part; see docs/platforms.md." >&2; exit 1; }
  echo "== $part"
  ("part_$part")
done
