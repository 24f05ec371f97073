/* A PNG of grey panels, each scaled to its own range. A zeroed Sheet is empty. */
#pragma once
#include "common/core/base/grid.h"

enum { MAX_PANELS = 384 };

typedef struct {
    int panel_count;
    Grid panels[MAX_PANELS];
    char captions[MAX_PANELS][32]; /* below each; see lettering.h for what they may hold */
    bool has_volume, has_captions;
    double pixel_size; /* in angstroms, for a scale bar; 0 draws none */
    Pool pool;
} Sheet;

/* An image is one panel. A volume is six: its central slices across z, y and x, and below them
 * its projections along the same axes. */
MUST_CHECK bool sheet_add(Sheet *sheet, const Grid *grid);
/* For the first panel of what is added next. */
void sheet_caption(Sheet *sheet, const char *format, ...) PRINTF_LIKE(2);
/* Each pixel becomes zoom by zoom pixels. With 0, a sheet that has labels is made large enough to
 * read. */
MUST_CHECK bool sheet_write(const Sheet *sheet, const char *path, int zoom);
void sheet_free(Sheet *sheet);
