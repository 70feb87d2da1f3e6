#!/usr/bin/env bash
# Runs the named files of bench/, or all of them, each in a fresh R.
set -euo pipefail
cd "$(dirname "$0")/.."

# Settings that hold OpenBLAS to older kernels would flatter the ratios.
unset OPENBLAS_CORETYPE OPENBLAS_L2_SIZE
export OPENBLAS_NUM_THREADS=2 OMP_NUM_THREADS=2

[ $# -gt 0 ] || set -- kernels peers lm exact auto absorb reference-blas ridge ridge-risk glm glm-path matrices chunks
for name in "$@"; do
  Rscript "bench/$name.R"
done
