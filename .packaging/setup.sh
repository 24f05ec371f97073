#!/bin/bash
# Usage: setup.sh GROUP...  Installs the missing Debian packages of these groups.
set -euo pipefail
list=$(dirname "$0")/packages
if ! command -v apt-get >/dev/null; then
    echo "setup: this is not Debian; install the equivalents of the packages in $list" >&2
    exit 1
fi
missing=()
for group; do
    for package in $(sed -n "s/^$group: //p" "$list" | xargs); do
        dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' || missing+=("$package")
    done
done
[ ${#missing[@]} -gt 0 ] || exit 0
as_root=(env DEBIAN_FRONTEND=noninteractive)
[ "$(id -u)" -eq 0 ] || as_root=(sudo "${as_root[@]}")
"${as_root[@]}" apt-get update -qq
"${as_root[@]}" apt-get install -qq --no-install-recommends "${missing[@]}"
