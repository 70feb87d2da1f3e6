# Reads the product kernels for ARM, and runs tests on Debian's R for arm64 under emulation.

arm_tests='^(products|seeded|lm-exact)$'

check_arm_loops() {
  for compiler in aarch64-linux-gnu-gcc "clang --target=aarch64-linux-gnu"; do
    echo "$compiler"
    $compiler -O2 $warnings -Isrc -c src/kernels/portable.c -o "$work/portable.o"
    aarch64-linux-gnu-objdump -d --no-show-raw-insn "$work/portable.o" |
      Rscript tools/portability/inner-loops.R
  done
}

part_arm() {
  stage portability
  check_arm_loops

  local system=$root/.build/arm64
  [ -e "$system/ready" ] || quietly "$work/root.log" bash tools/portability/arm-root.sh "$system"
  local home=$system/usr/lib/R libraries=$system/usr/lib/aarch64-linux-gnu
  local search=$home/lib:$libraries:$libraries/blas:$libraries/lapack:$system/lib/aarch64-linux-gnu

  # The installed R code is the same on any processor, so only the library is cross-compiled.
  install_staged "CC = aarch64-linux-gnu-gcc" "CFLAGS = -O2 -fopenmp $warnings" \
    "LIBR = -L$home/lib -lR" "BLAS_LIBS = $libraries/blas/libblas.so.3" \
    "LAPACK_LIBS = $libraries/lapack/liblapack.so.3" "FLIBS = -lm"
  R_HOME=$home R_SHARE_DIR=$system/usr/share/R/share R_LIBS=$work/library \
    R_LIBS_SITE=$home/site-library R_LIBS_USER=NULL \
    qemu-aarch64-static -L "$system" -E LD_LIBRARY_PATH="$search" \
    "$home/bin/exec/R" --no-echo --no-save --no-environ \
    -f tools/test.R --args "${filter:-$arm_tests}"
}
