#!/bin/bash
# Usage: more-particles.sh [--quick]
# Draws the true resolution of a map from nothing against the number of particles, at four levels
# of noise. A run that finds no signal has no point.
# shellcheck source=examples/figures/common.sh
. "$(dirname "$0")/common.sh"

radius=$(pick 8 6)
# resolutions SNR COUNT: the true one, in the better hand, and the stated one.
resolutions() {
    simulate --signal beads3d --chain 1 --project --radius "$radius" --max-shift 1 --snr "$1" --count "$2" |
        whiten-obs --quiet -o "$work/copies.orb"
    if ! { find-start --quiet --provisional --trials 1 "$work/copies.orb" -o "$work/start.orb" &&
        accum-slices --quiet --reference "$work/start.orb" "$work/copies.orb" |
        average-aligned --quiet --provisional -o "$work/map.orb"; } 2>"$work/log"; then
        grep -q "no sign of a signal" "$work/log" && echo nan nan
        return
    fi
    sharpen-map --quiet --flip "$work/map.orb" -o "$work/mirror.orb" 2>/dev/null
    for hand in map mirror; do
        compare-signals --shift "$work/truth.orb" "$work/$hand.orb" | values resolution_0.5 | xargs
    done | sort -g | xargs printf '%.3g %.0s'
    inspect-frames "$work/map.orb" | values resolution | xargs printf '%.3g'
}

levels=$(pick "1 0.5 0.25 0.125" "10 3")
for snr in $levels; do
    for count in $(pick "250 1000 4000 16000 64000" "150 600"); do
        row "$count" resolutions "$snr" "$count"
    done | tee "more-particles-$snr.txt" | sed "s/^/SNR $snr: /"
done
draw more-particles.png 1 1 <<END
set logscale xy; set xlabel "particles"; set ylabel "true resolution (pixels)"; set ytics (2, 3, 4, 5, 6, 8)
plot for [snr in "$levels"] "more-particles-".snr.".txt" using 1:2 title "SNR ".snr
END
