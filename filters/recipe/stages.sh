# shellcheck shell=bash
# Runs, prints or counts the stages of a recipe. Each takes the names of arrays, and joins their commands by pipes.

# The first filter that fails gives the status, since later ones only follow it. 141 is a broken pipe.
run_pipeline() {
    local -n first=$1
    local statuses=(0 0)
    if [ $# -eq 1 ]; then
        "${first[@]}" || statuses=($? 0)
    else
        "${first[@]}" | run_pipeline "${@:2}" || statuses=("${PIPESTATUS[@]}")
    fi
    case ${statuses[0]} in
    0) return "${statuses[1]}" ;;
    141) return $((statuses[1] ? statuses[1] : 141)) ;;
    1 | 2) return "${statuses[0]}" ;;
    137) die "${first[0]} was killed, as the system does when memory runs out" ;;
    *) die "${first[0]} crashed or was stopped, with status ${statuses[0]}" ;;
    esac
}
print_pipeline() {
    local -n first=$1
    local line
    line=$(words "${first[@]}")
    if [ $# -eq 1 ]; then echo "${line# }"; else echo "${line# } |" && printf '    ' && print_pipeline "${@:2}"; fi
}

# A shell that waits for a background job can take a signal at once.
running=''
run_stoppably() {
    run_pipeline "$@" <&0 &
    running=$!
    wait $running
    running=''
}
descendants() {
    local child children=()
    read -ra children 2>/dev/null <"/proc/$1/task/$1/children" || true
    for child in "${children[@]}"; do echo "$child" && descendants "$child"; done
}
stop_by() {
    local stages=()
    [ -z "$running" ] || mapfile -t stages < <(echo "$running" && descendants "$running")
    [ ${#stages[@]} -eq 0 ] || kill "${stages[@]}" 2>/dev/null || true
    wait
    trap - "$1" EXIT
    leave_folder
    kill -s "$1" $$
}

# Each of the next three is called as: TITLE RESULT ARRAY...
stage_count=0 stage_number=0
count_stage() { stage_count=$((stage_count + 1)); }
print_stage() { print_pipeline "${@:3}"; }
run_stage() {
    local title="stage $((++stage_number)) of $stage_count, $1" log=$2.log
    if is_kept "${@:2}"; then
        note "$title: kept from the earlier run"
        if [ ${#quiet[@]} -gt 0 ]; then grep -aF ': warning: ' "$log" >&2 || true; else cat "$log" >&2; fi
    else
        [[ ! -t 2 || $stage_count -eq 1 ]] || note "$title"
        : >"$log"
        ORBITPIPE_LOG=$log run_stoppably "${@:3}"
        keep "$2"
    fi
    cat "$log" >>"$folder/messages"
}
