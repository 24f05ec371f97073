/* The parts of an SVG picture. */
#pragma once
#include "common/core/base/grid.h"

#include <stdio.h>

typedef struct {
    double x, y, width, height;
} Rectangle;

/* Grey goes from black to white, and heat from white to dark blue. Clay is for shaded surfaces: it
 * goes from dark to light, but its lowest value is the white of the page. Tinted has
 * the numbers that tinted_shade gives. */
typedef enum { PALETTE_GREY, PALETTE_HEAT, PALETTE_CLAY, PALETTE_TINTED } Palette;

/* An image, and the values at the two ends of its palette. */
typedef struct {
    Grid image;
    double low, high;
    Palette palette;
} Picture;

#define SVG_LABEL "font-size=\"13\" fill=\"#444\""
#define SVG_CENTRED SVG_LABEL " text-anchor=\"middle\""

/* Writes so many bytes so that they stay text, in SVG as in HTML. */
void svg_escape(FILE *file, const char *text, size_t length);
/* The most bytes of a text, up to `most`, that end between two characters. */
size_t whole_characters(const char *text, size_t length, size_t most);
/* `style` is our own. */
void svg_text(FILE *file, double x, double y, const char *style, const char *format, ...)
    PRINTF_LIKE(5);
/* In grey, over the image's own range. */
Picture picture_of(const Grid *image);
/* For a picture from 0 to 1: a tint from blue at 0 to red at 1, with a brightness. With none, it is
 * the white of the page. */
float tinted_shade(double tint, double brightness);
/* In the lower left corner of a picture that is so many angstroms wide; none if that is 0. */
void svg_scale_bar(FILE *file, Rectangle place, double angstroms);
MUST_CHECK bool svg_picture(FILE *file, Rectangle place, const Picture *picture);
