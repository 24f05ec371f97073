/* The parts of an SVG page. */
#pragma once
#include "common/core/base/grid.h"

#include <stdio.h>

typedef struct {
    double x, y, width, height;
} Rectangle;

/* Whatever the text holds, it stays text. `style` is our own. */
void svg_text(FILE *file, double x, double y, const char *style, const char *text);
/* An image in grey, from black at `low` to white at `high`. */
MUST_CHECK bool svg_image(FILE *file, Rectangle place, const Grid *image, double low, double high);
