# Runs the named steps, or all of them, and fails at the end if any did. It changes no file.
source "$(dirname "$0")/common.sh"

lint_generated() {
  stage lint
  rm -f "$work"/sketchfit/man/*.Rd
  (cd "$work/sketchfit" && quietly ../generate.log Rscript tools/generate.R)
  for path in NAMESPACE man src/Makevars.in src/ffi/routines.h; do
    diff -ru "$path" "$work/sketchfit/$path" || { echo "Stale: run make generate."; return 1; }
  done
}

lint_format() {
  find src -name '*.[ch]' -exec clang-format --dry-run --Werror {} +
}

# Each layer of the R and of the C uses only those below it, and only the top one of the C sees R's
# objects.
lint_layers() {
  Rscript tools/lint.R layers
  local above=Rinternals
  for layer in ffi solve sketch design linalg base kernels; do
    if [ $layer != ffi ] && grep -rnE --include='*.[ch]' "#include [<\"]($above)" "src/$layer"; then
      return 1
    fi
    above+="|$layer/"
  done
}

# Each status that the C can end with has the R function that words it.
lint_statuses() {
  for status in $(grep -rhoE --include='*.[ch]' '"status_[a-z_]+"' src | tr -d '"' | sort -u); do
    grep -q "^$status <- function" R/*.R || { echo "No function $status() in R/."; return 1; }
  done
}

lint_lintr() {
  Rscript tools/lint.R style
}

# The build that R's code analysis needs also shows which C files call which.
lint_codetools() {
  stage lint
  install_staged "CFLAGS = -O0"
  Rscript --default-packages=NULL tools/lint.R usage
  bash tools/circles.sh "$work/sketchfit/src"
}

# gcc finds uninitialised values and overruns only when it optimises.
lint_warnings() {
  for_each_c_file gcc -O2 -fopenmp $warnings -S -o /dev/null {}
  for_each_c_file clang -fopenmp $warnings -fsyntax-only {}
}

lint_tidy() {
  for_each_c_file clang-tidy --quiet {} -- -fno-caret-diagnostics
}

[ $# -gt 0 ] || set -- generated format layers statuses lintr codetools warnings tidy
failed=()
for step in "$@"; do
  echo "Lint: $step"
  # Bash ignores `set -e` in a command whose status is being tested.
  set +e
  (set -e; "lint_$step")
  [ $? -eq 0 ] || failed+=("$step")
done
[ ${#failed[@]} -eq 0 ] || { echo "Lint failed: ${failed[*]}"; exit 1; }
