# Fails, and names the files, if any object files under the given folder call each other in a circle.
set -euo pipefail
cd "$1"
find . -name '*.o' -exec nm -A {} + | awk '
  { sub(/:.*/, "", $1) }
  $(NF - 1) == "U" { needs[$1 " " $NF]; next }
  $(NF - 1) == "T" { home[$NF] = $1 }
  END { for (pair in needs) { split(pair, p, " "); if (p[2] in home) print p[1], home[p[2]] } }
' | tsort > /dev/null
