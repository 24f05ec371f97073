#include "filters/driver/outputs.h"

#include "common/cli/exit.h"
#include "common/cli/paths.h"
#include "common/cli/provenance.h"
#include "common/core/base/text.h"
#include "filters/driver/commands.h"
#include "filters/shared/deposition.h"
#include "formats/reports/export.h"

#include <libgen.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static bool is_dash(const char *path) {
    return strcmp(path, "-") == 0;
}

static void add_copy(WantedFiles *wanted, const char *path, const char *source) {
    wanted->at[wanted->count++] = (Wanted){path, source, .is_exported = false};
}

static void add_stream(WantedFiles *wanted, const char *path, const char *stream, int number) {
    wanted->at[wanted->count++] =
        (Wanted){path, stream, !is_dash(path) && !text_ends_with(path, ".orb"), number};
}

static const char *numbered(const char *path, int number) {
    static Pool names;
    return numbered_path(&names, path, number);
}

static void add_copies(WantedFiles *wanted, const char *path, const char *source, int classes) {
    for (int number = 1; number <= classes; number++)
        add_copy(wanted, classes > 1 ? numbered(path, number) : path,
                 classes > 1 ? numbered(source, number) : source);
}

/* Standard output gets one stream of all the classes. */
static void add_classes(WantedFiles *wanted, const Request *request, const char *path,
                        const char *stream) {
    int classes = request->classes && strchr(path, '.') ? (int)number_in(request->classes) : 0;
    for (int number = 1; number <= classes; number++)
        add_stream(wanted, numbered(path, number), stream, number);
    if (classes <= 1)
        add_stream(wanted, path, stream, 0);
}

void list_wanted(const Request *request, const char *work, WantedFiles *wanted) {
    wanted->count = 0;
    if (request->poses)
        add_copy(wanted, request->poses, listed_poses(request, work));
    int classes = (int)number_in(request->classes);
    for (int half = 1; half <= 2 && request->halves; half++)
        add_copies(wanted, text_of("%s%d.mrc", request->halves, half),
                   text_of("%s/half%d.mrc", work, half), classes);
    if (request->written_mask)
        add_copy(wanted, request->written_mask, in_folder(work, "mask.mrc"));
    if (request->fsc)
        add_copies(wanted, request->fsc, curves_in(request, work), classes);
    if (request->local_resolution)
        add_copies(wanted, request->local_resolution, in_folder(work, "local.mrc"), classes);
    if (request->sharpened)
        add_classes(wanted, request, request->sharpened, in_folder(work, "sharpened.orb"));
    if (request->stack)
        add_stream(wanted, request->stack, in_folder(work, "signal.orb"), 0);
    add_classes(wanted, request, request->output, in_folder(work, "signal.orb"));
}

static void check_format(const char *option, const char *path, const char *usual) {
    static const char *const ENDINGS[] = {".orb", ".mrc", ".mrcs", ".map", ".npy", ".png"};
    bool is_known = !path;
    for (size_t i = 0; i < sizeof ENDINGS / sizeof *ENDINGS && !is_known; i++)
        is_known = text_ends_with(path, ENDINGS[i]);
    if (!is_known)
        die_of_usage("give %s a name that ends in %s, .npy, .png or .orb", option, usual);
}

static const char *parent_of(const char *path) {
    char target[PATH_MAX];
    return text_of("%s", path_follow(path, target) ? dirname(target) : "");
}

static const char *variable_of_output(int number) {
    return text_of("ORBITPIPE_OUTPUT%d", number);
}

/* The filters then refuse a table that names this file. */
static void protect(const char *path) {
    static int number = 1;
    while (getenv(variable_of_output(number)))
        number++;
    setenv(variable_of_output(number), path, true);
}

static void check_place(const Request *request, const char *path) {
    struct stat status;
    bool exists = !is_dash(path) && stat(path, &status) == 0;
    if (exists && S_ISDIR(status.st_mode))
        die("cannot write to %s, which is a folder", path);
    if (exists && S_ISREG(status.st_mode) && !path_is_descriptor(path))
        protect(path);
    if (!request->explains && !is_dash(path) && access(exists ? path : parent_of(path), W_OK) != 0)
        die("cannot write to %s", path);
}

/* The whole path that a file has, or will have once its folders are made. */
static const char *whole_path(const char *path) {
    char whole[PATH_MAX];
    const char *rest = "";
    for (; !realpath(path, whole); path = parent_of(path)) {
        if (!*path || strcmp(path, ".") == 0)
            return path;
        rest = text_of("/%s%s", basename((char *)text_of("%s", path)), rest);
    }
    return text_of("%s%s", strcmp(whole, "/") == 0 ? "" : whole, rest);
}

static void check_outside(const char *folder, Words paths) {
    const char *outer = text_of("%s/", whole_path(folder));
    for (int i = 0; i < paths.count; i++)
        if (!is_dash(paths.at[i]) && strncmp(whole_path(paths.at[i]), outer, strlen(outer)) == 0)
            die_of_usage("%s lies in the folder of --work, whose files are replaced", paths.at[i]);
}

/* An input that is not there yet may be by the time that the output is written. */
static void check_input(const char *path, Words outputs) {
    claim_input(path, NULL);
    for (int i = 0; i < outputs.count && !is_dash(path) && access(path, F_OK) != 0; i++)
        if (strcmp(whole_path(path), whole_path(outputs.at[i])) == 0)
            die_of_usage("the output %s would overwrite the input %s", outputs.at[i], path);
}

static Words output_paths(const Request *request) {
    static WantedFiles wanted;
    list_wanted(request, PRINTED_WORK, &wanted);
    Words paths = WORDS(request->report);
    for (int i = 0; i < wanted.count; i++)
        WORDS_ADD(&paths, wanted.at[i].path);
    return paths;
}

bool outputs_can_be_replaced(const Request *request) {
    Words paths = output_paths(request);
    struct stat status;
    for (int i = 0; i < paths.count; i++)
        if (path_is_descriptor(paths.at[i]) ||
            (stat(paths.at[i], &status) == 0 && !S_ISREG(status.st_mode)))
            return false;
    return true;
}

static void check_followed(const Request *request, Words outputs) {
    const char *folder = whole_path(request->follow);
    for (int i = 0; i < outputs.count; i++)
        if (!is_dash(outputs.at[i]) && strcmp(whole_path(parent_of(outputs.at[i])), folder) == 0)
            die_of_usage(
                "the output %s lies in the folder of --follow, and would be taken for data",
                outputs.at[i]);
    if (request->work && strcmp(whole_path(request->work), folder) == 0)
        die_of_usage("--work and --follow need different folders");
}

void check_outputs(const Request *request) {
    if (is_dash(request->output) && !request->explains && isatty(STDOUT_FILENO))
        die_of_usage("will not write binary data to a terminal; use a pipe or -o FILE");
    check_format("-o", WHEN(!is_dash(request->output), request->output), ".mrc");
    check_format("--stack", request->stack, ".mrcs");
    check_format("--sharpened", request->sharpened, ".mrc");
    deposition_check_names(request->fsc, request->local_resolution);

    Words outputs = output_paths(request), inputs = given_files(request);
    WORDS_ADD(&inputs, request->files_from);
    words_join(&inputs, request->files);
    for (int i = 0; i < outputs.count; i++)
        claim_output(outputs.at[i]);
    for (int i = 0; i < inputs.count; i++)
        check_input(inputs.at[i], outputs);
    if (request->follow)
        check_followed(request, outputs);
    if (request->work) {
        check_outside(request->work, inputs);
        check_outside(request->work, outputs);
    }
    for (int i = 0; i < outputs.count; i++)
        check_place(request, outputs.at[i]);
}

void check_copied_pipe(const char *copy) {
    const char *path;
    for (int number = 1; (path = getenv(variable_of_output(number))); number++)
        if (files_are_equal(path, copy))
            die_of_usage("the output %s would overwrite the input, which comes from it by a pipe",
                         path);
}
