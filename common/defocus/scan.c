#include "common/defocus/scan.h"

#include "common/defocus/tuning.h"

#include <stdlib.h>
#include <string.h>

/* The matches go past the last step by as much as an astigmatism can shift them. */
enum {
    SECTORS = 48,
    CELLS = 256,
    MATCHED_STEPS = MOST_STEPS + MOST_STEPS / 4 + 4,
    LEAST_SCANNED = 200
};

typedef struct {
    float cells[SECTORS][CELLS], waves[CELLS], matches[SECTORS][MATCHED_STEPS];
    /* For each step of the mean, its best astigmatism. */
    float heights[MOST_STEPS + 1];
    int along[MOST_STEPS + 1], across[MOST_STEPS + 1];
} Scan;

/* The sectors divide the doubled angle. Each cell is then divided by the spread of its neighbours,
 * so that the strong bumps of the molecule's own spectrum do not lead. */
static void fill_cells(Scan *scan, const Excess *excess, double bottom, double top) {
    for (int i = excess_count_below(excess, bottom), end = excess_count_below(excess, top); i < end;
         i++) {
        const Coefficient *at = &excess->coefficients[i];
        int cell = (int)(at->squared / top * CELLS),
            sector = (int)(SECTORS * (1 + atan2f(at->across, at->along) / (2 * M_PI))) % SECTORS;
        scan->cells[sector][min_int(cell, CELLS - 1)] += at->excess;
    }
    double squares[CELLS + 1] = {0};
    for (int cell = 0; cell < CELLS; cell++) {
        squares[cell + 1] = squares[cell];
        for (int sector = 0; sector < SECTORS; sector++)
            squares[cell + 1] += square(scan->cells[sector][cell]);
    }
    for (int cell = 0; cell < CELLS; cell++) {
        int from = cell - cell / 4, to = min_int(CELLS, cell + cell / 4 + 1);
        float factor = (float)(1 / sqrt(1e-30 + (squares[to] - squares[from]) / (to - from)));
        for (int sector = 0; sector < SECTORS; sector++)
            scan->cells[sector][cell] *= factor;
    }
}

static void match_sectors(Scan *scan, const FixedPhase *fixed, double top, double step) {
    for (int index = 0; index < MATCHED_STEPS; index++) {
        for (int cell = 0; cell < CELLS; cell++)
            scan->waves[cell] = -cosf(
                (float)(2 *
                        phase_at(fixed, &(Defocus){.mean = index * step},
                                 &(Coefficient){.squared = (float)((cell + 0.5) * top / CELLS)})));
        for (int sector = 0; sector < SECTORS; sector++) {
            float total = 0;
#pragma omp simd reduction(+ : total)
            for (int cell = 0; cell < CELLS; cell++)
                total += scan->waves[cell] * scan->cells[sector][cell];
            scan->matches[sector][index] = total;
        }
    }
}

static void try_astigmatism(Scan *scan, int along, int across, int last,
                            const float turns[SECTORS][2]) {
    int first = max_int(LEAST_STEPS, (int)((hypot(along, across) - 1) / MOST_ASTIGMATISM));
    float totals[MOST_STEPS + 1] = {0};
    for (int sector = 0; sector < SECTORS && first <= last; sector++) {
        long shift = lrintf((float)along * turns[sector][0] + (float)across * turns[sector][1]);
        for (int index = first; index <= last; index++)
            totals[index] += scan->matches[sector][index + shift];
    }
    for (int index = first; index <= last; index++)
        if (totals[index] > scan->heights[index]) {
            scan->heights[index] = totals[index];
            scan->along[index] = along;
            scan->across[index] = across;
        }
}

static int take_peaks(Scan *scan, double step, Defocus *guesses) {
    for (int count = 0; count < PEAKS_PER_LEVEL; count++) {
        int best = 0;
        for (int index = LEAST_STEPS; index <= MOST_STEPS; index++)
            best = scan->heights[index] > scan->heights[best] ? index : best;
        if (best == 0)
            return count;
        guesses[count] =
            (Defocus){best * step, scan->along[best] * step, scan->across[best] * step};
        for (int index = 0; index <= MOST_STEPS; index++)
            scan->heights[index] =
                abs(index - best) < STEPS_PER_RING - 1 ? 0 : scan->heights[index];
    }
    return PEAKS_PER_LEVEL;
}

int scan_defocus(const Excess *excess, double top, Defocus *guesses) {
    double bottom = fmax(excess->lowest, SCAN_BOTTOM_SHARE * top),
           step = M_PI / (STEPS_PER_RING * top);
    int last = (int)fmin(MOST_STEPS, MOST_DEFOCUS * excess->fixed.per_angstrom / step);
    if (excess_count_below(excess, top) - excess_count_below(excess, bottom) < LEAST_SCANNED)
        return 0;
    Pool pool = {0};
    Scan *scan = POOL_NEW(&pool, Scan, 1);
    if (!scan)
        return -1;
    fill_cells(scan, excess, bottom, top);
    match_sectors(scan, &excess->fixed, top, step);
    float turns[SECTORS][2];
    for (int sector = 0; sector < SECTORS; sector++) {
        turns[sector][0] = (float)cos(2 * M_PI * (sector + 0.5) / SECTORS);
        turns[sector][1] = (float)sin(2 * M_PI * (sector + 0.5) / SECTORS);
    }
    int reach = 1 + (int)(MOST_ASTIGMATISM * last);
    for (int along = -reach; along <= reach; along++)
        for (int across = -reach; across <= reach; across++)
            try_astigmatism(scan, along, across, last, turns);
    int count = take_peaks(scan, step, guesses);
    pool_free(&pool);
    return count;
}
