#include "common/likelihood/model/mixture.h"

#include "common/core/pose/likelihood.h"
#include "common/likelihood/model/tuning.h"

#define XXH_INLINE_ALL
#include <string.h>
#include <xxhash.h>

Mixture mixture_of_one(const Setup *setup) {
    return (Mixture){.count = class_count(setup), .shares = {1}};
}

int occupied_classes(const Mixture *mixture) {
    int count = 0;
    for (int index = 0; index < mixture->count; index++)
        count += !class_is_vacant(mixture, index);
    return count;
}

void mixture_normalise(Mixture *mixture) {
    double total = 0;
    for (int index = 0; index < mixture->count; index++)
        total += mixture->shares[index];
    for (int index = 0; index < mixture->count && total > 0; index++)
        mixture->shares[index] /= total;
}

ClassChoice choose_class(const Mixture *mixture, const double *log_ratios, double uniform) {
    ClassChoice choice = {.log_ratio = -INFINITY, .lead = AMPLE_LEAD};
    double masses[MAX_CLASSES] = {0};
    for (int index = 0; index < mixture->count; index++) {
        masses[index] = log_ratios[index] + log(mixture->shares[index]);
        choice.log_ratio = log_add(choice.log_ratio, masses[index]);
        if (masses[index] > masses[choice.likeliest] || class_is_vacant(mixture, choice.likeliest))
            choice.likeliest = index;
    }
    choice.drawn = choice.likeliest;
    for (int index = 0; index < mixture->count && uniform > 0; index++)
        if (masses[index] > -INFINITY && (uniform -= exp(masses[index] - choice.log_ratio)) <= 0)
            choice.drawn = index;
    for (int index = 0; index < mixture->count; index++)
        if (index != choice.drawn && masses[index] > -INFINITY)
            choice.lead = fmin(choice.lead, log_ratios[choice.drawn] - log_ratios[index]);
    return choice;
}

void mixture_tally_item(MixtureTally *tally, const ClassChoice *choice, const Lump *lump,
                        double junk_lead) {
    bool is_junk = junk_lead > 0;
    ClassTally *own = &tally->of[choice->drawn];
    /* An empty box says nothing about how well a class fits. */
    if (!lump_is_empty(lump, is_junk))
        misfits_add(&own->misfits, lump->misfit);
    tally->junk += is_junk;
    if (is_junk)
        return;
    own->copies++;
    own->leads += fmin(choice->lead, -junk_lead);
    own->unexplained += lump->unexplained;
}

static double tallied_copies(const MixtureTally *tally, int count) {
    double copies = 0;
    for (int index = 0; index < count; index++)
        copies += tally->of[index].copies;
    return copies;
}

void mixture_update_shares(Mixture *mixture, const MixtureTally *tally) {
    if (!(tallied_copies(tally, mixture->count) > 0))
        return;
    for (int index = 0; index < mixture->count; index++)
        mixture->shares[index] = tally->of[index].copies;
    mixture_normalise(mixture);
}

void mixture_update_junk(Mixture *mixture, const MixtureTally *tally) {
    Misfits misfits = mixture_misfits(tally, mixture->count);
    bool was_sought = mixture->junk.share > 0;
    mixture->junk = junk_prior_of(tally->junk, tallied_copies(tally, mixture->count), &misfits);
    if (!was_sought)
        mixture->junk.share = FIRST_JUNK;
}

bool classes_are_distinct(const Mixture *mixture, const MixtureTally *tally) {
    for (int index = 0; index < mixture->count; index++) {
        const ClassTally *own = &tally->of[index];
        if (!class_is_vacant(mixture, index) &&
            (own->copies < LEAST_CLASS || own->leads < DISTINCT_LEAD * own->copies))
            return false;
    }
    return occupied_classes(mixture) > 1;
}

/* The noise leaves the same energy in every class, so what one has above the lowest is signal. */
void rank_worst_explained(const Mixture *mixture, const MixtureTally *tally, int *order) {
    double lowest = INFINITY, gains[MAX_CLASSES] = {0};
    for (const ClassTally *own = tally->of; own < tally->of + mixture->count; own++)
        if (own->copies >= LEAST_CLASS)
            lowest = fmin(lowest, own->unexplained / own->copies);
    for (int index = 0; index < mixture->count; index++) {
        const ClassTally *own = &tally->of[index];
        gains[index] = class_is_vacant(mixture, index) ? -1
                       : own->copies < LEAST_CLASS
                           ? 0
                           : own->unexplained + own->copies * (ALWAYS_UNEXPLAINED - lowest);
    }
    rank_classes(gains, mixture->count, order);
}

uint64_t mixture_identity(const Mixture *mixture, uint64_t hash) {
    return XXH64(mixture->shares, (size_t)mixture->count * sizeof(double),
                 XXH64(&mixture->junk, sizeof mixture->junk, hash));
}
