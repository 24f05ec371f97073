#!/bin/bash
# Usage: all.sh FOLDER
# Makes every table and picture of accuracy that the manual quotes, in the current folder.
# FOLDER holds the public files that orbitpipe-figures(7) lists. It takes about an hour.
set -euo pipefail
here=$(dirname "$(realpath "$0")")
for script in discretisation noise reconstructions refinement rim-anchors no-rim; do
    "$here/$script.sh" "$1/camera.png" "$1/clean70SRibosome_vol_65p.mrc"
done
"$here/experiments.sh" "$1/real"
"$here/projections.sh" "$1"
"$here/more-particles.sh"
"$here/micrographs.sh" "$1"
"$here/classes.sh" "$1"
