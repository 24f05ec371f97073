/* One table of options feeds both the parser and --help. */
#pragma once
#include "common/core/base/limits.h"
#include "common/core/geometry/patches.h"
#include "common/core/transfer/wedge.h"

/* The values of an option that may be given again. */
typedef struct {
    const char *at[MAX_CLASSES_2D];
    int count;
} Texts;

/* Exactly one of the targets, from `flag` to `wedge`, is set. */
typedef struct {
    const char *name, *value_name, *help;
    bool *flag;
    const char **text;
    Texts *texts;
    double *real;
    int64_t *integer;
    int *choice;
    Shard *shard;
    Wedge *wedge;
    double min, max;            /* of a real or an integer */
    const char *const *choices; /* ends with NULL */
    const char *alias;
    enum { NO_FILE, FILE_READ, FILE_WRITTEN } file; /* what a text names */
    bool unrecorded; /* it cannot change the result, so the history leaves it out */
} Option;

/* What a filter writes. A stream of the same data may replace the file that it was read from. One
 * that writes many files claims them, and its inputs, itself. */
typedef enum { WRITES_OTHER, WRITES_STREAM, WRITES_SAME_DATA, WRITES_MANY } Yield;

typedef struct {
    const char *name, *operands, *summary;
    const Option *options; /* ends with a zeroed entry; may be NULL */
    Yield yield;
} Filter;

typedef struct {
    const char *output; /* -o; "-" is stdout */
    char **files;
    int file_count;
    const char *history; /* the command as streams record it */
    bool is_quiet;
} Command;

/* With no file named, the one input is stdin. */
static inline int input_count(const Command *command) {
    return max_int(1, command->file_count);
}

static inline const char *input_path(const Command *command, int index) {
    return command->file_count ? command->files[index] : "-";
}

/* Adds -o, --quiet, --help and --version. Exits on those last two, on bad usage, and when an output
 * would overwrite an input. */
Command parse_command(const Filter *filter, int argc, char **argv);

/* Claims the operands, or stdin, again after another output was claimed or to protect them from -o.
 */
void claim_operands(const Command *command, const char *replaceable);

/* --threads. The target starts at 0, for the default. */
Option threads_option(int64_t *threads);

Option provisional_option(bool *is_provisional);
Option shard_option(Shard *shard);
Option skip_option(int64_t *skip);
Option wedge_option(Wedge *wedge);
