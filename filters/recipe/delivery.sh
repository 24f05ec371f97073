# shellcheck shell=bash
# Takes the results from the folder to the user's paths. Each is first written beside its place, and
# all get their names together, so that a failure leaves every earlier file as it was.

drafts=() places=()

# draft_for PIPELINE PATH: sets target to where that output is written first.
draft_for() {
    target=$2
    [[ $1 != print_pipeline && $2 != - && $2 != /dev/stdout && $2 != /dev/fd/* && (-f $2 || ! -e $2) ]] || return 0
    local place name=${2##*/}
    place=$(realpath -m -- "$2")
    [ -w "${place%/*}/" ] || return 0
    target=$(mktemp --suffix=".${name##*.}" -- "${place%/*}/.orbitpipe-XXXXXX" 2>&1) ||
        die "cannot write to$(words "$2"): ${target##*: }"
    drafts+=("$target") places+=("$place")
    if [ -e "$place" ]; then
        chown --reference="$place" -- "$target" 2>/dev/null || chgrp --reference="$place" -- "$target" 2>/dev/null || true
        chmod --reference="$place" -- "$target"
    else
        chmod "=rw" -- "$target"
    fi
}

# hand_over PIPELINE FILE PATH
hand_over() {
    local target
    draft_for "$1" "$3"
    local copy=(cp -- "$2" "$target")
    [ "$3" != - ] || copy=(cat "$2")
    $1 copy
}

# deliver run_stoppably|print_pipeline FOLDER [OPTION OF THE REPORT]...
deliver() {
    local half target
    if [ -n "$report" ]; then
        draft_for "$1" "$report"
        local draw=(draw-report "$2/signal.orb" --observations "$2/sample.orb" --poses "$2/marks.csv" "${@:3}" -o "$target")
        $1 draw
    fi
    [ -z "$poses" ] || hand_over "$1" "$(listed_poses "$2")" "$poses"
    for half in ${halves:+1 2}; do hand_over "$1" "$2/half$half.mrc" "$halves$half.mrc"; done
    if [[ $output == - || ${output,,} == *.orb ]]; then
        hand_over "$1" "$2/signal.orb" "$output"
    else
        draft_for "$1" "$output"
        local export=(export-frames "$2/signal.orb" -o "$target")
        $1 export
    fi
}

check_names() {
    [[ ${poses,,} != *.star || -n $kept ]] || ! grep -qF -- "$folder/input" "$folder/poses.star" ||
        echo "recover-signal: warning: the STAR table cannot name the items of a pipe; give files, or list the poses as CSV" >&2
}

name_drafts() {
    local index
    trap '' INT TERM HUP
    [ ${#drafts[@]} -eq 0 ] || sync -- "${drafts[@]}"
    for index in "${!drafts[@]}"; do mv -fT -- "${drafts[index]}" "${places[index]}"; done
}
