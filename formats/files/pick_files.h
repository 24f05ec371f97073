/* The picks of EMAN, crYOLO and Topaz. */
#pragma once
#include "formats/files/bytes.h"

/* It replaces the bytes by a STAR table. */
typedef bool Translator(Bytes *bytes);

/* That of a file with this name, whose first text is `start`; or NULL. */
Translator *translator_of_picks(const char *name, const char *start);
