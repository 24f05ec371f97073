/* cryoSPARC's tables of particles, picks or micrographs. */
#pragma once
#include "formats/files/bytes.h"

/* Replaces the bytes by a STAR table. It joins the passthrough files of the same job. */
MUST_CHECK bool translate_cryosparc(Bytes *bytes);
/* Whether the first file is a passthrough that is joined to the second. */
bool is_passthrough_of(const char *path, const char *table);
