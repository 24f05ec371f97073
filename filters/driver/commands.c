#include "filters/driver/commands.h"

#include "common/core/base/text.h"

#include <string.h>

/* These show the size of a molecule. */
#define SIZING_PASSES "3"
/* In per cent. Where few rings leave a defocus this unsure, its error moves them little. */
#define CTF_TOLERANCE "2.5"

const char *in_folder(const char *work, const char *name) {
    return text_of("%s/%s", work, name);
}

Words writing(Words command, const char *path) {
    WORDS_ADD(&command, "-o", path);
    return command;
}

Words reading(Words command, Words files) {
    bool has_dash = false;
    for (int i = 0; i < files.count; i++)
        has_dash |= files.at[i][0] == '-' && files.at[i][1];
    WORDS_ADD(&command, WHEN(has_dash, "--"));
    words_join(&command, files);
    return command;
}

static Words plain(const Request *request, const char *filter) {
    return WORDS(filter, WHEN(request->is_quiet, "--quiet"));
}

static Words learning(const Request *request, const char *filter) {
    Words command = plain(request, filter);
    WORDS_ADD(&command, VALUED("--threads", request->threads), VALUED("--seed", request->seed));
    return command;
}

Words command_movies(const Request *request, const char *folder) {
    Words command = plain(request, "align-frames");
    words_join(&command, movie_options(request));
    WORDS_ADD(&command, VALUED("--pixel-size", request->pixel_size),
              VALUED("--voltage", request->voltage), VALUED("--threads", request->threads),
              WHEN(request->skips_bad, "--skip-bad"), "--folder", folder);
    return command;
}

Words command_estimate(const Request *request) {
    Words command = plain(request, "estimate-ctf");
    words_join(&command, optics_options(request));
    WORDS_ADD(&command, "--tolerance", CTF_TOLERANCE, WHEN(request->skips_bad, "--skip-bad"),
              VALUED("--threads", request->threads));
    words_join(&command, storage_options(request));
    return command;
}

Words command_import(const Request *request) {
    Words command = plain(request, "import-obs");
    words_join(&command, reading_options(request));
    return command;
}

Words command_whiten(const Request *request) {
    bool has_micrographs = maps_micrographs(request);
    Words command = plain(request, "whiten-obs");
    WORDS_ADD(&command, WHEN(request->equalises || has_micrographs, "--equalise"),
              WHEN(request->masks_dirt || has_micrographs, "--mask-dirt"),
              WHEN(request->keeps_dirt, "--keep-dirt"), VALUED("--threads", request->threads));
    return command;
}

const char *listed_poses(const Request *request, const char *work) {
    return in_folder(work, text_ends_with(request->poses, ".star") ? "poses.star" : "poses.csv");
}

static Words listing(const Request *request, const char *work, Words command) {
    if (request->poses)
        WORDS_ADD(&command, "--poses", listed_poses(request, work));
    if (request->report)
        WORDS_ADD(&command, "--csv", in_folder(work, "marks.csv"));
    return command;
}

Words command_align(const Request *request, const char *work) {
    Words command = learning(request, "accum-aligned");
    WORDS_ADD(&command, VALUED("--passes", request->passes), VALUED("--classes", request->classes),
              VALUED(request->mask ? "--reference" : "--candidate", request->reference),
              VALUED("--mask", request->mask));
    return listing(request, work, command);
}

/* The reference is NULL for a map from the table's poses alone. */
static Words refining(const Request *request, const char *passes, const char *reference) {
    Words command = learning(request, "accum-slices");
    WORDS_ADD(&command, VALUED("--passes", passes), VALUED("--reference", reference),
              VALUED("--mask", request->mask));
    if (request->is_local)
        WORDS_ADD(&command, "--local", VALUED("--symmetry", request->symmetry));
    return command;
}

Words command_refine_unlisted(const Request *request, const char *reference) {
    Words command = refining(request, request->passes, reference);
    WORDS_ADD(&command,
              VALUED("--classes", WHEN(request->mask || request->is_local, request->classes)));
    return command;
}

Words command_refine(const Request *request, const char *work, const char *reference) {
    Words command = command_refine_unlisted(request, reference);
    WORDS_ADD(&command, WHEN(request->refines_ctf && !request->is_local, "--local"), "--hand",
              request->hand ? request->hand : "auto",
              VALUED("--onto", WHEN(!request->mask, request->reference)));
    return listing(request, work, command);
}

Words command_refine_ctf(const Request *request, const char *map, bool is_local) {
    Words command = learning(request, "refine-ctf");
    WORDS_ADD(&command, WHEN(is_local, "--local"), "--reference", map);
    return command;
}

Words command_sum_again(const Request *request, const char *map) {
    Words command = learning(request, "accum-slices");
    WORDS_ADD(&command, "--fixed", "--local", "--reference", map, VALUED("--mask", request->mask));
    return command;
}

Words command_average(const Request *request, const char *work) {
    Words command = plain(request, "average-aligned");
    WORDS_ADD(&command, VALUED("--mask", request->mask), VALUED("--box", request->box));
    if (request->halves)
        WORDS_ADD(&command, "--halves", in_folder(work, "half"));
    return writing(command, in_folder(work, "signal.orb"));
}

Words command_start(const Request *request) {
    Words command = learning(request, "find-start");
    WORDS_ADD(&command, VALUED("--symmetry", request->symmetry),
              VALUED("--classes", WHEN(!request->mask, request->classes)),
              VALUED("--reference", request->reference),
              WHEN(request->reference, request->mask ? "--for-mask" : "--for-onto"));
    return command;
}

/* A map that picks must have settled, since each micrograph's envelope is measured against it. */
Words command_refine_first(const Request *request, const char *start) {
    Words command = refining(
        request, keeps_poses(request) ? "0" : WHEN(!maps_micrographs(request), SIZING_PASSES),
        start);
    WORDS_ADD(&command, VALUED("--classes", WHEN(request->is_local, request->classes)));
    return command;
}

const char *curves_in(const Request *request, const char *work) {
    return text_of("%s/fsc%s", work, strrchr(request->fsc, '.'));
}

Words command_sharpen(const Request *request, const char *work) {
    Words command = plain(request, "sharpen-map");
    WORDS_ADD(&command, VALUED("--mask", request->mask),
              WHEN(request->mask && flips_hand(request), "--flip-mask"));
    if (request->written_mask)
        WORDS_ADD(&command, "--write-mask", in_folder(work, "mask.mrc"));
    if (request->fsc)
        WORDS_ADD(&command, "--fsc", curves_in(request, work));
    if (request->local_resolution)
        WORDS_ADD(&command, "--local-resolution", in_folder(work, "local.mrc"));
    WORDS_ADD(&command, in_folder(work, "signal.orb"));
    return writing(command, in_folder(work, "sharpened.orb"));
}

Words command_pick(const Request *request, const char *map) {
    Words command = learning(request, "find-copies");
    WORDS_ADD(&command, "--unless-faint", "--reference", map);
    return command;
}
