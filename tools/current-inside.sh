# What tools/current.sh runs inside its root. A warning of the compiler fails the build.
source "$(dirname "$0")/common.sh"

echo "Installing what the tests lack"
quietly /tmp/setup.log Rscript tools/setup.R ci
R --version | sed -n 1p
stage current
install_staged "CFLAGS = -O2 $warnings"
[ ! -d /nist ] || export SKETCHFIT_NIST=/nist
bash tools/with-postgres.sh Rscript tools/current.R "$1"
