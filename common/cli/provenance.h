/* Which files a run has read, in this filter or further up its pipe. A file is known by a
 * fingerprint of its first bytes and its last name, which is the same from any folder or machine.
 */
#pragma once
#include "common/core/base/failure.h"

#include <stddef.h>
#include <stdint.h>

enum { FINGERPRINT_BYTES = 4096 };

/* `head` is the start of the file: that many bytes, or all. `path` is NULL for a pipe. */
uint64_t fingerprint_of(const void *head, size_t size, const char *path);
/* The fingerprint that a regular file has when it comes through a pipe, or 0 if it is none. */
uint64_t fingerprint_if_piped(const char *path);

MUST_CHECK bool provenance_add(uint64_t fingerprint);
/* In rising order. A run of too many files to list has only a 0, which stands for any file. */
size_t provenance_list(const uint64_t **fingerprints);
bool provenance_holds(const char *path);

/* False unless both can be read and hold the same bytes. */
bool files_are_equal(const char *first, const char *second);
