#!/bin/bash
# Usage: demo-3d.sh [GEN-OBS OPTION]...  such as: --signal map.mrc --crop 0.8
# Recovers a molecule from noisy, unpicked tomograms with a missing wedge. Writes demo-3d.mrc, the
# report demo-3d.svg, and demo-3d.png with slices and projections of the truth above the result's.
set -euo pipefail
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

gen-obs --signal beads3d --radius 12 --model mtd --field 112 --separation 2 --count 12 --sigma 2 \
    --wedge 60 --jitter 0.2 --truth "$work/truth.orb" --quiet "$@" | export-frames -o "$work/tomograms.mrc"
radius=$(inspect-frames "$work/truth.orb" | sed -n 's/^radius //p')
recover-signal --dim 3 --model mtd --radius "$radius" --wedge 60 "$work/tomograms.mrc" --report demo-3d.svg |
    compare-signals --shift "$work/truth.orb" --aligned "$work/found.orb" | grep -E '^(error|mirror_fits_better) '

export-frames "$work/found.orb" -o demo-3d.mrc
export-frames "$work"/{truth,found}.orb --zoom 4 -o demo-3d.png
echo "wrote $PWD/demo-3d.mrc, demo-3d.svg and demo-3d.png"
