#include "filters/driver/plan.h"

#include "common/cli/exit.h"
#include "common/core/base/limits.h"
#include "filters/driver/commands.h"
#include "filters/shared/file_options.h"

#include <math.h>
#include <string.h>
#include <sys/stat.h>

/* In pixels: the most radius that a first map needs. */
enum { FIRST_MAP_RADIUS = 32 };
/* The movies that are summed to guess the size from. */
enum { SUMMED_MOVIES = 4 };

bool plan_reads_twice(const Request *request) {
    return request->work || request->measures_size || request->has_movies ||
           request_estimates_ctf(request) ||
           (request->projects && (request_has_fields(request) || request->diameter));
}

static bool needs_angstroms(const Request *request) {
    return request->fsc || request->local_resolution;
}

static Ending hear(Words command, Words files) {
    return pipeline_try(&(Pipeline){{reading(command, files)}},
                        (Listening){.is_muted = true, .keeps_output = true});
}

static Ending describe_by_import(const Request *request, Words files, bool guesses) {
    Words command = WORDS("import-obs", guesses ? "--guess-radius" : "--describe");
    words_join(&command, reading_options(request));
    return hear(command, files);
}

/* A bad movie is the affair of the stage that reads it, if another can be described. */
static Ending describe_movies(const Request *request, Words files, bool guesses, const char *work) {
    if (!guesses)
        return hear(WORDS("align-frames", "--describe", VALUED("--pixel-size", request->pixel_size),
                          VALUED("--group", request->group)),
                    files);
    if (!work)
        die_of_usage("--explain needs --radius or --diameter for movies");
    const char *table = in_folder(work, "sized.star");
    Request lenient = *request;
    lenient.skips_bad = true;
    files.count = files.count < SUMMED_MOVIES ? files.count : SUMMED_MOVIES;
    Ending summed = hear(writing(command_movies(&lenient, in_folder(work, "sized")), table), files);
    return summed.status ? summed : describe_by_import(request, WORDS(table), true);
}

Ending describe_files(const Request *request, Words files, const char *work) {
    const char *path = files.at[0];
    struct stat status;
    bool is_file = strcmp(path, "-") != 0 && stat(path, &status) == 0 && S_ISREG(status.st_mode),
         guesses = !request->radius && !request->diameter;
    if (request->has_movies && (is_file || !request->radius))
        return describe_movies(request, files, guesses, work);
    if (!guesses && !(request->projects ? is_file || request->diameter
                                        : is_file && (request_estimates_ctf(request) ||
                                                      needs_angstroms(request))))
        return (Ending){0};
    /* The first files of picks may be empty, and their names are read together. */
    return describe_by_import(request, is_file ? files : WORDS(path), guesses);
}

const char *value_of(const char *description, const char *key) {
    const char *start = text_of("\n%s ", key), *line = strstr(text_of("\n%s", description), start);
    line = line ? line + strlen(start) : NULL;
    return line ? text_of("%.*s", (int)strcspn(line, "\n"), line) : NULL;
}

static bool says(const char *description, const char *key, const char *value) {
    const char *own = value_of(description, key);
    return own && strcmp(own, value) == 0;
}

/* Rounding must not bin a radius that just fits. */
static int bin_within(double radius, int most) {
    return (int)ceil(radius / most - 1e-9);
}

static void bin_further(Request *request, int factor) {
    request->radius = text_of_number(number_in(request->radius) / factor);
    request->bin = text_of_number(number_in(request->bin) * factor);
}

static void name_contradiction(Request *request, const char *description, const char *option,
                               const char *given, const char *key) {
    const char *listed = value_of(description, key);
    if (!given || !listed || !option_contradicts(number_in(given), number_in(listed)))
        return;
    const char *text = text_of("%s %s is not used, since the table's CTF rests on its own %s",
                               option, given, listed);
    warning("%s", text);
    request->doubt = request->doubt ? text_of("%s; %s", request->doubt, text) : text;
}

static void tell_size(const Request *request, const char *description) {
    double diameter =
        2 * number_in(request->radius) * number_in(value_of(description, "pixel_size"));
    note("the size is measured on the first items: the copies need a radius of about %s pixels%s",
         request->radius, diameter > 0 ? text_of(" (a diameter of %.0f angstroms)", diameter) : "");
}

void plan_by(Request *request, const char *description) {
    bool may_bin = !request->radius && !request->bin, has_ctf = says(description, "ctf", "yes");
    if (says(description, "model", "mtd"))
        request->model = "mtd";
    if (request->has_movies && says(description, "pixel_size", "0"))
        die_of_usage("the movies do not give their pixel size; add --pixel-size");
    if (request->has_movies && request->diameter) {
        request->radius =
            text_of_number(number_in(request->diameter) / 2 / number_in(request->bin) /
                           number_in(value_of(description, "pixel_size")));
        request->diameter = NULL;
    }
    if (value_of(description, "radius")) {
        request->radius = value_of(description, "radius");
        request->diameter = NULL;
    }
    if (request->measures_size)
        tell_size(request, description);
    if (request->is_local && request_has_fields(request))
        die_of_usage(
            "--local needs a table of particles or picks with their poses, not micrographs");
    if (request_estimates_ctf(request) && has_ctf) {
        note("the table brings a CTF, so none is estimated");
        name_contradiction(request, description, "--voltage", request->voltage, "voltage");
        name_contradiction(request, description, "--cs", request->cs, "cs");
        name_contradiction(request, description, "--amplitude-contrast",
                           request->amplitude_contrast, "amplitude_contrast");
        request->voltage = request->cs = request->amplitude_contrast = NULL;
    }
    bool has_micrographs = request_has_fields(request) || request->micrographs;
    request->has_listed_optics =
        request->projects && !has_ctf && value_of(description, "voltage") &&
        (request_has_fields(request) || (request->micrographs && request->files.count));
    if (request_estimates_ctf(request) && !has_micrographs)
        die_of_usage("a CTF is estimated only for micrographs; add --model mtd");
    if ((request_estimates_ctf(request) || needs_angstroms(request)) &&
        says(description, "pixel_size", "0"))
        die_of_usage("the file does not give its pixel size; add --pixel-size");
    if (!request->projects)
        return;
    if (request_has_fields(request) && !has_ctf && !request_estimates_ctf(request))
        die_of_usage("a map from micrographs needs their CTF; give --voltage and --cs, or a table "
                     "that has it");
    if (request->refines_ctf && says(description, "ctf", "no") && !request_estimates_ctf(request))
        die_of_usage("--refine-ctf needs particles that bring a CTF");
    int factor = bin_within(number_in(request->radius), MAX_PROJECTED_RADIUS);
    if (factor > 1 && !may_bin)
        die_of_usage(
            "a radius of %s pixels is beyond the limit of %d for a map; give a larger --bin",
            request->radius, MAX_PROJECTED_RADIUS);
    if (factor > 1) {
        bin_further(request, factor);
        note("the pixels are binned by %d, to keep the radius within %d", factor,
             MAX_PROJECTED_RADIUS);
    }
}

Request plan_for_first_map(const Request *request) {
    Request coarse = *request;
    bool may_bin = 2 * number_in(request->bin) <= MAX_BIN;
    bin_further(&coarse, may_bin ? bin_within(number_in(request->radius), FIRST_MAP_RADIUS) : 1);
    return coarse;
}
