# The tests on the current R, in a private root of Debian unstable. The first run makes the root, in
# .build/current or in SKETCHFIT_CURRENT_ROOT. Later runs reuse it; delete it to get a newer R.
# The sources are copied in, and every mount is private to one command and ends with it, so that
# deleting the root can reach nothing outside.
source "$(dirname "$0")/common.sh"

system=$(realpath -m "${SKETCHFIT_CURRENT_ROOT:-.build/current}")
made=$system/.sketchfit-made
ready=$system/.sketchfit-ready

as_root() { if [ "$(id -u)" -eq 0 ]; then "$@"; else sudo "$@"; fi; }

# Runs a command with mounts and processes of its own, in an environment free of this machine's R.
isolated() {
  local kept
  mapfile -t kept < <(env | grep -iE '^(OMP_\w+|OPENBLAS_\w+|NOT_CRAN|(https?|no)_proxy)=')
  as_root env -i PATH=/usr/sbin:/usr/bin:/sbin:/bin HOME=/root LANG=C.UTF-8 TZ=UTC \
    DEBIAN_FRONTEND=noninteractive "${kept[@]}" unshare --mount --pid --fork --kill-child "$@"
}

inside() { isolated --root="$system" --mount-proc bash -ec "$@"; }

# Where this machine's apt gets Debian. On another system, debootstrap makes the choice.
mirror() {
  apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' 'Component: main' | sed -n 1p
}

# The root reaches Debian and CRAN as this machine does.
copy_network_settings() {
  as_root cp -L /etc/hosts /etc/resolv.conf "$system/etc"
  as_root mkdir -p "$system/usr/local/share"
  if [ -d /usr/local/share/ca-certificates ]; then
    as_root cp -rL /usr/local/share/ca-certificates "$system/usr/local/share"
  fi
  apt-config dump | sed -nE '/^Acquire::(Check-|Retries|https?::)/Ip' |
    inside 'cat > /etc/apt/apt.conf.d/90host'
}

make_root() {
  if [ ! -e "$made" ] && [ -n "$(ls -A "$system")" ]; then
    echo "$system holds other files. Set SKETCHFIT_CURRENT_ROOT to a new or empty folder." >&2
    return 1
  fi
  echo "Making a root of Debian unstable in $system"
  as_root touch "$made"
  # What an interrupted run left.
  as_root find "$system" -xdev -mindepth 1 ! -name .sketchfit-made -delete
  quietly .build/current.log isolated debootstrap --variant=minbase unstable "$system" $(mirror)
  copy_network_settings
  # The policy keeps packages from starting their servers.
  quietly .build/current.log inside '
    printf "#!/bin/sh\nexit 101\n" > /usr/sbin/policy-rc.d
    chmod +x /usr/sbin/policy-rc.d
    echo force-unsafe-io > /etc/dpkg/dpkg.cfg.d/unsafe-io
    apt-get update
    apt-get install -y --no-install-recommends ca-certificates r-base-dev r-recommended
    apt-get clean'
  as_root touch "$ready"
}

mkdir -p .build "$system"
# Checkouts that share a root take turns.
exec 9< "$system"
flock 9
if [ -e "$ready" ]; then copy_network_settings; else make_root; fi

tar -cf - --exclude=.build --exclude=.git . |
  inside 'rm -rf /sketchfit /nist; mkdir /sketchfit; tar -xf - --no-same-owner -C /sketchfit'
[ -z "${SKETCHFIT_NIST:-}" ] || as_root cp -rL "$SKETCHFIT_NIST" "$system/nist"
inside 'bash /sketchfit/tools/current-inside.sh "$0"; exit' "${1:-}"
