#!/bin/bash
# The error that noise adds to the pair anchor's moments at 24 tuples of each order, against the
# SNR and against the number of observations. Bars are standard errors over the trials.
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
# errors COUNT SNR: over repeated trials.
errors() {
    local seed
    for seed in $(seq "$(pick 6 2)"); do
        [ -e "$work/clean-$1-$seed" ] || point_moments --count "$1" --seed "$seed" >"$work/clean-$1-$seed"
        point_moments --count "$1" --seed "$seed" --snr "$2" | compare-signals "$work/clean-$1-$seed" | values order_2 order_3
        echo
    done | mean_and_error
}

{
    echo "# snr order_2 its_error order_3 its_error"
    for snr in $(pick "0.006 0.012 0.025 0.1 1 10 1000" "0.05 0.1 100 1000"); do
        row "$snr" errors "$(pick 50000 10000)" "$snr"
    done
} >error-by-snr.txt
{
    echo "# count order_2 its_error order_3 its_error"
    for count in $(pick "100 500 2000 10000 50000" "500 1500 4500"); do
        row "$count" errors "$count" 0.3
    done
} >error-by-count.txt

for order in 2 3; do
    slope "order $order at low SNR" error-by-snr.txt $((2 * order - 2)) 0 "$(pick 0.025 0.1)"
    slope "order $order at high SNR" error-by-snr.txt $((2 * order - 2)) 10 1e9
    slope "order $order against the count" error-by-count.txt $((2 * order - 2))
done

draw noise.png 1 2 <<'GNUPLOT'
set logscale xy; set format xy "%.0e"; set rmargin 4; set ylabel "normalised squared error"
set xlabel "SNR"
plot for [d=2:3] "error-by-snr.txt" using 1:2*d-2:2*d-1 with yerrorlines title "order ".d
set xlabel "observations, at SNR 0.3"
plot for [d=2:3] "error-by-count.txt" using 1:2*d-2:2*d-1 with yerrorlines title "order ".d
GNUPLOT
