#include "filters/shared/ctf_refinement.h"

#include "common/cli/progress.h"
#include "common/likelihood/model/bounds.h"
#include "common/likelihood/optimise/queue.h"
#include "common/likelihood/optimise/summation.h"
#include "filters/shared/stage.h"

#include <omp.h>

/* So many particles fix the width of the prior, and the optics of a group, well enough. */
enum { PRIOR_COPIES = 3000, GROUP_COPIES = 20000 };

/* NULL if there is no room for another. */
static GroupFit *group_of(CtfRefinement *run, const Patches *patch) {
    int index = 0, number = patch->facts->optics_group;
    while (index < run->group_count && run->numbers[index] != number)
        index++;
    if (index == MOST_FITTED_GROUPS)
        return NULL;
    run->numbers[index] = number;
    run->group_count = max_int(run->group_count, index + 1);
    return &run->groups[index];
}

static bool take_copy(void *context, const Patches *patch, const Copy *copies, int count) {
    CtfRefinement *run = context;
    GroupFit *group = group_of(run, patch);
    const Ctf *ctf = &patch->facts->ctf;
    run->step = defocus_step(run->pairings, ctf);
    Pairing *pairing = run->pairings;
    if (count && copies->class_index != JUNK && group && group->copies < GROUP_COPIES &&
        pairing_take(pairing, patch, ctf, copies, other_half(copies->half))) {
        const Model *model = pairing->model;
        imprint_add(&run->imprint, pairing,
                    &model->maps[model_reference(model, copies->class_index, copies->half)]);
        if (!group_fit_add(group, &run->pool, pairing, ctf, copies->half))
            return false;
    }
    return output_write(&run->copies, copies, sizeof *copies);
}

void refine_groups(CtfRefinement *run) {
    Refinement *refinement = run->refinement;
    const Setup *setup = refinement->loop->lattice->setup;
    require(output_open_scratch(&run->copies) &&
            (run->pairings = POOL_NEW(&run->pool, Pairing, refinement->loop->threads)));
    for (int thread = 0; thread < refinement->loop->threads; thread++)
        require(pairing_init(&run->pairings[thread], &refinement->model));
    Pool pool = {0};
    Summation *summation = summation_new(refinement, false);
    AlignedSums *sums = aligned_sums_new(&pool, setup);
    require(summation && sums && summation_aim(summation, sums, take_copy, run));
    int64_t done = 0;
    for (Patches patches; has_item(replay_all(run->replay, &patches));)
        for (int64_t i = 0; i < patches.span.count; i++) {
            Patches patch = patches_slice(&patches, i, 1);
            require(patches_fit_radius(setup, &patch) &&
                    summation_add(summation, &patch, false, true));
            progress_show(++done, run->replay->source->header.expected, "particles");
        }
    require(summation_close(summation));
    summation_delete(summation);
    pool_free(&pool);
    group_fits_solve(run->groups, run->group_count, run->pairings);
}

/* Particles that wait for the threads, with their copies and then their curves. */
typedef struct {
    Queue queue;
    Copy copies[MOST_QUEUED];
    DefocusCurve curves[MOST_QUEUED];
    bool has_curve[MOST_QUEUED];
} Load;

/* Gives the last of them the optics of its group. */
static void load_patch(CtfRefinement *run, Load *load, const Patches *patch) {
    Copy *copy = &load->copies[load->queue.count];
    if (fread(copy, sizeof *copy, 1, run->copies.file) != 1)
        die("cannot read the poses back");
    require(queue_add(&load->queue, patch));
    const GroupFit *group = group_of(run, patch);
    if (group)
        group_fit_apply(group, &load->queue.at[load->queue.count - 1].kept.facts.ctf, &copy->pose);
}

static void measure_load(const CtfRefinement *run, Load *load) {
#pragma omp parallel for schedule(dynamic) num_threads(run->refinement->loop->threads)
    for (int i = 0; i < load->queue.count; i++) {
        Pairing *pairing = &run->pairings[omp_get_thread_num()];
        const Queued *own = &load->queue.at[i];
        load->has_curve[i] = load->copies[i].class_index != JUNK &&
                             pairing_take(pairing, &own->patch, &own->kept.facts.ctf,
                                          &load->copies[i], load->copies[i].half);
        if (!load->has_curve[i])
            continue;
        imprint_remove(&run->imprint, pairing);
        load->curves[i] = defocus_curve(pairing, &own->kept.facts.ctf);
    }
}

/* The visitor says whether it wants more. */
static void visit_loads(CtfRefinement *run, bool (*visit)(CtfRefinement *, Load *, void *),
                        void *context) {
    static Load load;
    require(replay_rewind(run->replay) && output_rewind(&run->copies));
    bool goes_on = true;
    for (Patches patches; goes_on && has_item(replay_kept(run->replay, &patches));)
        for (int64_t i = 0; i < patches.span.count && goes_on; i++) {
            Patches patch = patches_slice(&patches, i, 1);
            load_patch(run, &load, &patch);
            if (queue_is_full(&load.queue, run->refinement->loop->threads)) {
                goes_on = visit(run, &load, context);
                queue_empty(&load.queue);
            }
        }
    if (goes_on)
        visit(run, &load, context);
    queue_free(&load.queue);
}

typedef struct {
    DefocusCurve at[PRIOR_COPIES];
    int count;
} Curves;

static bool keep_curves(CtfRefinement *run, Load *load, void *context) {
    Curves *curves = context;
    measure_load(run, load);
    for (int i = 0; i < load->queue.count && curves->count < PRIOR_COPIES; i++)
        if (load->has_curve[i])
            curves->at[curves->count++] = load->curves[i];
    return curves->count < PRIOR_COPIES;
}

void learn_defocus_prior(CtfRefinement *run) {
    static Curves curves;
    visit_loads(run, keep_curves, &curves);
    run->prior = defocus_prior(curves.at, curves.count);
}

static bool write_load(CtfRefinement *run, Load *load, void *writer) {
    if (run->prior.deviation > 0)
        measure_load(run, load);
    for (int i = 0; i < load->queue.count; i++) {
        Facts *facts = &load->queue.at[i].kept.facts;
        const Copy *copy = &load->copies[i];
        double change = run->prior.deviation > 0 && load->has_curve[i]
                            ? defocus_step(run->pairings, &facts->ctf) *
                                  defocus_change(&load->curves[i], run->prior)
                            : 0;
        facts->ctf.defocus_u += change;
        facts->ctf.defocus_v += change;
        facts->has_pose = facts->has_class = copy->class_index != JUNK;
        facts->pose = copy->pose;
        facts->class_number = class_number(copy->class_index);
        require(write_patches(writer, &load->queue.at[i].patch));
    }
    return true;
}

void write_refined(CtfRefinement *run, Writer *writer) {
    visit_loads(run, write_load, writer);
}

void ctf_refinement_free(CtfRefinement *run) {
    for (int thread = 0; thread < run->refinement->loop->threads; thread++)
        pairing_free(&run->pairings[thread]);
    fclose(run->copies.file);
    pool_free(&run->pool);
}
