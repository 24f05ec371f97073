/* Digits and a few signs, for the labels of a PNG. */
#pragma once
#include <stddef.h>

/* In dots, with the gaps about a letter. */
enum { LETTER_WIDTH = 6, LETTER_HEIGHT = 11 };

/* Draws in white, with each dot as a square of `scale` pixels, as many letters as `room` pixels
 * hold. An A gets the ring of an angstrom. */
void draw_letters(const char *text, int scale, size_t room, unsigned char *corner, size_t pitch);
