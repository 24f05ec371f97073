/* Text that comes from users. */
#pragma once
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Copies text as printable UTF-8: control characters and stray bytes become \xNN. Cuts to fit. */
void text_escape(const char *text, char *escaped, size_t size);
/* The same, so that text_decode, which works in place, gives every byte back. */
void text_encode(const char *text, char *encoded, size_t size);
void text_decode(char *text);
/* Both take the whole text or nothing: no blanks, no junk, no overflow, no NaN or infinity. */
bool text_to_real(const char *text, double *value);
/* Also takes a whole number with an exponent, such as 1e6. */
bool text_to_integer(const char *text, int64_t *value);
/* The place of text in a list that ends with NULL, or -1. */
int text_choice(const char *text, const char *const *choices);
/* Appends to the string in `text`, cutting to fit. */
void text_append(char *text, size_t size, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
/* In either case. */
bool text_ends_with(const char *text, const char *end);
