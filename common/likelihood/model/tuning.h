/* The tuned numbers of the likelihood stage for images and volumes, by subject. */
#pragma once

/* ---- The noise and the priors ---- */

/* Coefficients that an estimate of the noise's power must rest on. */
#define LEAST_COEFFICIENTS 100.0
/* No frequency is trusted as if it had less of the mean power than this. */
#define NOISE_FLOOR 0.03
/* The share of a field that copies cover, to begin with. EM lowers too high a guess, but with faint
 * copies it cannot raise one that is too low. */
#define FIRST_CROWDING 0.4

/* ---- Where copies may be ---- */

/* In radii: how near the edge a centre may be, in a patch and in a field. A tile is searched like a
 * field, because a copy left in its margin would leak into the core's lowest frequencies. */
#define PATCH_EDGE 0.7
#define IMAGE_EDGE 0.15
#define VOLUME_EDGE 0.6
/* In a field, something with less of the usual contrast than this is no copy. */
#define FAINTEST_COPY 0.35
/* The share of a field's places that may be taken, which keeps the prior rate finite. */
#define MOST_CROWDING 0.7

/* ---- The tables of rotations ---- */

/* Coarse samples along a radius. */
#define COARSE_SAMPLES_2D 8.0
#define COARSE_SAMPLES_3D 5.3
/* The pixels that one step of the fine angles moves the rim. */
#define RIM_STEP 0.8
/* The widest step of the angles, in standard deviations of the posterior. */
#define ANGLE_STEP 2.0

/* ---- The search of an image ---- */

/* A site of a field must have these log odds at the coarse resolution. */
#define LEAST_LOG_ODDS (-4.0)
/* Points that far lower still are left without noise, which could seldom raise them. */
#define GUMBEL_REACH 7.0
/* Shifts this far below the best in the log of their weight count for nothing. */
#define NEGLIGIBLE 5.0
/* With fewer whole-pixel shifts than this in effect, they are subdivided. */
#define NARROW_POSTERIOR 4.0
/* Below this curvature in the shifts, a step of two pixels misjudges their sum by a few per cent at
 * most. */
#define BROAD_CURVATURE 1.3
/* A pose with this much of the weight is improved and used alone. */
#define CERTAIN 0.9

/* ---- The search of a volume ---- */

/* In standard deviations of the radial score, and as a share of a typical copy's. */
#define LEAST_SIGNIFICANCE 2.5
#define LEAST_SHARE 0.2
/* Below this log ratio at the low resolution there is no copy, and nothing to climb. */
#define HOPELESS 3.0
/* In radians: starts nearer than this would climb to the same summit. */
#define START_DISTANCE 0.4

/* ---- Solving ---- */

/* Conjugate gradients stop at this share of the first squared residual. */
#define SOLVER_TOLERANCE 1e-5
/* Shares of the largest weight, and of full coverage, below which a step is damped. */
#define LEAST_WEIGHT 2e-3
#define LEAST_COVERAGE 0.05
/* A shell keeps at least this much of its power, which keeps the equations well conditioned. */
#define LEAST_RESULT_GAIN 1e-3

/* ---- Learning ---- */

/* Copies in a step of learning, at least. Fewer leave a reference that is mostly noise. */
#define LEAST_BATCH 100.0
/* The last steps of learning, and those of a pass, take this many usable batches. */
#define BATCH_GROWTH 8.0
/* The power of the data is measured on about this many pixels, and on at least this many
 * patches of one copy. */
#define MEASURED_PIXELS 1e6
#define MEASURED_PATCHES 30.0
/* A batch gives each coarse sample this signal-to-noise ratio, within these numbers of copies. */
#define BATCH_SNR 50.0
#define MOST_BATCH 2000.0
/* In nats a square radian, which is an error of 2.2 degrees. From there on, a copy's angle is as
 * good as known and one step of EM is enough. */
#define CERTAIN_CURVATURE 660.0
/* In pixels. A smaller move would only blur the reference. */
#define LEAST_MOVE 0.15
/* Uncertain poses leave less noise in a step than its weight implies. */
#define NOISE_SHARE 0.7
/* A shell of a reference keeps at least this share of its power, so that it can still grow. */
#define LEAST_REFERENCE_GAIN 0.05

/* ---- Starts ---- */

/* A start is scaled to this energy: about three standard deviations of the noise. */
#define START_ENERGY 10.0
/* Random detail, as a share of a start's energy, lets it leave the round signals. */
#define START_DETAIL 0.15
/* Copies in a step of a trial, at most. */
#define TRIAL_BATCH 400.0
/* The detail that the halves may share has this many samples along a radius. */
#define SHARED_SAMPLES 6.0

/* ---- Junk ---- */

/* In cycles a radius: where the power of a lump starts to fall, as the sixth power of frequency. */
#define LUMP_CORNERS                                                                               \
    { 0.4, 0.7, 1.2, 2.2 }
enum { LUMP_STEPS = 4 };
/* In nats: what a lump pays for its choice of corner and of strength. */
#define LUMP_COST 2.5
/* Where there is next to no noise, its spectrum is so steep that shells overstate a lump's log
 * ratio up to twice. So that loses up to this share, and half as much at so many nats. */
#define LUMP_ERROR 0.7
#define BRIGHT_LUMP 10000.0
/* In nats: past this median misfit the error of the classes swamps the noise, and changes from step
 * to step, so no lump is sought. */
#define HOPELESS_MISFIT 100.0
/* Where the classes fit poorly, a lump's misfit lies this many deviations above the median. */
#define LUMP_DEVIATIONS 3.0
/* The prior share of junk to begin with, and its limits. It falls at once where there is none, but
 * cannot rise from too low a guess, since the contrasts spread to cover the empty boxes. */
#define FIRST_JUNK 0.1
#define LEAST_JUNK 1e-6
#define MOST_JUNK 0.5
/* So many faint copies in a step may pass for junk by chance, and must not keep its share up. */
#define CHANCE_JUNK 2.0

/* ---- Classes ---- */

/* A class with fewer copies than this in a step has collapsed. */
#define LEAST_CLASS 8.0
/* In nats: a lead that leaves no doubt. */
#define AMPLE_LEAD 20.0
/* Classes are distinct when their copies have this mean lead, and a split is over when they have
 * had it for so many steps. */
#define DISTINCT_LEAD 12.0
enum { DISTINCT_STEPS = 2 };
/* An energy that even the best class is taken to leave, so that a large one is split first. */
#define ALWAYS_UNEXPLAINED 3.0
/* The worst-explained share of a class, with which a new one begins. */
#define HEIR_SHARE 0.4
/* A class is examined if it trails the best at the coarse resolution by less than this many nats,
 * and this share of the best's log ratio; at most so many are. */
#define CLASS_DOUBT 7.0
#define CLASS_DOUBT_SHARE 0.1
enum { EXAMINED_CLASSES = 5 };
/* Steps of learning after a split, at least, and after a class is dropped. */
enum { SPLIT_STEPS = 6, PRUNING_STEPS = 2 };
/* Classes are split beyond their number by at most so many and dropped again, so many times. */
enum { SPARE_CLASSES_2D = 5, SPARE_CLASSES_3D = 1, SPLITTING_CYCLES = 2 };
/* Two classes are clearly better than one if they gain this many nats for each unseen copy, and a
 * share of what the one gains, for images and volumes. On one signal they gained under 1%, but up
 * to 15% with no noise at all, where the search's grid is all the error. So the share rises with
 * each nat a pixel. */
#define CLEAR_GAIN 0.6
#define CLEAR_GAIN_SHARE 0.015
#define CLEAR_SHARE_RISE 0.002
/* A second class is tried for so many steps, and again if it then gains but not clearly; and the
 * fewest copies that can judge it. */
enum { TRIED_STEPS = 4, TRIED_ROUNDS = 2, LEAST_JUDGED = 50 };
