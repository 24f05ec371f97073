#!/bin/bash
# Usage: shard.sh JOB FOLDER I N [PASS]
# Sums part I of N of a job (see job.sh) into FOLDER/shard-I.orb. It can be killed at any moment
# and run again: it goes on from the last whole batch or, in a job that picks, from its kept copies.
# Run one copy of a part at a time.
# shellcheck source=examples/cluster/common.sh
. "$(dirname "$(realpath -- "$0")")/common.sh"
open_folder "$2" "$4" "${5:-}"
open_job "$1"
part=$(whole_number "$3")
shard=$place/shard-$part.orb reference=()
if [ -n "${5:-}" ]; then
    reference=(--fixed --reference "$FOLDER/signal-$(($5 - 1)).orb")
    # Sums against a reference that has since been redone are stale, unless it came out the same.
    basis=$(sha256sum <"${reference[2]}")
    [[ ! -e $shard.basis || $(<"$shard.basis") = "$basis" ]] || rm -f -- "$shard" "$shard".attempt-*
    echo "$basis" >"$shard.basis"
fi
! is_done "$shard" || exit 0
[ -z "${5:-}" ] || rm -f -- "$FOLDER/signal-$5.orb"

# keep_output FILE COMMAND...: the file appears only once it is whole.
keep_output() {
    local draft
    draft=$(mktemp "$1.attempt-XXXXXX")
    "${@:2}" >"$draft"
    chmod "=rw" "$draft"
    sync "$draft"
    mv "$draft" "$1"
    rm -f "$1".attempt-*
}

if picks; then
    copies=$FOLDER/copies-$part.orb
    is_done "$copies" || keep_output "$copies" pick --shard "$part/$parts"
    keep_output "$shard" accumulate "${reference[@]}" "$copies"
    exit
fi

# Every attempt writes a file of its own, so no step can destroy finished work.
shopt -s nullglob
attempts=() summed=0
for attempt in "$shard".attempt-*; do
    count=$(inspect-frames "$attempt" 2>/dev/null | sed -n 's/^observations //p') || true
    [ "${count:-0}" -eq 0 ] || attempts+=("$attempt")
    summed=$((summed + ${count:-0}))
done

attempts+=("$(mktemp "$shard.attempt-XXXXXX")")
observe --shard "$part/$parts" --skip "$summed" | accumulate "${reference[@]}" -o "${attempts[-1]}"
merge-accum --salvage "${attempts[@]}" -o "$shard"
rm -f "$shard".attempt-*
