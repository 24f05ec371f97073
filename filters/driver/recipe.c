#include "filters/driver/recipe.h"

#include "filters/driver/commands.h"
#include "filters/driver/plan.h"

static void add(Recipe *recipe, Stage stage) {
    recipe->at[recipe->count++] = stage;
}

Stage stage_of_start(const Request *request, const char *work, Words observations,
                     const char *trials) {
    const char *start = in_folder(work, "start.orb");
    Words command = command_start(request);
    WORDS_ADD(&command, VALUED("--trials", trials));
    return (Stage){"a start", start,
                   .pipeline = {{reading(writing(command, start), observations)}}};
}

Stage stage_of_first_map(const Request *request, const char *work, Words micrographs) {
    const char *first = in_folder(work, "first.orb");
    Words refine = command_refine_first(request, in_folder(work, "start.orb"));
    return (Stage){
        "a first map", first,
        .pipeline = {{reading(refine, micrographs),
                      writing(WORDS("average-aligned", "--quiet", "--provisional"), first)}}};
}

Stage stage_of_map(const Request *request, const char *work, const char *reference, Words copies) {
    return (Stage){"the map", in_folder(work, "signal.orb"),
                   .pipeline = {{reading(command_refine(request, work, reference), copies),
                                 command_average(request, work)}}};
}

Stage stage_of_sharpening(const Request *request, const char *work) {
    const char *sharpened = in_folder(work, "sharpened.orb");
    return (Stage){"the sharpened result", sharpened,
                   .pipeline = {{WORDS("sharpen-map", WHEN(request->is_quiet, "--quiet"),
                                       VALUED("--mask", request->mask),
                                       in_folder(work, "signal.orb"), "-o", sharpened)}}};
}

static Words whiten_with_sample(const Request *request, const char *work) {
    Words whiten = command_whiten(request);
    if (request->report)
        WORDS_ADD(&whiten, "--sample", in_folder(work, "sample.orb"));
    return whiten;
}

static void add_for_copies(Recipe *recipe, const Request *request, const char *work, Words files) {
    add(recipe,
        (Stage){"the average", in_folder(work, "signal.orb"),
                .pipeline = {{reading(command_import(request), files),
                              whiten_with_sample(request, work), command_align(request, work),
                              command_average(request, work)}}});
}

static void add_for_particles(Recipe *recipe, const Request *request, const char *work,
                              Words files) {
    const char *copies = in_folder(work, "copies.orb");
    add(recipe, (Stage){"the particles", copies,
                        .pipeline = {{reading(command_import(request), files),
                                      writing(whiten_with_sample(request, work), copies)}}});
    add(recipe, stage_of_start(request, work, WORDS(copies), NULL));
    add(recipe, stage_of_map(request, work, in_folder(work, "start.orb"), WORDS(copies)));
}

/* The first map rests on no picks. Copies that it places surely are then cut out, and others stay
 * in their micrographs. */
static void add_for_micrographs(Recipe *recipe, const Request *request, const char *work,
                                Words files) {
    const char *micrographs = in_folder(work, "micrographs.orb"),
               *first = in_folder(work, "first.orb"), *copies = in_folder(work, "copies.orb");
    Request coarse = plan_for_first_map(request);
    coarse.is_quiet = true;
    add(recipe, (Stage){"the micrographs", micrographs,
                        .pipeline = {{reading(command_import(&coarse), files),
                                      writing(command_whiten(&coarse), micrographs)}}});
    bool has_classes = number_in(request->classes) > 1 && !request->mask;
    add(recipe, stage_of_start(request, work, WORDS(micrographs), NULL));
    WORDS_ADD(&recipe->at[recipe->count - 1].pipeline.at[0], WHEN(has_classes, "--provisional"));
    add(recipe, stage_of_first_map(request, work, WORDS(micrographs)));
    recipe->at[recipe->count - 1].spent = micrographs;
    add(recipe, (Stage){"the copies", copies,
                        .pipeline = {{reading(command_import(request), files),
                                      whiten_with_sample(request, work),
                                      writing(command_pick(request, first), copies)}}});
    /* Only copies that have been cut out can be given to a class, and so confirm it. */
    const char *classes = in_folder(work, "classes.orb");
    if (has_classes)
        add(recipe, (Stage){"the classes", classes,
                            .pipeline = {{reading(writing(command_start(request), classes),
                                                  WORDS(copies))}}});
    add(recipe, stage_of_map(request, work, has_classes ? classes : first, WORDS(copies)));
}

Recipe recipe_for(const Request *planned, const char *work) {
    Request own = *planned, *request = &own;
    Recipe recipe = {0};
    Words files = request->files;
    if (request_estimates_ctf(request)) {
        const char *table = in_folder(work, "ctf.star");
        add(&recipe,
            (Stage){"the CTF of each micrograph", table,
                    .pipeline = {{reading(writing(command_estimate(request), table),
                                          own.micrographs ? WORDS(own.micrographs) : files)}}});
        if (own.micrographs)
            own.micrographs = table;
        else
            files = WORDS(table);
    }
    if (!request->projects)
        add_for_copies(&recipe, request, work, files);
    else if (!request_has_fields(request))
        add_for_particles(&recipe, request, work, files);
    else
        add_for_micrographs(&recipe, request, work, files);
    if (request->sharpened)
        add(&recipe, stage_of_sharpening(request, work));
    return recipe;
}
