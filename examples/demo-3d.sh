#!/bin/bash
# Usage: demo-3d.sh [GEN-OBS OPTION]...  such as: --signal map.mrc --crop 0.8 --envelope 0.3
# Recovers a volume from 1,000 subtomograms. Writes demo-3d.mrc, and demo-3d.png with the slices
# and projections of the truth above those of the result.
set -euo pipefail
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

gen-obs --signal phantom3d --radius 16 --max-shift 2 --count 1000 --truth "$work/truth.orb" --quiet "$@" |
    accum-autocorr | debias | extract-moments | fm-invert |
    compare-signals "$work/truth.orb" --aligned "$work/found.orb" | grep -E '^(error|mirror_fits_better) '

export-frames "$work/found.orb" -o demo-3d.mrc
export-frames "$work"/{truth,found}.orb --zoom 4 -o demo-3d.png
echo "wrote $PWD/demo-3d.mrc and $PWD/demo-3d.png"
