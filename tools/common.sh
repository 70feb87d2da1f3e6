# Sourced by the scripts beside it. They build in copies under .build/, never in the checkout.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
root=$PWD
export MAKEFLAGS=-j2

warnings="-Wall -Wextra -pedantic -Wshadow -Wstrict-prototypes -Wvla -Werror"

# quietly LOG COMMAND...: shows the command's output only if it fails.
quietly() {
  local log=$1
  shift
  "$@" > "$log" 2>&1 || { cat "$log"; return 1; }
}

# stage NAME: sets $work to an empty .build/NAME, and copies the sources to $work/sketchfit.
stage() {
  work=$root/.build/$1
  rm -rf "$work"
  mkdir -p "$work/sketchfit" "$work/library"
  tar -cf - --exclude=.build --exclude=.git --exclude='*.o' --exclude='*.so' . |
    tar -xf - -C "$work/sketchfit"
}

# install_staged SETTING...: builds the copy with these lines of Makevars, for later calls of R.
install_staged() {
  printf '%s\n' "$@" > "$work/Makevars"
  export R_LIBS=$work/library${R_LIBS:+:$R_LIBS}
  R_MAKEVARS_USER=$work/Makevars quietly "$work/install.log" \
    R CMD INSTALL --no-docs --no-test-load --library="$work/library" "$work/sketchfit"
}

# use_blas reference|openblas: picks one of Debian's builds, for later calls of R in this shell.
use_blas() {
  local libraries=/usr/lib/$(gcc -print-multiarch)
  local -A path=([reference]=$libraries/blas:$libraries/lapack [openblas]=$libraries/openblas-pthread)
  export SKETCHFIT_BLAS=$1 R_LD_LIBRARY_PATH=${path[$1]}:$(R RHOME)/lib
}

# Makes the staged copy into a source package, and sets $tarball.
build_staged() {
  (cd "$work" && quietly build.log R CMD build sketchfit)
  tarball=$(echo "$work"/sketchfit_*.tar.gz)
}

# for_each_c_file COMMAND: runs it in src/, two at a time, with {} for the file. It must end where
# compiler flags go.
for_each_c_file() {
  local flags
  flags=$(sed -n 's/^PKG_CPPFLAGS = //p' src/Makevars.in)
  flags+=" -isystem $(Rscript -e 'cat(R.home("include"))')"
  (cd src && find . -name '*.c' | sort | xargs -P2 -I{} "$@" $flags)
}
