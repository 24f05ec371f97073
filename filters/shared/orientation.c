#include "filters/shared/orientation.h"

#include "common/cli/exit.h"
#include "common/compare/overlay.h"
#include "common/core/base/text.h"
#include "common/data/framing.h"
#include "filters/shared/hand_choice.h"

/* A reference shows its hand if one of the map's correlates with it better by this much. */
#define CLEAR_HAND 0.05

typedef struct {
    Grid maps[MAX_CLASSES_3D];
    double evidence[MAX_CLASSES_3D];
    int largest, surest;
} Classes;

static void weigh_classes(Refinement *refinement, const Setup *setup, bool weighs_hand, Pool *pool,
                          Classes *classes) {
    const Model *model = &refinement->model;
    *classes = (Classes){0};
    for (int index = 0; index < model->classes; index++) {
        require(!model_has_class(model, index) ||
                (refinement_signal(refinement, index, pool, &classes->maps[index]) &&
                 (!weighs_hand ||
                  weigh_hand(setup, &classes->maps[index], refinement_resolution(refinement, index),
                             &classes->evidence[index]))));
        if (model->shares[index] > model->shares[classes->largest])
            classes->largest = index;
        if (fabs(classes->evidence[index]) > fabs(classes->evidence[classes->surest]))
            classes->surest = index;
    }
}

/* Sets the best overlays of any class. False if no class is like the reference. */
static bool overlay_classes(const Refinement *refinement, const Setup *setup,
                            const Classes *classes, const Grid *reference, Overlay best[2]) {
    double most = -1;
    for (int rank = 0; rank < class_count(setup) && most < SAME_MOLECULE; rank++) {
        int index = (classes->largest + rank) % class_count(setup);
        if (!classes->maps[index].values)
            continue;
        require(find_overlays(refinement->loop->lattice->core_kernels, setup, reference,
                              &classes->maps[index], refinement_resolution(refinement, index),
                              best));
        most = fmax(best[0].correlation, best[1].correlation);
    }
    if (most < SAME_MOLECULE)
        warning(
            "the data reject the reference: at best it correlates %.2f with the map, where %g is "
            "needed. The map has only the data's features, and does not lie on it",
            most, SAME_MOLECULE);
    return most >= SAME_MOLECULE;
}

/* Says whether the maps are flipped. */
static bool lay_on_reference(const Overlay overlays[2], Framing of_reference, int hand,
                             double evidence, Setup *setup) {
    double lead = overlays[1].correlation - overlays[0].correlation;
    bool flips = fabs(lead) > CLEAR_HAND ? lead > 0 : hand == HAND_AUTO && is_left_handed(evidence);
    setup->framing = of_reference;
    setup->framing = framing_by_overlay(setup, framing_in_place(setup), &overlays[flips]);
    note("the map correlates %.2f with the reference, and %s", overlays[flips].correlation,
         framing_is_turned(&setup->framing)
             ? "its files are turned to lie on it; the poses and the stream keep the map's own axes"
             : "its files lie on it");
    return flips != (hand == HAND_FLIP);
}

void orient_maps(Refinement *refinement, int hand, const GivenSignal *onto, Setup *setup) {
    if (hand == HAND_UNASKED && !onto->averages)
        return;
    Pool pool = {0};
    Classes classes;
    Overlay overlays[2] = {0};
    weigh_classes(refinement, setup, hand != HAND_UNASKED, &pool, &classes);
    double surest = classes.evidence[classes.surest];
    bool is_laid = onto->averages &&
                   overlay_classes(refinement, setup, &classes, &onto->averages->signal, overlays),
         is_free = hand == HAND_AUTO && !is_laid && !refinement->loop->mask,
         flips = is_laid ? lay_on_reference(overlays, onto->framing, hand, surest, setup)
                         : hand == HAND_FLIP;
    if (onto->averages && !is_laid)
        setup->framing = (Framing){0};
    for (int index = 0; index < class_count(setup); index++) {
        /* Classes that were split from one map share its hand. */
        double own = classes.evidence[index];
        setup->will_flip[index] =
            is_free ? is_left_handed(hand_is_decided(own) ? own : surest) : flips;
        char which[32] = "";
        if (setup->classes)
            text_append(which, sizeof which,
                        "the class of %.0f%%: ", 100 * refinement->model.shares[index]);
        /* A map that took its reference's hand needs no word that helices say nothing. */
        if (hand != HAND_UNASKED && classes.maps[index].values &&
            (!is_laid || hand == HAND_FLIP || hand_is_decided(own)))
            tell_hand(which, own, setup->will_flip[index]);
    }
    pool_free(&pool);
}
