# Builds as on a Mac, with libomp from Homebrew and without it. A Mac is imitated by an R that names
# no flags for OpenMP, a uname that answers Darwin, and a clang that refuses a bare -fopenmp.

imitate_macos() {
  mkdir -p "$work/bin"
  cat > "$work/bin/uname" << END
#!/bin/sh
if [ "\$*" = -s ]; then echo Darwin; else exec $(command -v uname) "\$@"; fi
END
  cat > "$work/bin/apple-clang" << 'END'
#!/bin/sh
case " $* " in
  *" -Xclang -fopenmp "*) ;;
  *" -fopenmp "*) echo "unsupported option '-fopenmp'" >&2 && exit 1 ;;
esac
exec clang "$@"
END
  chmod +x "$work"/bin/*
  export PATH=$work/bin:$PATH HOMEBREW_PREFIX=$work/homebrew
}

part_macos() {
  (
    stage portability
    imitate_macos
    mkdir -p "$HOMEBREW_PREFIX/opt/libomp/lib"
    ln -s "$(realpath "$(clang -print-resource-dir)/../../libomp.so")" \
      "$HOMEBREW_PREFIX/opt/libomp/lib/libomp.so"
    test_build apple-clang "" threads openblas
    grep -e "-Xclang -fopenmp" "$work/sketchfit/src/Makevars"
  )
  (
    stage portability
    imitate_macos
    test_build apple-clang "" none reference
  )
}
