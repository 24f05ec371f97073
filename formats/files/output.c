#include "formats/files/output.h"
#include "common/cli/exit.h"
#include "common/cli/paths.h"
#include "common/cli/provenance.h"
#include "common/cli/relay.h"
#include "common/cli/report.h"
#include "common/core/base/limits.h"
#include "common/core/base/stop.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* recover-signal may hold four files for each class. */
enum { SLOTS = 4 * MAX_CLASSES_2D + 8, POLL_MILLISECONDS = 200, LAST_WAITS = 3 };

static struct {
    volatile sig_atomic_t in_use;
    bool is_held, is_implied;
    char temporary[PATH_MAX], final[PATH_MAX];
} slots[SLOTS];

static bool is_holding;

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

static const char SCRATCH_NAME[] = "a temporary file in TMPDIR";

static bool write_failed(const Output *output) {
    if (output->file == stdout)
        relay_enable(false);
    if (errno != EPIPE)
        failure_note_write();
    const char *cause = strerror(errno), *folder = getenv("TMPDIR");
    bool is_temporary = output->name == SCRATCH_NAME ||
                        (folder && *folder && strncmp(output->name, folder, strlen(folder)) == 0);
    return FAIL("cannot write to %s: %s%s", output->name, cause,
                is_temporary && (errno == ENOSPC || errno == EDQUOT || errno == EFBIG)
                    ? "; temporary files need more room, so point TMPDIR, or the --work of "
                      "recover-signal, at a larger disk"
                    : "");
}

/* Only root may keep the owner, and only a member the group. */
static void keep_ownership(int descriptor, const char *path, const struct stat *old) {
    if (fchown(descriptor, old->st_uid, old->st_gid) != 0 &&
        fchown(descriptor, (uid_t)-1, old->st_gid) != 0 && errno == EPERM)
        warning("%s cannot keep its group", path);
}

static FILE *open_temporary(Output *output, const char *path, const struct stat *existing) {
    int slot = 0;
    while (slot < SLOTS - 1 && slots[slot].in_use)
        slot++;
    /* A symbolic link stays a link: its target is replaced. */
    char final[PATH_MAX];
    if (!path_follow(path, final))
        return NULL;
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
    slots[slot].is_implied = false;
    output->slot = slot;
    if (existing)
        keep_ownership(descriptor, path, existing);
    mode_t mask = umask(0);
    umask(mask);
    fchmod(descriptor, existing ? existing->st_mode & 0777 : 0666 & ~mask);
    return fdopen(descriptor, "wb");
}

bool output_open(Output *output, const char *path, OutputMode mode) {
    *output = (Output){.name = path, .slot = -1, .is_growing = mode == OUTPUT_GROWING};
    struct stat status;
    bool exists = stat(path, &status) == 0;
    if (strcmp(path, "-") == 0 || strcmp(path, "/dev/stdout") == 0) {
        output->file = stdout;
        output->name = "standard output";
    } else {
        output->is_durable = !path_is_descriptor(path) && (!exists || S_ISREG(status.st_mode));
        if (output->is_durable)
            output->file = open_temporary(output, path, exists ? &status : NULL);
        /* A growing file may be writable in a folder that is not. */
        if (!output->is_durable || (!output->file && output->is_growing && errno == EACCES))
            output->file = fopen(path, "wb");
    }
    if (!output->file)
        return write_failed(output);
    if (mode != OUTPUT_TEXT && isatty(fileno(output->file)))
        return FAIL("will not write binary data to a terminal; use a pipe or -o FILE");
    return true;
}

/* A filter that has been told to stop does not wait for a reader that takes nothing. */
static bool write_to_pipe(Output *output, const char *data, size_t size) {
    struct pollfd wanted = {.fd = fileno(output->file), .events = POLLOUT};
    for (size_t done = 0, step; done < size; done += step) {
        for (int waits = 0; poll(&wanted, 1, POLL_MILLISECONDS) <= 0;)
            if (stop_requested() && ++waits > LAST_WAITS) {
                errno = EINTR;
                return false;
            }
        step = size - done < PIPE_BUF ? size - done : PIPE_BUF;
        if (fwrite(data + done, 1, step, output->file) != step || fflush(output->file) != 0)
            return false;
    }
    return true;
}

bool output_write(Output *output, const void *data, size_t size) {
    bool may_stall = output->is_growing && lseek(fileno(output->file), 0, SEEK_CUR) < 0;
    return size == 0 ||
           (may_stall ? write_to_pipe(output, data, size)
                      : fwrite(data, 1, size, output->file) == size) ||
           write_failed(output);
}

bool output_flush(Output *output) {
    return (fflush(output->file) == 0 && !ferror(output->file)) || write_failed(output);
}

/* Some file systems have nothing to sync, and say so with EINVAL. */
static bool bring_to_disk(int descriptor) {
    return fsync(descriptor) == 0 || errno == EINVAL;
}

/* The content must be on the disk already, or a crash could leave an empty file in place of the old
 * one. */
static bool take_final_name(Output *output) {
    char *name = slots[output->slot].temporary;
    if (rename(name, slots[output->slot].final) != 0)
        return write_failed(output);
    slots[output->slot].in_use = false;
    output->slot = -1;
    int folder = open(dirname(name), O_RDONLY);
    bool ok = folder < 0 || bring_to_disk(folder) || write_failed(output);
    if (folder >= 0)
        close(folder);
    return ok;
}

bool output_reveal(Output *output) {
    return !output->is_growing || output->slot < 0 ||
           (output_flush(output) && (bring_to_disk(fileno(output->file)) || write_failed(output)) &&
            take_final_name(output));
}

bool output_close(Output *output) {
    if (!output_flush(output))
        return false;
    FILE *file = output->file;
    output->file = NULL;
    /* Closing a copy of stdout reports late errors and leaves it open for the next estimate. */
    if ((output->is_durable && !bring_to_disk(fileno(file))) ||
        (file == stdout ? close(dup(STDOUT_FILENO)) != 0 : fclose(file) != 0))
        return write_failed(output);
    if (output->slot >= 0 && is_holding)
        slots[output->slot].is_held = true;
    return output->slot < 0 || is_holding || take_final_name(output);
}

void outputs_hold(void) {
    is_holding = true;
}

void output_mark_implied(const Output *output) {
    if (output->slot >= 0)
        slots[output->slot].is_implied = true;
}

bool outputs_release(void) {
    is_holding = false;
    for (int slot = 0; slot < SLOTS; slot++)
        if (slots[slot].is_held && slots[slot].is_implied && provenance_holds(slots[slot].final) &&
            !files_are_equal(slots[slot].temporary, slots[slot].final))
            die_of_usage("the output %s would overwrite an input of this pipeline; choose another "
                         "name",
                         slots[slot].final);
    for (int slot = 0; slot < SLOTS; slot++) {
        if (slots[slot].is_held &&
            !take_final_name(&(Output){.name = slots[slot].final, .slot = slot}))
            return false;
        slots[slot].is_held = false;
    }
    return true;
}

bool output_open_scratch(Output *output) {
    const char *folder = getenv("TMPDIR");
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/orbitpipe-XXXXXX", folder && *folder ? folder : "/tmp");
    int descriptor = mkstemp(path);
    *output = (Output){.name = SCRATCH_NAME, .slot = -1};
    if (descriptor >= 0 && unlink(path) == 0)
        output->file = fdopen(descriptor, "w+b");
    return output->file || write_failed(output);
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

bool output_write_at(const Output *scratch, int64_t offset, const void *data, size_t size) {
    for (size_t done = 0; done < size;) {
        ssize_t count = pwrite(fileno(scratch->file), (const char *)data + done, size - done,
                               offset + (off_t)done);
        if (count < 0 && errno != EINTR)
            return write_failed(scratch);
        done += count < 0 ? 0 : (size_t)count;
    }
    return true;
}

bool output_read_at(const Output *scratch, int64_t offset, void *data, size_t size) {
    for (size_t done = 0; done < size;) {
        ssize_t count =
            pread(fileno(scratch->file), (char *)data + done, size - done, offset + (off_t)done);
        if (count == 0 || (count < 0 && errno != EINTR))
            return FAIL("cannot read %s: %s", scratch->name,
                        count ? strerror(errno) : "it is cut short");
        done += count < 0 ? 0 : (size_t)count;
    }
    return true;
}
