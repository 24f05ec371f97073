#!/bin/bash
# The accuracy of the rim anchors: alone, refined, in crowded fields and, in 3-D, under noise.
# shellcheck disable=SC2016 # score expands the commands
# shellcheck source=examples/figures/common.sh
. "$(dirname "$0")/common.sh"

flat="moments | bispec-invert | sync-rings" solid="moments | fm-invert"
picture() { simulate "${image[@]}" "$@"; }
map() { simulate "${volume[@]}" --max-shift 2 "$@"; }
# both LABEL COMMAND [STEPS]: the closed form, and then the same refined.
both() {
    score "$1" "" "$2"
    cp "$work/result.orb" "$work/closed.orb"
    score "  refined" "" "refine-signal ${3:+--steps $3} "'"$work/closed.orb"'
}

{
    score "picture, R 30, 300 clean" "" "picture --radius 30 --count 300 | accum-autocorr --band 0.5 --bandlimit 40 | $flat"
    score "map, R 16, 300 clean" "" "map --radius 16 --count $(pick 300 30) | accum-autocorr --shells 10 | $solid"
    for crowding in "4 0.5" "3 1" "2 0.5" "2 2.8"; do
        score "fields: separation and density $crowding" "" "picture --radius 16 --model mtd --field 1024 --count 2 \
            --separation ${crowding% *} --density ${crowding#* } | accum-autocorr | $flat"
    done
    if ! $quick; then
        score "picture, R 100, 100 clean" "" "picture --radius 100 --count 100 | accum-autocorr --band 0.3 --bandlimit 100 | $flat"
        score "picture, R 16, 100,000 at SNR 1" "" "picture --radius 16 --count 1e5 --snr 1 | accum-autocorr | $flat"
        both "picture, R 16, 10^6 at SNR 0.1, pair 2" \
            "picture --radius 16 --count 1e6 --snr 0.1 | accum-autocorr --anchor pair --band 2 | $flat"
        for case in "10 simplex 0.3" "10 simplex 0.5" "10 simplex 1" "1 simplex 1"; do
            read -r snr anchor band <<<"$case"
            both "map, R 10, 20,000: SNR, anchor, band $case" "map --radius 10 --count 20000 --snr $snr |
                accum-autocorr --anchor $anchor --band $band --shells 5 --bandlimit 5 | $solid" 800
        done
    fi
} | tee rim-anchors.txt
