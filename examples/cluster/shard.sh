#!/bin/bash
# Usage: shard.sh JOB FOLDER I N
# Sums part I of N of a job (see job.sh) into FOLDER/shard-I.orb. It can be killed at any moment
# and run again: it goes on from the last whole batch. Run one copy of a part at a time.
set -euo pipefail
# shellcheck source=examples/cluster/job.sh
. "$(realpath "$1")"
mkdir -p "$2"
shard=$2/shard-$3.orb
[ ! -e "$shard" ] || exit 0

# Every attempt writes a file of its own, so no step can destroy finished work.
shopt -s nullglob
attempts=() summed=0
for attempt in "$shard".attempt-*; do
    count=$(inspect-frames "$attempt" 2>/dev/null | sed -n 's/^observations //p') || true
    [ "${count:-0}" -eq 0 ] || attempts+=("$attempt")
    summed=$((summed + ${count:-0}))
done

attempts+=("$(mktemp "$shard.attempt-XXXXXX")")
observe --shard "$3/$4" --skip "$summed" | accumulate -o "${attempts[-1]}"
merge-accum --salvage "${attempts[@]}" -o "$shard"
rm -f "$shard".attempt-*
