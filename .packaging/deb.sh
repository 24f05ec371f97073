#!/bin/bash
# Usage: deb.sh TREE VERSION FOLDER  Packs an installed tree as a .deb in FOLDER.
set -euo pipefail
umask 022
tree=$(realpath "$1") folder=$(realpath "$3") architecture=$(dpkg --print-architecture)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

mapfile -t programs < <(grep -L '^#!/bin/bash' "$tree"/usr/bin/*)
strip "${programs[@]}"
gzip -9n "$tree"/usr/share/man/man?/*
# Whoever builds the package answers for it, as in Debian's own tools.
maintainer=${MAINTAINER:-${DEBFULLNAME:-Orbitpipe maintainers} <${DEBEMAIL:-root@localhost}>}
[[ $maintainer != *$'\n'* ]] || { echo "the maintainer must be one line" >&2; exit 2; }
notes=$(dirname "$0") documents=$tree/usr/share/doc/orbitpipe
install -m 644 "$notes/copyright" "$documents"
changes=$(<"$notes/changelog")
printf '%s\n' "${changes/@MAINTAINER@/"$maintainer"}" | gzip -9n >"$documents/changelog.gz"
# dpkg-shlibdeps insists on a source package's control file.
mkdir "$work/debian" "$tree/DEBIAN"
touch "$work/debian/control"
depends=$(cd "$work" && dpkg-shlibdeps -O "${programs[@]}" 2>"$work/log") || { cat "$work/log" >&2; exit 1; }

cat >"$tree/DEBIAN/control" <<CONTROL
Package: orbitpipe
Version: $2
Architecture: $architecture
Maintainer: $maintainer
Depends: ${depends#*=}
Suggests: bash-completion, man-db, parallel, python3-numpy, relion, slurm-client
Section: science
Priority: optional
Description: recover an image or a molecule from noisy copies at unknown poses
 Unix filters that sum autocorrelations of a stream of observations in one pass
 and invert them, and that align the copies in micrographs and tomograms by
 their likelihood.
CONTROL
dpkg-deb --root-owner-group --build "$tree" "$folder/orbitpipe_$2_$architecture.deb"
