/* Reads a load of files, and makes a part of them. */
#pragma once
#include "filters/driver/growth.h"

/* A kill loses at most one part, which has at most so many files and bytes. */
enum { PART_FILES = 256 };
#define PART_BYTES 0x1p30

/* Files that may become a part. */
typedef struct {
    Arrival *arrivals[PART_FILES];
    TakenFile files[PART_FILES];
    int count;
    double bytes;
} Load;

/* Takes up what an earlier run left in the folder. */
void loads_open(Growth *growth);
/* Files that cannot be read are blamed, and the rest are kept. It empties the load. */
void load_take(Growth *growth, Load *load);
/* The name of the streams of a part in which a start is sought. */
const char *start_streams(const Request *request);
