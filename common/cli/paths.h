/* Which file a name means, so that no output takes the place of an input or of another output. */
#pragma once
#include <limits.h>
#include <stdbool.h>
#include <stdint.h>

/* Where writing to `path` ends up, through any symbolic links, even one that dangles. False, with
 * errno, for a loop. */
bool path_follow(const char *path, char target[PATH_MAX]);
/* False if either is not there. */
bool is_same_file(const char *first, const char *second);
/* False for a pipe or a device. */
bool descriptor_is_file(int descriptor);
/* Standard input too. */
bool path_is_pipe(const char *path);
/* Standard output or another descriptor, which cannot be replaced by a rename. */
bool path_is_descriptor(const char *path);

/* Each records a file that the filter will use, and ends the filter with a usage error if it would
 * be overwritten. "-" is the standard stream. Claim every output before the inputs. The name must
 * last. */
void claim_output(const char *path);
/* Those that a script will write after this filter, which it names in ORBITPIPE_OUTPUT1,
 * ORBITPIPE_OUTPUT2 and so on. */
void claim_later_outputs(void);
/* `replaceable` is an output that may take this input's place, or NULL. */
void claim_input(const char *path, const char *replaceable);
/* The same for a file that comes through a pipe, by its fingerprint. */
void claim_piped_input(uint64_t fingerprint);
