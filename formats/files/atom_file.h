/* Atomic models in PDB or mmCIF, plain or gzipped. */
#pragma once
#include "common/data/atoms.h"

/* Those of the first model in the file, as it lists them: no assembly is built. It adds none if the
 * file is of another kind, which its first lines show. */
MUST_CHECK bool load_atoms(const char *path, Atoms *atoms);
