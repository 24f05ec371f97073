#include "filters/driver/going_on.h"

#include "common/cli/exit.h"
#include "common/core/base/text.h"
#include "common/data/doubt.h"
#include "common/data/framing.h"
#include "filters/driver/commands.h"
#include "formats/stream/averages.h"

#include <string.h>

/* In pixels. The last shells of a box are only partly measured, so a map that would go on seldom
 * reaches 2. */
#define PIXEL_LIMIT 2.25

static bool is_at_limit(const Setup *setup, const Average *averages) {
    bool is_one = false;
    for (const Average *own = averages; own < averages + class_count(setup); own++)
        is_one |= doubt_of(setup, own) == SOUND && average_resolution(own) < PIXEL_LIMIT;
    return is_one;
}

/* The table of poses names the particles or their micrographs, and brings their CTF. */
static Words from_poses(Request *request) {
    request->equalises |= maps_micrographs(request);
    request->model = request->micrographs = request->coordinates = NULL;
    request->files = WORDS(request->poses);
    return WORDS("--local");
}

static Words from_same_files(const Request *request) {
    Words options = optics_options(request);
    WORDS_ADD(&options, WHEN(request->has_movies, "--movies"));
    words_join(&options, movie_options(request));
    return options;
}

static Words unbinned_command(Request request, const Setup *made, int bin) {
    const char *dot = strrchr(request.output, '.');
    bool has_poses = request.poses && text_ends_with(request.poses, ".star") &&
                     (request.work || !request.has_movies),
         can_be_reference = dot && !text_ends_with(dot, ".png") && !text_ends_with(dot, ".npy") &&
                            !made->classes && !framing_is_turned(&made->framing);
    request.radius = text_of_number(made->radius * number_in(request.bin) / bin);
    request.bin = WHEN(bin > 1, text_of("%d", bin));
    request.dim = NULL;
    Words command = WORDS("recover-signal", "--project");
    words_join(&command, has_poses ? from_poses(&request) : from_same_files(&request));
    words_join(&command, reading_options(&request));
    WORDS_ADD(&command,
              VALUED("--symmetry", WHEN(strcmp(made->symmetry, "C1") != 0, made->symmetry)),
              VALUED("--classes", request.classes), WHEN(request.equalises, "--equalise"),
              WHEN(request.masks_dirt, "--mask-dirt"), WHEN(request.keeps_dirt, "--keep-dirt"),
              WHEN(request.refines_ctf, "--refine-ctf"),
              VALUED("--reference", can_be_reference ? request.output : request.reference),
              VALUED("--mask", WHEN(!flips_hand(&request), request.mask)));
    return reading(writing(command, dot ? text_of("%.*s_unbinned%s", (int)(dot - request.output),
                                                  request.output, dot)
                                        : "unbinned.mrc"),
                   request.files);
}

void suggest_unbinned_run(const Request *request, const char *work) {
    if (!request->projects || request->is_quiet || number_in(request->bin) < 2)
        return;
    const char *path = in_folder(work, "signal.orb");
    Reader reader;
    require(reader_open(&reader, &path, 1, NULL));
    const Setup *made = &reader.header.setup;
    const Average *averages = read_averages(&reader, &reader.pool);
    require(averages);
    int bin = (int)ceil(made->radius * number_in(request->bin) / MAX_PROJECTED_RADIUS);
    if (bin < number_in(request->bin) && is_at_limit(made, averages)) {
        note("the map has reached the limit of its binned pixels; this command goes on %s:",
             bin > 1 ? "with finer ones" : "unbinned");
        words_print(stderr, unbinned_command(*request, made, bin));
    }
    reader_close(&reader);
}
