#!/bin/bash
# Usage: start.sh JOB FOLDER N
# Learns FOLDER/signal-0.orb, the reference of a job's first pass (see aligned-job.sh).
# shellcheck source=examples/cluster/common.sh
. "$(dirname "$(realpath -- "$0")")/common.sh"
open_folder "$2" "$3"
open_job "$1"
[ -e "$FOLDER/signal-0.orb" ] || start -o "$FOLDER/signal-0.orb"
