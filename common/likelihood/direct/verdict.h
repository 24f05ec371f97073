/* What a site holds: a copy of one of the classes, junk or, in a field, nothing. */
#pragma once
#include "common/likelihood/direct/search.h"

typedef struct {
    Site site;       /* with the reference of the drawn class */
    Finding finding; /* of that reference */
    ClassChoice choice;
    Pose best;          /* under the likeliest class */
    double log_odds;    /* of a copy in the site's neighbourhood, against none */
    double probability; /* that one is at the site itself */
    bool is_drawn;      /* true with those odds */

    /* Only where the probability is above a half, or the copy is drawn. */
    Lump lump;
    double junk_odds; /* their log */
} Verdict;

static inline double junk_lead(const Verdict *verdict) {
    return verdict->junk_odds - verdict->choice.log_ratio;
}

static inline bool verdict_is_junk(const Verdict *verdict) {
    return verdict->junk_odds > verdict->choice.log_ratio;
}

/* Tries the references of a half. The site's own reference is ignored. If the site adds and holds a
 * copy, the search holds its other poses. */
Verdict reach_verdict(Searcher *searcher, Site site, int half);
