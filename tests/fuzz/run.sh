#!/bin/bash
# Usage: run.sh FUZZER SECONDS [TARGET]...  Runs the targets side by side, seeded with the
# fixtures. Corpora, logs and any findings are kept beside the fuzzer.
set -euo pipefail
fuzzer=$(realpath "$1") seconds=$2
shift 2
[ $# -gt 0 ] || set -- stream mrc npy pgm em spi npz mat tif png jpg star picks cs tuples poses movie atoms
fixtures=$(realpath "$(dirname "$0")/../fixtures")
cd "$fixtures/files" # where the STAR seed's stack is
jobs=()
for target; do
    corpus=$fuzzer-$target
    mkdir -p "$corpus"
    case $target in
    stream) cp "$fixtures"/v?/*.orb "$corpus" ;;
    tuples | poses | movie | atoms) cp "$fixtures/files/$target"* "$corpus" ;;
    picks) cp "$fixtures"/files/foreign.{box,cbox,txt} "$corpus" ;;
    cs) cp "$fixtures"/files/foreign.cs "$corpus" ;;
    star) cp "$fixtures"/files/*.star "$corpus" ;;
    *) cp "$fixtures"/files/array*."$target"* "$corpus" ;;
    esac
    FUZZ_TARGET=$target "$fuzzer" -max_total_time="$seconds" -max_len=8192 -timeout=30 -close_fd_mask=2 \
        -artifact_prefix="$corpus-" "$corpus" >"$corpus.log" 2>&1 &
    jobs+=($!)
done
status=0
for job in "${jobs[@]}"; do wait "$job" || status=1; done
for target; do echo "$target: $(tail -1 "$fuzzer-$target.log")"; done
exit $status
