# Cross-compiles for Windows, reads the objects, and runs the C below src/ffi/ under wine.

mingw=x86_64-w64-mingw32
mingw_flags="-mfpmath=sse -msse2 -mstackrealign -fopenmp" # as R for Windows has them
aligned_move='vmov(ap|dqa|nt).*[yz]mm'

# Debian has patched its mingw to avoid most aligned moves. Its gcc for Linux still writes them, so
# that one shows whether src/kernels/unaligned.h replaces them all.
check_unpatched_compiler() {
  for set in avx2 avx512; do
    gcc "$1" -fopenmp -D_WIN32 -Isrc -S src/kernels/$set.c -o "$work/$set.s"
    grep -qE "$aligned_move" "$work/$set.s"
    gcc -c "$work/$set.s" -o "$work/$set.o"
    objdump -d "$work/$set.o" > "$work/listing"
    refuse "$1 keeps aligned moves with an unpatched GCC" "$aligned_move" "$work/listing"
  done
}

# Each routine of the BLAS or LAPACK that stand-ins.c lacks becomes one that fails by name.
link_windows_checks() {
  local objects
  objects=$(find "$work/objects" -name '*.o' ! -path '*/ffi/*' ! -name init.c.o)
  $mingw-nm $objects | awk '
    $NF ~ /^d[a-z0-9]+_$/ { if ($1 == "U") wanted[$NF]; else supplied[$NF] }
    END {
      print "void not_supplied(const char *);"
      for (f in wanted) if (!(f in supplied)) print "void " f "(void) { not_supplied(__func__); }"
    }' > "$work/missing.c"
  $mingw-gcc -static -fopenmp $objects "$work/missing.c" -o "$work/checks.exe"
}

part_windows() {
  stage portability
  (cd "$work/sketchfit" && sh configure.win)
  refuse "configure.win left a blank" @ "$work/sketchfit/src/Makevars"
  compile_sources "$work/objects" $mingw-gcc -O2 $mingw_flags $warnings
  for name in main kernels fits stand-ins; do
    $mingw-gcc -O2 $mingw_flags $warnings -Wno-unused-parameter -Isrc \
      -c tools/portability/$name.c -o "$work/objects/$name.o"
  done
  export WINEPREFIX=$root/.build/wine WINEDEBUG=-all
  for level in -O0 -Og -O1 -Os -O2 -O3; do
    check_unpatched_compiler $level
    printf '%s\n' portable avx2 avx512 | xargs -P2 -I{} \
      $mingw-gcc $level $mingw_flags -Isrc -c src/kernels/{}.c -o "$work/objects/kernels/{}.c.o"
    $mingw-objdump -dr $(find "$work/objects" -name '*.o') > "$work/listing"
    grep -q zmm "$work/listing"
    refuse "$level moves wide registers as if aligned" "$aligned_move" "$work/listing"
    refuse "$level calls mingw's slow fma()" 'IMAGE_REL\w+\s+_*fma[fl]?$' "$work/listing"
    link_windows_checks
    printf '%s: ' $level
    (cd "$work" && wine checks.exe)
  done
}
