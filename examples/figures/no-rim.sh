#!/bin/bash
# The accuracy of recover-signal and of the peak anchor, on signals with no envelope.
# shellcheck source=examples/figures/common.sh
. "$(dirname "$0")/common.sh"

map=(--signal "${2:-beads3d}" ${2:+--crop 0.8} --max-shift 2) radius=$(pick 16 7)

# recover LABEL OPTIONS GEN_OBS_OPTION...
recover() {
    simulate --radius "$radius" "${@:3}" | export-frames -o "$work/copies.mrcs"
    score "$1" "--shift" "recover-signal --radius $radius $2 \"\$work/copies.mrcs\""
}

{
    recover "picture, 2,000 at SNR 0.1" "" "${image[@]}" --count "$(pick 2000 500)" --snr "$(pick 0.1 1)"
    if ! $quick; then
        recover "picture, 40,000 at SNR 0.02" "" "${image[@]}" --count 40000 --snr 0.02
        recover "map, 1,000 at SNR 0.1" "--dim 3" "${map[@]}" --count 1000 --sigma 3.16
        recover "map, 2,000 at SNR 0.02" "--dim 3" "${map[@]}" --count 2000 --sigma 7.07
        recover "map, 16 tomograms at SNR 0.1, wedge 60" "--dim 3 --model mtd --wedge 60" "${map[@]}" \
            --model mtd --field 160 --tile 160 --separation 2 --count 16 --sigma 3.16 --wedge 60 --jitter 0.2
        simulate --radius 16 --signal beads2d --count 2000 --sigma 1 --border 10 --ctf 5 -o "$work/ctf.orb"
        score "beads, 2,000 at SNR 1, with a CTF" "--shift" "whiten-obs \"\$work/ctf.orb\" | accum-aligned | average-aligned"
    fi
    score "beads, 4,000 at SNR 1, peak anchor, refined" "--shift" "simulate --radius $radius --signal beads2d --count 4000 --sigma 1 |
        accum-autocorr --anchor peak | moments | bispec-invert | sync-rings | refine-signal --steps $(pick 600 40)"
} | tee no-rim.txt
