/* The tuned numbers of the search that picks copies with a map, by subject. */
#pragma once

/* ---- The disc that a particle is cut to ---- */

/* Beyond the radius, in radii and at least in pixels: room for a shift and for the soft edge. */
#define DISC_MARGIN 0.2
#define LEAST_DISC_MARGIN 4.0
/* In pixels: the widths of the soft edges of that disc and of the map's ball. */
#define DISC_EDGE 3.0
/* In radii: how far most of a copy's mass lies from its centre. */
#define COPY_EXTENT 0.8
/* A square patch holds about what a disc of this many half sides does. */
#define SQUARE_AS_DISC 1.12
/* The share of a frequency that a patch is taken to keep, however far the CTF moves it. */
#define LEAST_KEPT 0.05F

/* ---- The grid of poses ---- */

/* The step of the rotations moves the rim by this many periods of the band, and that of the shifts
 * is this many periods. Polishing makes up for their coarseness. */
#define ROTATION_STEP 1.1
#define SHIFT_STEP 0.36
/* In radii: rings hold the orders that mass up to here gives. */
#define ORDER_REACH 0.75
/* Shifts go to this many standard deviations, and at most this many radii: a pick can be half a
 * radius off the centre of mass. */
#define SHIFT_DEVIATIONS 3.2
#define MOST_SHIFT 0.55
/* The share of the band that weighs all the shifts. At a half, the CTF of real beta-galactosidase
 * left so little that four times as many shifts had to be scored in full. */
#define COARSE_BAND 0.62
/* In nats below the best: a shift at that band, and a cell of the grid, that count for nothing.
 */
#define NEGLIGIBLE_SHIFT 5.0F
#define NEGLIGIBLE_CELL 7.0F
/* A point of the hexagonal grid and its neighbours. */
enum { LEAST_SHIFTS = 7 };
/* The shifts of a search that only looks for peaks, which polishing then moves. */
enum { SEARCHED_SHIFTS = 8 };
/* A peak may trail the best by this many nats, and this share of its height, which is what a grid
 * can miss. Peaks lie this many steps apart. */
#define PEAK_RANGE 6.0F
#define PEAK_SHARE 0.1F
#define PEAK_STEPS 1.4

/* ---- Polishing ---- */

/* Poses that stand for a posterior. */
enum { MAX_POSES = 4 };
/* A climb stops at this gain in nats, or after this many steps. */
#define LEAST_CLIMB 0.2
enum { MOST_CLIMBS = 5 };
/* Each band of a climb is this many times the last, so that a pose stays within its peak. */
#define BAND_GROWTH 1.7
/* In nats: a mode this far behind is dropped before the next band, and at the last. */
#define HOPELESS_MODE 7.0
#define NEGLIGIBLE_MODE 3.0

/* ---- The maps ---- */

/* The band of a global search with no symmetry. Its cost grows as the fourth power of the band and
 * falls as the order of the group, so a group widens the band by this power of its order. */
#define SEARCH_BAND 12.0
#define SEARCH_POWER 0.22
/* The band of the maps ends at the last shell that has this correlation. */
#define USEFUL_CORRELATION 0.1
