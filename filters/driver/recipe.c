#include "filters/driver/recipe.h"

#include "filters/driver/commands.h"
#include "filters/driver/plan.h"

static void add(Recipe *recipe, Stage stage) {
    recipe->at[recipe->count++] = stage;
}

static void add_start(Recipe *recipe, const Request *request, const char *work, Words observations,
                      Words options) {
    const char *start = request->is_local ? request->reference : in_folder(work, "start.orb"),
               *first = in_folder(work, "first.orb");
    Words search = command_start(request);
    words_join(&search, options);
    if (!request->is_local)
        add(recipe, (Stage){"a start", start,
                            .pipeline = {{reading(writing(search, start), observations)}}});
    Words average =
        WORDS("average-aligned", WHEN(request->is_quiet || !request->measures_size, "--quiet"),
              "--provisional", WHEN(request->measures_size, "--fit-radius"));
    if (makes_first_map(request))
        add(recipe,
            (Stage){"a first map", first,
                    .pipeline = {{reading(command_refine_first(request, start), observations),
                                  writing(average, first)}}});
}

Recipe stages_of_start(const Request *request, const char *work, Words observations,
                       const char *trials) {
    Recipe recipe = {0};
    add_start(&recipe, request, work, observations, WORDS(VALUED("--trials", trials)));
    return recipe;
}

const char *first_result_of_map(const Request *request, const char *work) {
    return in_folder(work, request->refines_ctf ? "ctf-map1.orb" : "signal.orb");
}

static Words averaging_for_ctf(const Request *request, const char *map) {
    return writing(
        WORDS("average-aligned", "--quiet", "--provisional", VALUED("--mask", request->mask)), map);
}

/* The first refinement gives a better map and better poses, and so a second one gains again. A
 * third does not. Gives the last map, and sets the copies. */
static const char *add_ctf_refinement(Recipe *recipe, const Request *request, const char *work,
                                      const char *reference, Words *copies) {
    const char *first = first_result_of_map(request, work),
               *second = in_folder(work, "ctf-map2.orb"),
               *once = in_folder(work, "ctf-copies1.orb"),
               *twice = in_folder(work, "ctf-copies2.orb");
    add(recipe, (Stage){"a map with the CTF as it is", first,
                        .pipeline = {{reading(command_refine_unlisted(request, reference), *copies),
                                      averaging_for_ctf(request, first)}}});
    add(recipe, (Stage){"the CTF of each particle", once,
                        .pipeline = {{reading(
                            writing(command_refine_ctf(request, first, false), once), *copies)}}});
    add(recipe, (Stage){"a map with that CTF", second,
                        .pipeline = {{reading(command_sum_again(request, first), WORDS(once)),
                                      averaging_for_ctf(request, second)}}});
    add(recipe,
        (Stage){"the CTF once more",
                twice,
                {{reading(writing(command_refine_ctf(request, second, true), twice), WORDS(once))}},
                once});
    *copies = WORDS(twice);
    return second;
}

static void add_map(Recipe *recipe, const Request *request, const char *work, const char *reference,
                    Words copies) {
    if (request->refines_ctf)
        reference = add_ctf_refinement(recipe, request, work, reference, &copies);
    Words refine = command_refine(request, work, reference);
    add(recipe, (Stage){"the map", in_folder(work, "signal.orb"),
                        .pipeline = {{reading(refine, copies), command_average(request, work)}}});
}

Recipe stages_of_map(const Request *request, const char *work, const char *reference,
                     Words copies) {
    Recipe recipe = {0};
    add_map(&recipe, request, work, reference, copies);
    return recipe;
}

Stage stage_of_sharpening(const Request *request, const char *work) {
    return (Stage){"the sharpened result", in_folder(work, "sharpened.orb"),
                   .pipeline = {{command_sharpen(request, work)}}};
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
    add_start(recipe, request, work, WORDS(copies), (Words){0});
    const Stage *last = &recipe->at[recipe->count - 1];
    add_map(recipe, request, work, last->result == copies ? request->reference : last->result,
            WORDS(copies));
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
    add_start(recipe, request, work, WORDS(micrographs), WORDS(WHEN(has_classes, "--provisional")));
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
    add_map(recipe, request, work, has_classes ? classes : first, WORDS(copies));
}

Recipe recipe_for(const Request *planned, const char *work) {
    Request own = *planned, *request = &own;
    Recipe recipe = {0};
    Words files = request->files;
    if (request->has_movies) {
        const char *table = in_folder(work, "movies.star");
        add(&recipe,
            (Stage){
                "the motion of each movie", table,
                .pipeline = {{reading(
                    writing(command_movies(request, in_folder(work, "aligned")), table), files)}}});
        files = WORDS(table);
    }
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
    if (request_sharpens(request))
        add(&recipe, stage_of_sharpening(request, work));
    return recipe;
}
