/* A PNG of grey panels, each scaled to its own range. A zeroed Sheet is empty. */
#pragma once
#include "common/core/base/grid.h"

enum { MAX_PANELS = 384 };

typedef struct {
    int panel_count;
    Grid panels[MAX_PANELS];
    bool has_volume;
    Pool pool;
} Sheet;

/* An image is one panel. A volume is six: its central slices across z, y and x, and below them
 * its projections along the same axes. */
MUST_CHECK bool sheet_add(Sheet *sheet, const Grid *grid);
/* Each pixel becomes zoom by zoom pixels. */
MUST_CHECK bool sheet_write(const Sheet *sheet, const char *path, int zoom);
void sheet_free(Sheet *sheet);
