#include "filters/shared/symmetry_search.h"

#include "common/core/base/text.h"
#include "common/likelihood/optimise/class_starts.h"
#include "common/likelihood/optimise/group_choice.h"
#include "common/likelihood/optimise/refinement.h"
#include "filters/shared/alignment.h"
#include "filters/shared/learning.h"
#include "filters/shared/picking.h"

enum { RUNNERS_UP = 6 };
/* Rounds of refinement before a map picks. */
enum { PICKING_ROUNDS = 1 };

static void tell_choice(const GroupChoice *choice) {
    char others[MESSAGE_SIZE] = "", supported[MESSAGE_SIZE] = "";
    for (int i = 1; i < choice->count; i++) {
        const GroupVerdict *own = &choice->at[i];
        if (i <= RUNNERS_UP)
            text_append(others, sizeof others, "%s%s %+.2f +- %.2f", i > 1 ? ", " : "", own->name,
                        own->lead.mean, own->lead.error);
        if (own->is_supported)
            text_append(supported, sizeof supported, " %s", own->name);
    }
    note("the symmetry is %s. The runners-up lead it by so many nats for each unseen particle: %s",
         choice->at->name, others);
    if (choice->is_ambiguous)
        warning("the data do not settle the symmetry, so only %s is imposed; they also allow%s",
                choice->at->name, supported);
}

static void learn_from(Learning *learning, const SymmetrySearch *search, const Setup *setup,
                       Replay *replay) {
    learning_open(learning, setup, search->kernels, search->seed, search->threads);
    learning->loop.is_rough = true;
    learning_fill(learning, source_of_replay(replay), 1, widest_grid(&learning->lattice));
    require(has_enough_for_start(&learning->loop));
}

/* False if the copies are too faint to pick. */
static bool cut_copies(Loop *loop, Replay *replay, const char *path) {
    Pool pool = {0};
    static Start start;
    static Refinement refinement;
    refinement.loop = loop;
    require(
        race_starts(&(RaceOptions){loop, loop, .most_trials = 1, .goes_on = true}, &pool, &start) &&
        start_has_signal(&start) && refinement_start_from_halves(&refinement, &start.average) &&
        refinement_run(&refinement, PICKING_ROUNDS) && replay_rewind(replay));
    bool are_bright = !has_faint_copies(&refinement.model);
    if (are_bright) {
        CutWriter cuts;
        cut_writer_open(&cuts, &(Command){.output = path, .history = "find-start"},
                        replay->source->header, loop->lattice->setup, NULL);
        pick_micrographs(&replay->kept, &refinement.model, loop->seed, loop->threads, &cuts, false);
        cut_writer_close(&cuts);
    }
    model_free(&refinement.model);
    pool_free(&pool);
    return are_bright;
}

static void choose_on_cuts(const SymmetrySearch *search, const char *path, GroupChoice *choice) {
    Reader reader;
    Replay replay;
    Learning learning;
    require(reader_open(&reader, &path, 1, NULL) &&
            replay_open(&replay, &reader, (Budget){.pixels = INFINITY}));
    Setup setup = setup_for_alignment(&reader, 0, 0, &(Setup){0}, "C1");
    learn_from(&learning, search, &setup, &replay);
    require(choose_group(&learning.loop, search->reference, choice));
    learning_close(&learning);
    replay_close(&replay);
    reader_close(&reader);
}

/* In a micrograph, a map with no symmetry also gains by fitting the neighbours. So bright copies
 * are cut out first, with their neighbours subtracted. */
void search_symmetry(const SymmetrySearch *search, Replay *replay, Symmetry *symmetry) {
    Setup setup = *search->setup;
    setup.classes = 0;
    Learning learning;
    GroupChoice choice;
    Output scratch;
    char path[32];
    require(output_open_scratch(&scratch));
    snprintf(path, sizeof path, "/dev/fd/%d", fileno(scratch.file));
    learn_from(&learning, search, &setup, replay);
    if (setup.model == MODEL_MTD && cut_copies(&learning.loop, replay, path))
        choose_on_cuts(search, path, &choice);
    else
        require(choose_group(&learning.loop, search->reference, &choice));
    learning_close(&learning);
    require(output_close(&scratch) && symmetry_make(symmetry, choice.at->name));
    tell_choice(&choice);
}
