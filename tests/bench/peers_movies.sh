# shellcheck shell=bash disable=SC2154 # measure.sh sets the variables
# The parts of peers.sh for movies.

simulate_movie() {
    gen-obs --quiet --signal beads2d --radius 40 --model mtd --count 1 --ctf 1.1 --ice 1 --snr 0.5 --dose 1.3 --motion 15 \
        --gain gain.mrc "$@" -o movie.mrc
}

part_movies() {
    simulate_movie --field 2048 --frames 24
    best_of 3 "align-frames --quiet --threads 1 --gain gain.mrc --dose 1.3 movie.mrc -o ours.mrc"
    local ours=$cpu held=$peak
    printf '%s\n' data_optics loop_ _rlnOpticsGroup{Name,} _rln{MicrographOriginalPixelSize,Voltage} 'a 1 1.1 300' '' \
        data_movies loop_ _rlnMicrographMovieName _rlnOpticsGroup 'movie.mrc 1' >movies.star
    best_of 1 "relion_run_motioncorr --i movies.star --o theirs --use_own --j 1 --skip_logfile --gainref gain.mrc \
        --dose_weighting --dose_per_frame 1.3 --patch_x 5 --patch_y 5 >relion.log 2>&1"
    echo "24 frames of 2,048 pixels square: $ours CPU s and $held MiB; RELION takes $cpu and $peak"
    report "  CPU time over RELION's" "$(calculate "$ours / $cpu")" '<=' 0.5
    report "  memory over RELION's" "$(calculate "$held / $peak")" '<=' 0.5
    rm movie.mrc
}
