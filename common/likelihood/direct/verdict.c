#include "common/likelihood/direct/verdict.h"

#include "common/likelihood/direct/ball_power.h"
#include "common/likelihood/model/tuning.h"

/* Sets the classes that are worth examining, the best first, and gives their number. */
static int choose_candidates(Searcher *searcher, const int pixel[3], int half, int *candidates) {
    const Mixture *mixture = &searcher->references->parameters->mixture;
    double odds[MAX_CLASSES];
    int count = occupied_classes(mixture);
    bool screens = searcher->operations->screen && count > 1;
    for (int index = 0; index < mixture->count; index++)
        odds[index] = class_is_vacant(mixture, index) ? -INFINITY : 0;
    if (screens)
        searcher->operations->screen(searcher, pixel, half, odds);
    rank_classes(odds, mixture->count, candidates);
    double least = odds[*candidates] - CLASS_DOUBT - CLASS_DOUBT_SHARE * fabs(odds[*candidates]);
    while (screens && count > 1 &&
           (count > EXAMINED_CLASSES || odds[candidates[count - 1]] < least))
        count--;
    return count;
}

static void weigh_junk(const Searcher *searcher, Verdict *verdict) {
    const Placement *placement = searcher->placement;
    double site_prior = placement->log_site_prior(searcher_place(searcher));
    BallPower power = ball_power_at(searcher, verdict->finding.drawn.centre);
    verdict->lump = lump_fit(&power, verdict->choice.log_ratio - site_prior);
    verdict->junk_odds = site_prior + junk_log_odds(searcher->references->parameters->mixture.junk,
                                                    &verdict->lump, placement == &in_patches);
}

/* An heir has its parent's reference, so the finding holds for both. It takes lumps too, since a
 * second species looks like them until it has a class. */
static void hand_to_heir(const Parameters *parameters, Verdict *verdict) {
    const Split *split = &parameters->splits[verdict->choice.drawn];
    if (!split->is_due || verdict->lump.misfit < split->least_misfit ||
        lump_is_empty(&verdict->lump, verdict_is_junk(verdict)))
        return;
    verdict->choice.drawn = split->heir;
    verdict->junk_odds = -INFINITY;
}

Verdict reach_verdict(Searcher *searcher, Site site, int half) {
    const SearchOperations *operations = searcher->operations;
    const Parameters *parameters = searcher->references->parameters;
    int candidates[MAX_CLASSES], count = choose_candidates(searcher, site.pixel, half, candidates);
    Finding findings[MAX_CLASSES];
    double odds[MAX_CLASSES];
    for (int index = 0; index < parameters->mixture.count; index++)
        odds[index] = -INFINITY;
    /* The best goes last, so that the search seldom has to come back to it. */
    for (int rank = count - 1; rank >= 0; rank--) {
        site.reference = reference_of(candidates[rank], half);
        findings[candidates[rank]] = operations->examine(searcher, &site);
        odds[candidates[rank]] = findings[candidates[rank]].log_odds;
    }
    Verdict verdict = {.choice = choose_class(&parameters->mixture, odds, site.uniform[2]),
                       .junk_odds = -INFINITY};
    ClassChoice *choice = &verdict.choice;
    if (!(choice->log_ratio > -INFINITY))
        choice->drawn = choice->likeliest = *candidates;
    verdict.finding = findings[choice->drawn];
    verdict.best = findings[choice->likeliest].best;
    verdict.log_odds = log_add(
        choice->log_ratio,
        operations->odds_elsewhere ? operations->odds_elsewhere(searcher, site.pixel) : -INFINITY);
    verdict.probability = exp(choice->log_ratio - log_add(0, verdict.log_odds));
    verdict.is_drawn =
        searcher->placement == &in_patches || site.uniform[0] * (1 + exp(-verdict.log_odds)) < 1;
    if (verdict.is_drawn || verdict.probability > 0.5)
        weigh_junk(searcher, &verdict);

    site.reference = reference_of(choice->drawn, half);
    bool is_stale = choice->drawn != *candidates;
    hand_to_heir(parameters, &verdict);
    verdict.finding.is_held &= site.adds && verdict.is_drawn && !verdict_is_junk(&verdict);
    if (verdict.finding.is_held && is_stale)
        operations->examine(searcher, &site);
    site.reference = reference_of(choice->drawn, half);
    if (verdict.finding.is_held)
        operations->hold_others(searcher, &site, &verdict.finding);
    verdict.site = site;
    return verdict;
}
