# Unpacks Debian's R for arm64 into the folder $1. apt gets a state of its own, so that the system
# is not changed and no privileges are needed.
set -euo pipefail
system=$1
mkdir -p "$system"/apt/{lists/partial,cache/archives/partial}
touch "$system/apt/status"
apt=(
  apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures=arm64 -o Debug::NoLocking=true
  -o Dir::State::Lists="$system/apt/lists" -o Dir::State::status="$system/apt/status"
  -o Dir::Cache="$system/apt/cache"
)
"${apt[@]}" update
"${apt[@]}" install --yes --download-only --no-install-recommends \
  r-base-core libblas3 liblapack3 libgomp1 r-cran-{cli,mass,matrix,survival,testthat,withr}
for package in "$system"/apt/cache/archives/*.deb; do dpkg -x "$package" "$system"; done
rm -r "$system/apt"

# R's settings are links into /etc, which here would be the host's.
ln -sf Renviron.ucf "$system/usr/lib/R/etc/Renviron"
touch "$system/ready"
