#include "filters/driver/disk.h"

#include "common/cli/exit.h"
#include "common/core/base/limits.h"
#include "filters/driver/commands.h"
#include "filters/driver/folder.h"
#include "filters/driver/plan.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/statvfs.h>

enum { MEASURED_FILES = 8 };
/* In copies of the observations as float32. Learning keeps their spectra beside them, and the cuts
 * of crowded micrographs overlap. */
#define WITH_SPECTRA 2.0
#define WITH_CUTS 4.0
/* Each of the two refinements of the CTF writes the copies again. */
#define WITH_REFINED_COPIES 2.0

static double bytes_of(const char *path) {
    struct stat status;
    return strcmp(path, "-") != 0 && stat(path, &status) == 0 && S_ISREG(status.st_mode)
               ? (double)status.st_size
               : 0;
}

/* A file that cannot be read is the affair of the stage that reads it. */
static double count_pixels(const Request *request, Words files) {
    Words sample = {0}, measure = command_import(request);
    double all_bytes = 0, sampled_bytes = 0;
    for (int i = 0; i < files.count; i++) {
        double bytes = bytes_of(files.at[i]);
        all_bytes += bytes;
        if (bytes > 0 && (int64_t)i * MEASURED_FILES >= (int64_t)sample.count * files.count) {
            WORDS_ADD(&sample, files.at[i]);
            sampled_bytes += bytes;
        }
    }
    if (!sample.count)
        return 0;
    WORDS_ADD(&measure, "--measure");
    Ending measured = pipeline_try(&(Pipeline){{reading(measure, sample)}},
                                   (Listening){.is_muted = true, .keeps_output = true});
    return strtod(measured.output + strcspn(measured.output, " "), NULL) * all_bytes /
           sampled_bytes;
}

static double bytes_for(const Request *request, double pixels, bool keeps_all) {
    if (request->projects)
        return sizeof(float) * pixels * (request_has_fields(request) ? WITH_CUTS : WITH_SPECTRA) *
               (request->refines_ctf ? WITH_REFINED_COPIES : 1);
    double learnt = number_in(request->passes) > 1 ? pixels : fmin(pixels, LEARNING_PIXELS);
    return sizeof(float) * (WITH_SPECTRA * learnt + (keeps_all ? pixels : 0));
}

double disk_needed(const Request *request, Words files, bool keeps_all) {
    if (!request->radius && !request->diameter)
        return 0;
    if (!request->has_movies || !files.count)
        return bytes_for(request, count_pixels(request, files), keeps_all);
    Ending described = describe_files(request, files, NULL);
    double bin = number_in(request->bin),
           pixels =
               described.status ? 0 : files.count * number_in(value_of(described.output, "pixels"));
    return sizeof(float) * pixels + bytes_for(request, pixels / bin / bin, keeps_all);
}

const char *text_of_bytes(double bytes) {
    return bytes < 0x1p30 ? text_of("%.0f MiB", ceil(bytes / 0x1p20))
                          : text_of("%.1f GiB", bytes / 0x1p30);
}

/* Some network file systems give no size at all. */
void require_room(const char *work, double bytes) {
    struct statvfs disk;
    if (statvfs(work, &disk) != 0 || disk.f_blocks == 0)
        return;
    double room = (double)disk.f_bavail * (double)disk.f_frsize;
    if (room < bytes)
        die("the run needs about %s of temporary disk, but %s has only %s; point TMPDIR, or "
            "--work, at a larger disk",
            text_of_bytes(bytes), work, text_of_bytes(room));
}
