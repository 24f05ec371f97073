#!/bin/bash
# Usage: start.sh JOB FOLDER N
# Learns FOLDER/signal-0.orb, the reference of a job's first pass (see aligned-job.sh).
# shellcheck source=examples/cluster/common.sh
. "$(dirname "$(realpath -- "$0")")/common.sh"
open_folder "$2" "$3"
open_job "$1"
if ! is_done "$FOLDER/signal-0.orb" || { [ -e "$FOLDER/has-sample" ] && ! is_done "$FOLDER/sample.orb"; }; then
    forget_passes 1
    rm -f -- "$FOLDER"/{signal-0.orb,copies-*.orb*,has-sample}
    start -o "$FOLDER/signal-0.orb"
fi
[ ! -e "$FOLDER/sample.orb" ] || touch "$FOLDER/has-sample"
