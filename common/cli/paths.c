#include "common/cli/paths.h"

#include "common/cli/exit.h"
#include "common/cli/provenance.h"
#include "common/core/base/limits.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* A filter may write two files for each class, and its recipe three. */
enum { MAX_LINKS = 40, MAX_OUTPUTS = 5 * MAX_CLASSES_2D + 16 };

/* A regular file, or a name in a folder where there is no file yet. */
typedef struct {
    const char *path;
    dev_t device;
    ino_t inode;
    char new_name[NAME_MAX + 1];
} Identity;

static Identity outputs[MAX_OUTPUTS];
static int output_count;

static char *last_part(char *path) {
    char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

bool path_follow(const char *path, char target[PATH_MAX]) {
    char link[PATH_MAX];
    bool fits = snprintf(target, PATH_MAX, "%s", path) < PATH_MAX;
    for (int count = 0; count < MAX_LINKS && fits; count++) {
        ssize_t length = readlink(target, link, sizeof link);
        if (length <= 0)
            return true;
        char *end = *link == '/' ? target : last_part(target);
        fits = end - target + length < PATH_MAX;
        if (fits)
            *(char *)mempcpy(end, link, (size_t)length) = '\0';
    }
    errno = fits ? ELOOP : ENAMETOOLONG;
    return false;
}

bool is_same_file(const char *first, const char *second) {
    struct stat one, other;
    return stat(first, &one) == 0 && stat(second, &other) == 0 && one.st_dev == other.st_dev &&
           one.st_ino == other.st_ino;
}

bool descriptor_is_file(int descriptor) {
    struct stat status;
    return fstat(descriptor, &status) == 0 && S_ISREG(status.st_mode);
}

bool path_is_descriptor(const char *path) {
    return strcmp(path, "-") == 0 || strcmp(path, "/dev/stdout") == 0 ||
           strncmp(path, "/dev/fd/", 8) == 0;
}

/* False for a pipe or a device, which nothing overwrites. */
static bool identify(const char *path, int standard_stream, Identity *identity) {
    *identity = (Identity){.path = path};
    struct stat status;
    char target[PATH_MAX];
    if ((strcmp(path, "-") == 0 ? fstat(standard_stream, &status) : stat(path, &status)) != 0) {
        if (!path_follow(path, target))
            return false;
        char *name = last_part(target);
        snprintf(identity->new_name, sizeof identity->new_name, "%.*s", NAME_MAX, name);
        *name = '\0';
        if (stat(*target ? target : ".", &status) != 0)
            return false;
    } else if (!S_ISREG(status.st_mode)) {
        return false;
    }
    identity->device = status.st_dev;
    identity->inode = status.st_ino;
    return true;
}

static const char *output_that_is(const Identity *file) {
    for (const Identity *output = outputs; output < outputs + output_count; output++)
        if (output->device == file->device && output->inode == file->inode &&
            strcmp(output->new_name, file->new_name) == 0)
            return output->path;
    return NULL;
}

static bool is_standard_output(const char *path) {
    struct stat own, named;
    return strcmp(path, "-") == 0 ||
           (fstat(STDOUT_FILENO, &own) == 0 && stat(path, &named) == 0 && !S_ISCHR(own.st_mode) &&
            own.st_dev == named.st_dev && own.st_ino == named.st_ino);
}

void claim_output(const char *path) {
    static bool has_standard_output;
    bool is_mixed = has_standard_output && is_standard_output(path);
    has_standard_output |= is_standard_output(path);
    Identity file;
    bool is_file = identify(path, STDOUT_FILENO, &file);
    const char *other = is_file ? output_that_is(&file) : NULL;
    if (other)
        die_of_usage("the outputs %s and %s are one file, so one would overwrite the other", other,
                     path);
    if (is_mixed)
        die_of_usage("two outputs would be mixed on standard output; give one of them a file");
    if (is_file && output_count < MAX_OUTPUTS)
        outputs[output_count++] = file;
}

void claim_later_outputs(void) {
    char name[32];
    for (int number = 1; output_count < MAX_OUTPUTS; number++) {
        snprintf(name, sizeof name, "ORBITPIPE_OUTPUT%d", number);
        const char *path = getenv(name);
        if (!path)
            return;
        output_count += identify(path, STDOUT_FILENO, &outputs[output_count]);
    }
}

void claim_input(const char *path, const char *replaceable) {
    Identity file;
    const char *output = output_count && identify(path, STDIN_FILENO, &file) && !*file.new_name
                             ? output_that_is(&file)
                             : NULL;
    if (output && (output != replaceable || path_is_descriptor(output)))
        die_of_usage("the output %s would overwrite the input %s", output, path);
}

void claim_piped_input(uint64_t fingerprint) {
    for (const Identity *output = outputs; output < outputs + output_count; output++)
        if (fingerprint_if_piped(output->path) == fingerprint)
            die_of_usage("the output %s would overwrite the input, which comes from it by a pipe",
                         output->path);
}

bool path_is_pipe(const char *path) {
    struct stat status;
    return strcmp(path, "-") == 0 || (stat(path, &status) == 0 && S_ISFIFO(status.st_mode));
}
