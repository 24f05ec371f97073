/* What the copies of the summed pass show of the assumptions that a run was given. */
#pragma once
#include "common/defocus/periodogram.h"
#include "common/likelihood/passes/ctf_check.h"
#include "common/likelihood/passes/extent.h"

typedef struct {
    Extent extent;
    CtfCheck ctf;
    Periodogram power; /* of projections that bring no CTF */
    int measured;      /* patches in that */
    bool is_local, is_from_microscope, is_said_flipped, lacks_views, is_stretched;
} CopyChecks;

/* The setup must outlive them. */
void copy_checks_open(CopyChecks *checks, const Setup *setup, bool is_local);
void copy_checks_add(CopyChecks *checks, const Patches *patch, const Copy *copies, int count);
bool copy_checks_want_copies(const CopyChecks *checks);
/* Warns of what is amiss. */
void copy_checks_close(CopyChecks *checks);
