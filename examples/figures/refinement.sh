#!/bin/bash
# The error of the closed form and of the refined image against the SNR, for several anchors.
# "nan" marks a case where D drowns in the noise.
# shellcheck source=examples/figures/common.sh
. "$(dirname "$0")/common.sh"

radius=$(pick 16 8)
# Each is an anchor and the width of its band in pixels.
choices=$(pick "simplex:0.5 simplex:1 simplex:2 pair:0.25 pair:2" "simplex:1 pair:1")

error() { compare-signals "$work/truth.orb" | values error || true; }

{
    echo "# snr, then closed form and refined for each of: $choices"
    for snr in $(pick "0.1 0.3 1 10" "3 30"); do
        gen-obs "${image[@]}" --radius "$radius" --snr "$snr" --count "$(pick 30000 500)" \
            --truth "$work/truth.orb" -o "$work/obs.orb"
        printf '%s ' "$snr"
        for choice in $choices; do
            accum-autocorr "$work/obs.orb" --anchor "${choice%:*}" --band "${choice#*:}" |
                moments | bispec-invert | sync-rings >"$work/closed.orb" || true
            error <"$work/closed.orb"
            refine-signal "$work/closed.orb" --quiet --steps "$(pick 600 40)" | error || true
        done
        echo
    done
} | tee refinement.txt

draw refinement.png 1 2 <<GNUPLOT
names = "$choices"
set logscale xy; set xlabel "SNR"; set format y "%g"; set ylabel "error"; set yrange [1e-4:1]; set key bottom left
do for [refined=0:1] {
    set title refined ? "refined" : "closed form"
    plot for [i=1:words(names)] "refinement.txt" using 1:2*i+refined title word(names, i)." px"
}
GNUPLOT
