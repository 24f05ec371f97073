/* Junk is nothing at all, or a lump. A lump is a Gaussian field in the ball, whose strength and
 * smoothness are its own. */
#pragma once
#include "common/core/base/grid.h"
#include "common/data/classes.h"

/* In cycles a radius: where the power of a lump starts to fall, as the sixth power of frequency. */
#define LUMP_CORNERS                                                                               \
    { 0.4, 0.7, 1.2, 2.2 }
/* In nats: what a lump pays for its choice of corner and of strength. */
#define LUMP_COST 2.5
/* Where there is next to no noise, its spectrum is so steep that shells overstate a lump's log
 * ratio up to twice. So that loses up to this share, and half as much at so many nats. */
#define LUMP_ERROR 0.7
#define BRIGHT_LUMP 4000.0

enum { LUMP_SHELLS = 16 };

/* What an item holds in its ball, on the lowest shells. */
typedef struct {
    int count;
    struct {
        double frequency; /* in cycles a radius */
        double freedom;   /* how many independent numbers the shell has */
        double energy;    /* in units of the noise, which gives 1 for each of them */
        double weight;    /* the squared transfer over the noise's power, in any unit */
    } at[LUMP_SHELLS];
} BallPower;

typedef struct {
    double log_ratio;   /* of its likelihood over that of noise alone */
    double misfit;      /* by how much that exceeds the class's */
    double unexplained; /* the ball's energy less what the class explains */
} Lump;

/* `class_ratio` is the log ratio of the class that the item would otherwise have. */
Lump lump_fit(const BallPower *power, double class_ratio);

/* Junk that noise alone explains better than a lump does. */
static inline bool lump_is_empty(const Lump *lump, bool is_junk) {
    return is_junk && lump->log_ratio < 0;
}

double lump_handicap(const Misfits *misfits);
/* From so many items of junk and so many copies. */
JunkPrior junk_prior_of(double junk, double copies, const Misfits *misfits);
/* The log ratio that a class must reach to keep the item. Only a patch may be empty. */
double junk_log_odds(JunkPrior prior, const Lump *lump, bool may_be_empty);
