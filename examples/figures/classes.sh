#!/bin/bash
# Usage: classes.sh FOLDER
# Measures the classes that orbitpipe-figures(7) lists. Draws those of beta-galactosidase in
# classes.png, beside the views of its map that match them.
# shellcheck source=examples/figures/common.sh
. "$(dirname "$0")/common.sh"
helper=("${PYTHON:-/usr/bin/python3}" "$(dirname "$0")/classes.py")

particles=$1/real/betagal/particles.star
recover-signal --quiet --dim 2 --classes 16 --radius 26 "$particles" | export-frames -o "$work/classes.npy"
recover-signal --quiet --project --symmetry D2 --radius 26 "$particles" -o "$work/map.orb"
export-frames "$work/map.orb" -o "$work/map.npy"
import-obs --dim 2 "$work/classes.npy" |
    accum-slices --quiet --fixed --reference "$work/map.orb" --poses "$work/views.csv" >/dev/null
"${helper[@]}" sheet "$work"/{classes.npy,map.npy,views.csv} classes.png

# sort_out LABEL K COMMAND GEN_OBS_OPTION...: the command lists the classes of copies.orb in found.csv.
sort_out() {
    gen-obs --quiet --poses "$work/true.csv" "${@:4}" | whiten-obs --quiet -o "$work/copies.orb"
    (cd "$work" && K=$2 bash -o pipefail -ec "$3" | average-aligned --quiet >/dev/null)
    printf '%-44s %s\n' "$1" "$("${helper[@]}" share "$work"/{true,found}.csv)"
}
# shellcheck disable=SC2016 # K is set when they run
align='accum-aligned --classes $K --poses found.csv copies.orb' \
    refine='find-start --quiet --classes $K copies.orb -o start.orb
        accum-slices --quiet --reference start.orb --poses found.csv copies.orb'
two=(--signal "$1/clean70SRibosome_vol_65p.mrc" --mix "$1/emd_1883.map.mrc" --crop 0.85)
{
    sort_out "five beads2d, 5,000 at SNR 0.1" 5 "$align" --signal beads2d --mix beads2d --mix beads2d --mix beads2d --mix beads2d \
        --radius 16 --count 5000 --snr 0.1
    sort_out "two maps in 10 tomograms, SNR 0.25" 2 "$align" "${two[@]}" --radius 16 --model mtd --field 160 --separation 2.2 \
        --count 10 --sigma 2 --wedge 60
    sort_out "two maps and junk, 4,000 projections, SNR 0.4" 2 "$refine" "${two[@]}" --project --radius 26 --ctf 4.5 --colour 2 \
        --border 6 --max-shift 2 --junk 0.2 --count 4000 --snr 0.4
} | tee classes.txt
