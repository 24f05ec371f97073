# shellcheck shell=bash disable=SC2154 # peers.sh and measure.sh set the variables
# The parts of peers.sh for images and volumes. Errors are after the best pose, gain and offset.

flat=(--signal "${image:-beads2d}" --radius 16)
solid=(--signal "${volume:-beads3d}" --radius 16 --max-shift 2 ${volume:+--crop 0.8})
recover="recover-signal --quiet --threads 1"

error_of() { compare-signals --shift --scale --radius 16 truth.orb "$1" 2>/dev/null | value_of error; }

# race COPIES RELION_COPIES RELION_OPTIONS RESULT TARGET
race() {
    best_of 1 "\"\$relion_refine\" \$RELION_OPTIONS \
        --i in.star --o ./run --K 1 --oversampling 1 --offset_step 2 --flatten_solvent --zero_mask \
        --dont_check_norm --random_seed 1 --j 1 $3 >relion.log 2>&1"
    local theirs
    theirs=$(calculate "$cpu * $1 / $2")
    echo "RELION took $cpu CPU s on $2 of the $1 copies; error $(error_of "$4")"
    [ "$1" = "$2" ] || echo "  extrapolated to all the copies, that is $theirs s"
    best_of 3 "$recover --radius 16 copies.npy -o ours.orb"
    echo "recover-signal took $cpu CPU s; error $(error_of ours.orb)"
    report "  times RELION" "$(calculate "$theirs / $cpu")" '>=' "$5"
}

part_images() {
    gen-obs "${flat[@]}" --count 2000 --sigma 3.16 --truth truth.orb | export-frames -o copies.npy
    "$python" "$helpers/relion_files.py" copies.npy "${RELION_COPIES:-2000}"
    race 2000 "${RELION_COPIES:-2000}" "--psi_step 12 --offset_range 7 --particle_diameter 40 --iter 10" run_it010_classes.mrcs 200
}

part_volumes() {
    gen-obs "${solid[@]}" --count 1000 --sigma 3.16 --truth truth.orb | export-frames -o copies.npy
    export-frames truth.orb -o truth.npy
    "$python" "$helpers/relion_files.py" copies.npy 50 truth.npy
    race 1000 50 "--ref start.mrc --healpix_order 2 --offset_range 4 --particle_diameter 38 --iter 4" run_it004_class001.mrc 300
}

part_tomograms() {
    gen-obs "${solid[@]}" --model mtd --field 160 --tile 160 --separation 2 --count 16 --sigma 3.16 --wedge 60 \
        --jitter 0.2 --truth truth.orb | export-frames -o copies.npy
    best_of 1 "$recover --dim 3 --model mtd --radius 16 --wedge 60 copies.npy -o ours.orb"
    echo "16 tomograms: $cpu CPU s; error $(error_of ours.orb)"
    report_tflop 5
}

part_fields() {
    gen-obs "${flat[@]}" --model mtd --field 1024 --separation 2 --count 24 --sigma 2 --jitter 0.2 -o fields.orb
    accum-aligned fields.orb | average-aligned --quiet -o reference.orb
    compare_threads 5 "accum-aligned --fixed --reference reference.orb fields.orb -o sums.orb"
    echo "One pass over micrographs: $(calculate "24 * 2^20 / $cpu") pixels per CPU second"
    report "  Mflop of sgemm time a pixel" "$(calculate "$cpu * $sgemm / 1e6 / (24 * 2^20)")" '<=' 0.09
    report "  two threads over one, median of five" "$gain" '>=' 1.8
}

part_growth() {
    local count times=() peaks=()
    for count in 4000 40000; do
        gen-obs "${flat[@]}" --count $count --sigma 3.16 | export-frames -o copies.npy
        best_of 1 "$recover --radius 16 copies.npy -o ours.orb"
        times+=("$cpu") peaks+=("$peak")
    done
    report "Ten times the data: time" "$(calculate "${times[1]} / ${times[0]}")" '<=' 11
    report "  memory" "$(calculate "${peaks[1]} / ${peaks[0]}")" '<=' 1.2
}
