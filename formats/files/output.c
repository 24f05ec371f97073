#include "formats/files/output.h"

#include <errno.h>
#include <limits.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { SLOTS = 4 };

static struct {
    volatile sig_atomic_t in_use;
    char temporary[PATH_MAX], final[PATH_MAX];
} slots[SLOTS];

static void remove_temporaries(void) {
    for (int slot = 0; slot < SLOTS; slot++)
        if (slots[slot].in_use)
            unlink(slots[slot].temporary);
}

static void remove_and_die(int signal_number) {
    remove_temporaries();
    raise(signal_number);
}

static void arrange_removal(void) {
    static bool arranged;
    if (arranged)
        return;
    arranged = true;
    atexit(remove_temporaries);
    const int signals[] = {SIGINT, SIGTERM, SIGHUP, SIGPIPE};
    for (size_t i = 0; i < sizeof signals / sizeof *signals; i++) {
        struct sigaction old,
            action = {.sa_handler = remove_and_die, .sa_flags = (int)SA_RESETHAND};
        if (sigaction(signals[i], NULL, &old) == 0 && old.sa_handler == SIG_DFL)
            sigaction(signals[i], &action, NULL);
    }
}

static bool write_failed(const Output *output) {
    return FAIL("cannot write to %s: %s", output->name, strerror(errno));
}

static FILE *open_temporary(Output *output, const char *path, const struct stat *existing) {
    int slot = 0;
    while (slot < SLOTS - 1 && slots[slot].in_use)
        slot++;
    /* A symbolic link stays a link: its target is replaced. */
    char final[PATH_MAX];
    if (!existing || !realpath(path, final))
        snprintf(final, sizeof final, "%s", path);
    memcpy(slots[slot].final, final, sizeof final);
    const char *slash = strrchr(final, '/');
    if (snprintf(slots[slot].temporary, PATH_MAX, "%.*s.orbitpipe-XXXXXX",
                 slash ? (int)(slash - final + 1) : 0, final) >= PATH_MAX) {
        errno = ENAMETOOLONG;
        return NULL;
    }
    arrange_removal();
    int descriptor = existing && access(path, W_OK) != 0 ? -1 : mkstemp(slots[slot].temporary);
    if (descriptor < 0)
        return NULL;
    slots[slot].in_use = true;
    output->slot = slot;
    mode_t mask = umask(0);
    umask(mask);
    fchmod(descriptor, existing ? existing->st_mode & 0777 : 0666 & ~mask);
    return fdopen(descriptor, "wb");
}

bool output_open(Output *output, const char *path, OutputMode mode) {
    *output = (Output){.name = path, .slot = -1};
    struct stat status;
    bool exists = stat(path, &status) == 0;
    if (strcmp(path, "-") == 0 || strcmp(path, "/dev/stdout") == 0)
        *output = (Output){stdout, "standard output", -1};
    else if (mode == OUTPUT_IN_PLACE || (exists && !S_ISREG(status.st_mode)) ||
             strncmp(path, "/dev/fd/", 8) == 0)
        output->file = fopen(path, "wb");
    else
        output->file = open_temporary(output, path, exists ? &status : NULL);
    if (!output->file)
        return write_failed(output);
    if (mode != OUTPUT_TEXT && isatty(fileno(output->file)))
        return FAIL("will not write binary data to a terminal; use a pipe or -o FILE");
    return true;
}

bool output_write(Output *output, const void *data, size_t size) {
    return size == 0 || fwrite(data, 1, size, output->file) == size || write_failed(output);
}

bool output_flush(Output *output) {
    return (fflush(output->file) == 0 && !ferror(output->file)) || write_failed(output);
}

bool output_close(Output *output) {
    if (!output_flush(output))
        return false;
    FILE *file = output->file;
    output->file = NULL;
    /* Closing a copy of stdout reports late errors and leaves it open for the next estimate. */
    if (file == stdout ? close(dup(STDOUT_FILENO)) != 0 : fclose(file) != 0)
        return write_failed(output);
    if (output->slot < 0)
        return true;
    if (rename(slots[output->slot].temporary, slots[output->slot].final) != 0)
        return write_failed(output);
    slots[output->slot].in_use = false;
    return true;
}

bool output_open_scratch(Output *output) {
    const char *folder = getenv("TMPDIR");
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/orbitpipe-XXXXXX", folder && *folder ? folder : "/tmp");
    int descriptor = mkstemp(path);
    *output = (Output){.name = "a temporary file in TMPDIR", .slot = -1};
    if (descriptor >= 0 && unlink(path) == 0)
        output->file = fdopen(descriptor, "w+b");
    return output->file || write_failed(output);
}

bool is_same_file(const char *input_path, const char *output_path) {
    struct stat input, output;
    int found =
        strcmp(input_path, "-") == 0 ? fstat(STDIN_FILENO, &input) : stat(input_path, &input);
    return found == 0 && strcmp(output_path, "-") != 0 && stat(output_path, &output) == 0 &&
           S_ISREG(input.st_mode) && input.st_dev == output.st_dev && input.st_ino == output.st_ino;
}

bool output_rewind(Output *output) {
    return output_flush(output) && (fseeko(output->file, 0, SEEK_SET) == 0 ||
                                    FAIL("cannot seek in %s: %s", output->name, strerror(errno)));
}

bool output_append_scratch(Output *output, Output *scratch) {
    char chunk[1 << 16];
    bool ok = output_rewind(scratch);
    for (size_t got; ok && (got = fread(chunk, 1, sizeof chunk, scratch->file));)
        ok = output_write(output, chunk, got);
    return ok && (!ferror(scratch->file) || FAIL("cannot read %s", scratch->name)) &&
           output_close(scratch);
}
