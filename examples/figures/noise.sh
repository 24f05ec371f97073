#!/bin/bash
# The error that noise adds to the pair anchor's moments at 24 tuples of each order, against the
# SNR and against the number of observations.
# shellcheck source=examples/figures/common.sh
. "$(dirname "$0")/common.sh"

radius=$(pick 16 8)
awk -v reach=$((radius / 2)) 'BEGIN {
    for (tuple = 0; tuple < 48; tuple++) {
        for (k = 0; k < 2 + tuple % 2; k++) {
            angle = 2.4 * tuple + 2 * k
            printf "%d %d ", reach * cos(angle), reach * sin(angle) * (1 - tuple / 96)
        }
        print ""
    }
}' >"$work/points"

# The same seed gives the same poses with and without noise.
point_moments() {
    gen-obs "${image[@]}" --radius "$radius" --max-shift 2 "$@" |
        accum-autocorr --anchor pair --delta 0.125 --points "$work/points" | moments
}
errors() { point_moments "$@" | compare-signals "$work/clean.orb" | values order_2 order_3; }

count=$(pick 100000 10000)
point_moments --count "$count" >"$work/clean.orb"
{
    echo "# snr order_2 order_3"
    for snr in $(pick "0.003 0.006 0.012 0.025 0.1 0.3 1 10 100 1000 10000" "0.05 0.1 100 1000"); do
        row "$snr" errors --count "$count" --snr "$snr"
    done
} >error-by-snr.txt
{
    echo "# count order_2 order_3"
    for count in $(pick "100 300 1000 3000 10000 30000 100000" "500 1500 4500"); do
        point_moments --count "$count" >"$work/clean.orb"
        row "$count" errors --count "$count" --snr 0.3
    done
} >error-by-count.txt

for order in 2 3; do
    slope "order $order at low SNR" error-by-snr.txt $order 0 "$(pick 0.025 0.1)"
    slope "order $order at high SNR" error-by-snr.txt $order 10 1e9
    slope "order $order against the count" error-by-count.txt $order
done

draw noise.png 1 2 <<'GNUPLOT'
set logscale xy; set format xy "%.0e"; set rmargin 4; set ylabel "normalised squared error"
set xlabel "SNR"
plot for [d=2:3] "error-by-snr.txt" using 1:d title "order ".d
set xlabel "observations, at SNR 0.3"
plot for [d=2:3] "error-by-count.txt" using 1:d title "order ".d
GNUPLOT
