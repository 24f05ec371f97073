#!/bin/bash
# Usage: projections.sh FOLDER
# Makes the maps from projections that orbitpipe-figures(7) lists, and draws the real one in
# projections.png.
# shellcheck source=examples/figures/common.sh
. "$(dirname "$0")/common.sh"

# measure LABEL COMMAND: runs it for a map, and prints its resolution and its cost.
measure() {
    /usr/bin/time -o "$work/cost" -f '%U %S %M' bash -o pipefail -ec "$2" >"$work/map.orb" 2>"$work/log"
    printf '%-40s states %.3g%s %s' "$1" "$(inspect-frames "$work/map.orb" | values resolution | xargs)" \
        "$(! grep -q warning "$work/log" || echo '*')" "$(awk '{ printf "%.0f s %.0f MiB", $1 + $2, $3 / 1024 }' "$work/cost")"
}

# simulated LABEL SYMMETRY GEN_OBS_OPTION...: also prints the true resolution, in the better hand.
simulated() {
    simulate --project --colour 2 --border 6 --max-shift 2 "${@:3}" -o "$work/particles.orb"
    measure "$1" "cd \"\$work\"; whiten-obs particles.orb -o copies.orb; find-start --symmetry $2 copies.orb -o start.orb
        accum-slices --reference start.orb copies.orb | average-aligned"
    export-frames "$work/map.orb" -o "$work/map.npy"
    "${PYTHON:-/usr/bin/python3}" -c 'import sys, numpy; numpy.save(sys.argv[2], numpy.load(sys.argv[1])[::-1])' "$work"/{map,mirror}.npy
    for hand in map mirror; do
        compare-signals --shift "$work/truth.orb" "$work/$hand.npy" | values resolution_0.5 | xargs
    done | sort -g | xargs printf ', truly %.3g\n%.0s'
}

export work folder=$1
ribosome=(--signal "$folder/clean70SRibosome_vol_65p.mrc" --crop 0.85 --radius 26 --ctf 4.5)
{
    for symmetry in C1 D2; do
        measure "beta-galactosidase, $symmetry" \
            "recover-signal --project --symmetry $symmetry --radius 26 \"\$folder/real/betagal/particles.star\""
        echo
    done
    export-frames "$work/map.orb" --zoom 4 -o projections.png
    simulated "ribosome, 3,000 at SNR 0.3" C1 "${ribosome[@]}" --count 3000 --snr 0.3
    simulated "the same, 70% in one view" C1 "${ribosome[@]}" --count 3000 --snr 0.3 --preferred 0.7
    simulated "ribosome, 30,000 at SNR 0.3" C1 "${ribosome[@]}" --count 30000 --snr 0.3
    simulated "ribosome, 1,000 at SNR 0.1" C1 "${ribosome[@]}" --count 1000 --snr 0.1
    simulated "beads, D2, R 64, 2,000 at SNR 0.3" D2 --signal beads3d --symmetry D2 --radius 64 --ctf 2.5 --count 2000 --snr 0.3
} | tee projections.txt
