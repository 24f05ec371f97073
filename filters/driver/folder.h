/* The folder that holds the results of the stages: a temporary one, or that of --work. These
 * routines end the filter when a file cannot be read or written. */
#pragma once
#include "filters/driver/words.h"

#include <stdint.h>

/* Gives its whole path. With NULL, it is a new one that goes when the filter ends. */
const char *folder_enter(const char *kept);

/* It appears whole or not at all. */
void write_text(const char *path, const char *text);
/* Empty if there is no such file. */
const char *read_text(const char *path);
void remove_file(const char *path);
/* With all that it holds. */
void remove_folder(const char *path);
/* -1 if there is no such file. */
int64_t size_of_file(const char *path);
uint64_t hash_of_text(const char *text, uint64_t seed);
/* False, with errno, if it cannot be read. */
bool hash_file(const char *path, uint64_t *hash);
/* The same for the files in a folder, with their names. */
bool hash_folder(const char *path, uint64_t *hash);
