/* The tuned numbers of picking with a map, by subject. */
#pragma once

/* ---- The scan ---- */

/* The band of the scan. Its cost grows as the fifth power. */
enum { SCAN_BAND = 7 };
/* One disc gives this many places along each axis. More would move a copy's rim out of the disc. */
enum { PLACES_PER_DISC = 4 };
/* A site must have these log odds in the scan, and be the best within this many radii. */
#define LEAST_SCANNED_ODDS (-6.0)
#define SITE_SPACING 0.45

/* ---- The rounds ---- */

/* Each round judges every site, with the copies of the last round taken out of its surroundings. */
enum { PICKING_ROUNDS = 3 };
/* The log odds of a copy. A rough map understates them, and an empty box costs the next map less
 * than a lost copy does. */
#define LEAST_COPY_ODDS (-1.5)
/* In radii: the deviation of a copy from its site. */
#define SITE_DEVIATION 0.12
/* The deviations of a copy's contrast before its micrograph's gain is known, and at least. */
#define UNKNOWN_CONTRAST 0.4
#define LEAST_CONTRAST_DEVIATION 0.15
/* Something with more than this many times the usual contrast is ice or gold. */
#define BRIGHTEST_COPY 2.2
/* In cycles a pixel: the band in which a field's noise is matched to the reference's. */
#define LEVELLED_FROM 0.15
#define LEVELLED_TO 0.45

/* ---- The crowd ---- */

/* In radii: molecules seldom lie nearer than the first, and areas are measured in steps of the
 * second. */
#define FREE_DISTANCE 1.8
#define AREA_STEP 0.2
/* A kind of place is taken to have at least this share of the field, which bounds its rate. */
#define LEAST_AREA 0.04

/* ---- The envelope ---- */

/* The prior deviation of its log, at frequency 0 and at the end of the search's band. */
#define ENVELOPE_DOUBT 0.7
/* Copies differ by more than noise, so the fit trusts their sum this many times less. */
#define ENVELOPE_SCATTER 3.0
enum { ENVELOPE_STEPS = 8 };
/* A field is useless if it keeps less than this share of the usual power where the search ends. */
#define LEAST_USEFUL_POWER 0.03
