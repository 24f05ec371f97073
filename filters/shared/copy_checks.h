/* What the copies of the summed pass show of the assumptions that a run was given. */
#pragma once
#include "common/defocus/periodogram.h"
#include "common/likelihood/passes/ctf_check.h"
#include "common/likelihood/passes/extent.h"
#include "common/likelihood/placement/worker.h"

typedef struct {
    Extent extent;
    CtfCheck ctf;
    Periodogram power; /* of projections that bring no CTF */
    int measured;      /* patches in that */
    PoseUse poses;
    Symmetry symmetry;
    int64_t items, unposed, contradicted;
    bool is_from_microscope, is_said_flipped, lacks_halves, is_stretched;
} CopyChecks;

/* The setup must outlive them. */
void copy_checks_open(CopyChecks *checks, const Setup *setup, PoseUse poses);
void copy_checks_add(CopyChecks *checks, const Patches *patch, const Copy *copies, int count);
bool copy_checks_want_copies(const CopyChecks *checks);
/* Warns of what is amiss. */
void copy_checks_close(CopyChecks *checks);
