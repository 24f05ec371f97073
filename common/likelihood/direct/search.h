/* The search for copies. A site is a pixel near which there may be one. Images and volumes are
 * searched differently: an image has few enough poses to weigh them all, and a volume has not. */
#pragma once
#include "common/core/base/random.h"
#include "common/core/measure/maxima.h"
#include "common/likelihood/direct/item.h"
#include "common/likelihood/model/placement.h"

/* What is asked about one site. */
typedef struct {
    int pixel[3];
    int reference;     /* that is tried */
    double uniform[4]; /* random numbers */
    bool adds, lists;  /* the copy will be summed if it is there; its best pose is wanted */
} Site;

typedef struct {
    double log_odds;  /* of a copy of the reference at the site, against none */
    Pose drawn, best; /* from the posterior, and its mode; in the patch's pixels */
    double contrast, contrast_variance; /* at the drawn pose */
    bool is_held; /* other poses were weighed too, and the search can hold their part of the
                     gradient */
    int angle;    /* then, the number of the drawn rotation */
} Finding;

/* A map of log odds. Its lattice is fixed in the field, so that tiles agree. */
typedef struct {
    Grid odds;
    int first[2], stride; /* the pixel of its first point, and the step */
} Map;

typedef struct Searcher Searcher;

typedef struct {
    /* Adds the tables of one thread. */
    bool (*prepare)(Searcher *searcher);
    /* Sets the searcher's sites: in a patch exactly one. With `crossed`, each half of the data
     * meets the other's reference. */
    bool (*find_sites)(Searcher *searcher, bool crossed);
    Finding (*examine)(Searcher *searcher, const Site *site);

    /* The rest are NULL for volumes. This sets rough log odds for each class that is not vacant. */
    void (*screen)(Searcher *searcher, const int pixel[3], int half, double *log_odds);
    /* In a field, the log odds of a copy in the site's neighbourhood but beyond the reach of its
     * shifts. */
    double (*odds_elsewhere)(const Searcher *searcher, const int pixel[3]);
    /* A search that weighs many poses keeps their part of the gradient. `hold_others` does that
     * for the site that was last examined. `hold` adds the residual in the searcher's window at the
     * drawn pose, whose noise then cancels. */
    void (*hold_others)(Searcher *searcher, const Site *site, const Finding *finding);
    void (*hold)(Searcher *searcher, const Site *site, const Finding *finding);
    /* Adds all that is held for a reference to `gradient`, and forgets it. */
    bool (*collect)(Searcher *searcher, int reference, double *gradient);
} SearchOperations;

struct Searcher {
    const References *references;
    const SearchOperations *operations;
    const Placement *placement;
    Item item;
    uint64_t round; /* of the random numbers */
    Maxima sites;
    int reach;      /* of the shifts about a site, along each axis */
    Grid window;    /* of the fine data about a site */
    float *samples; /* room for any ball */
    void *tables;   /* the operations' own */
    Transform ball; /* of the coarse data about a copy */
    Map map;
    Buffer map_values, block;
    Pool pool;
};

extern const SearchOperations image_search, volume_search;

/* Free it also when this fails. */
MUST_CHECK bool searcher_init(Searcher *searcher, const References *references);
void searcher_free(Searcher *searcher);

static inline Place searcher_place(const Searcher *searcher) {
    return (Place){searcher->references->setup, searcher->references->parameters,
                   &searcher->item.patch};
}

/* The half whose references a pixel meets: its own or, if `crossed`, the other. */
static inline int searched_half(const Searcher *searcher, const int pixel[3], bool crossed) {
    int half = searcher->placement->half_at(searcher_place(searcher), pixel);
    return crossed ? other_half(half) : half;
}

static inline Box search_region(const Searcher *searcher) {
    return searcher->placement->region(searcher_place(searcher));
}

static inline double log_prior_at(const Searcher *searcher, const double centre[3]) {
    return searcher->placement->log_prior(searcher_place(searcher), centre);
}

/* Random numbers that depend only on a place in an item, so that threads, shards and tiles draw
 * alike. */
void draw_at(const Searcher *searcher, const int pixel[3], Purpose purpose, double uniform[4]);
MUST_CHECK bool set_only_site(Searcher *searcher, const int pixel[3]);
Match searcher_match(const Searcher *searcher, const Resolution *resolution, const Site *site,
                     const Grid *window);
/* Completes a finding that has its odds and its best pose. Its poses move from the site to the
 * patch. */
void conclude_finding(const Searcher *searcher, const Site *site, const Fit *drawn,
                      Finding *finding);
