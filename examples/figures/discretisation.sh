#!/bin/bash
# The error of noise-free ring moments against delta and against R, and two slices of them.
# shellcheck source=examples/figures/common.sh
. "$(dirname "$0")/common.sh"

# measure RADIUS DELTA: prints the errors of orders 2 and 3 for pair, then for simplex.
measure() {
    local anchor room # for the pair anchor's reach
    room=$(awk "BEGIN { print int($1 * sqrt($2 / 2)) }")
    local source=(gen-obs "${image[@]}" --radius "$1" --max-shift "$room" --count "$(pick 200 30)")
    local rings=(accum-autocorr --delta "$2" --rings "$(pick 40 10)" --bandlimit "$(pick 40 10)")
    "${source[@]}" --model so | "${rings[@]}" --anchor centre | moments >"$work/true.orb"
    for anchor in pair simplex; do
        "${source[@]}" | "${rings[@]}" --anchor $anchor | moments | tee "$work/$anchor.orb" |
            compare-signals "$work/true.orb" | values order_2 order_3
    done
}

columns="pair_2 pair_3 simplex_2 simplex_3"
{
    echo "# radius $columns"
    for radius in $(pick "50 70 100 140 200" "20 30"); do
        row "$radius" measure "$radius" "$(pick 0.002 0.02)"
    done
} >error-by-radius.txt
{
    echo "# delta $columns"
    for delta in $(pick "0.064 0.032 0.016 0.008 0.004 0.002 0.001" "0.08 0.04 0.02"); do
        row "$delta" measure "$(pick 100 20)" "$delta"
    done
} >error-by-delta.txt
column=2
for name in $columns; do slope "$name against delta" error-by-delta.txt $((column++)); done

# The slices are on the outermost ring, at the last delta.
for name in true pair; do
    for order in 2 3; do
        export-frames "$work/$name.orb" --order $order --angles 96 --format text >"$work/all"
        awk -v r="$(tail -1 "$work/all" | cut -d' ' -f1)" -v order=$order \
            'NR == 1 || ($1 == r && (order == 3 || $2 == r))' "$work/all" >"slice-m$order-$name.txt"
    done
done

draw discretisation.png 2 3 <<GNUPLOT
names = "$columns"
set logscale xy; set format y "%.0e"; set ylabel "normalised squared error"; set key bottom right
set xlabel "delta"
plot for [i=1:4] "error-by-delta.txt" using 1:i+1 title word(names, i)
unset logscale x; set xlabel "R"; set key center right
plot for [i=1:4] "error-by-radius.txt" using 1:i+1 title word(names, i)
unset logscale; set format y; set xlabel "angle"; set ylabel "M2 on the outermost ring"; set key top center
plot "slice-m2-true.txt" using 3:4 with lines title "true", "slice-m2-pair.txt" using 3:4 with points title "pair"
set size square; set autoscale fix; set xlabel "angle 1"; set ylabel "angle 2"; unset key
do for [name in "true pair"] {
    set title "M3 on the outermost ring: ".name
    plot "slice-m3-".name.".txt" using 2:3:4 with image
}
GNUPLOT
