#!/bin/bash
# Times recover-signal beside RELION on the same noisy copies, and checks the other targets of the
# likelihood stage. Usage: peers.sh BENCH_PROGRAMS
# IMAGE and VOLUME may name the signals; the built-in ones are the default.
programs=$1 helper=$(realpath "$(dirname "$0")/relion_files.py")
image=${IMAGE:+$(realpath "$IMAGE")} volume=${VOLUME:+$(realpath "$VOLUME")}
# shellcheck source=tests/bench/measure.sh
. "$(dirname "$0")/measure.sh"
measure_sgemm "$programs"
echo "RELION is Debian's: in double precision, without its accelerated kernels, on one thread."
echo "Errors are after the best pose, gain and offset."

flat=(--signal "${image:-beads2d}" --radius 16)
solid=(--signal "${volume:-beads3d}" --radius 16 --max-shift 2 ${volume:+--crop 0.8})
refine="relion_refine --i in.star --o ./run --K 1 --oversampling 1 --offset_step 2 --flatten_solvent --zero_mask \
    --dont_check_norm --random_seed 1 --j 1"
error_of() { compare-signals --shift --scale --radius 16 truth.orb "$1" 2>/dev/null | sed -n 's/^error //p'; }

# race LABEL COPIES RELION_COPIES RELION_OPTIONS RESULT TARGET: RELION's time is scaled to all the copies.
race() {
    best_of 1 "$refine $4 >relion.log 2>&1"
    local theirs
    theirs=$(calculate "$cpu * $2 / $3")
    echo "$1: RELION took $cpu CPU s on $3 of the $2 copies, scaled to $theirs s; error $(error_of "$5")"
    best_of 3 "recover-signal --quiet --radius 16 copies.npy -o ours.orb"
    echo "  recover-signal took $cpu CPU s; error $(error_of ours.orb)"
    report "  times RELION" "$(calculate "$theirs / $cpu")" '>=' "$6"
}

gen-obs "${flat[@]}" --count 2000 --sigma 3.16 --truth truth.orb | export-frames -o copies.npy
"$PYTHON" "$helper" copies.npy "${RELION_COPIES:-2000}"
race 2-D 2000 "${RELION_COPIES:-2000}" "--psi_step 12 --offset_range 7 --particle_diameter 40 --iter 10" run_it010_classes.mrcs 200

gen-obs "${solid[@]}" --count 1000 --sigma 3.16 --truth truth.orb | export-frames -o copies.npy
export-frames truth.orb -o truth.npy
"$PYTHON" "$helper" copies.npy 50 truth.npy
race 3-D 1000 50 "--ref start.mrc --healpix_order 2 --offset_range 4 --particle_diameter 38 --iter 4" run_it004_class001.mrc 300

gen-obs "${solid[@]}" --model mtd --field 160 --tile 160 --separation 2 --count 16 --sigma 3.16 --wedge 60 \
    --jitter 0.2 --truth truth.orb |
    export-frames -o copies.npy
best_of 1 "recover-signal --quiet --dim 3 --model mtd --radius 16 --wedge 60 copies.npy -o ours.orb"
echo "16 tomograms: $cpu CPU s; error $(error_of ours.orb)"
report "  Tflop of sgemm time" "$(calculate "$cpu * $sgemm / 1e12")" '<=' 5

gen-obs "${flat[@]}" --model mtd --field 1024 --separation 2 --count 24 --sigma 2 --jitter 0.2 -o fields.orb
accum-aligned fields.orb | average-aligned --quiet -o reference.orb
pass="accum-aligned --fixed --reference reference.orb fields.orb >sums.orb"
for _ in 1 2 3 4 5; do
    best_of 1 "$pass --threads 2"
    both=$wall
    best_of 1 "$pass --threads 1"
    calculate "$wall / $both" && echo
done >ratios
echo "One pass over micrographs: $(calculate "24 * 2^20 / $cpu") pixels per CPU second"
report "  Mflop of sgemm time a pixel" "$(calculate "$cpu * $sgemm / 1e6 / (24 * 2^20)")" '<=' 0.09
report "  two threads over one, median of five" "$(sort -g ratios | sed -n 3p)" '>=' 1.7

for count in 4000 40000; do
    gen-obs "${flat[@]}" --count $count --sigma 3.16 | export-frames -o copies.npy
    /usr/bin/time -f '%U %S %M' -a -o usage recover-signal --quiet --radius 16 copies.npy -o ours.orb
done
report "Ten times the data: time" "$(awk '{ ratio = ($1 + $2) / (first ? first : 1); first = $1 + $2 } END { print ratio }' usage)" '<=' 11
report "  memory" "$(awk '{ ratio = $3 / (first ? first : 1); first = $3 } END { print ratio }' usage)" '<=' 1.2
