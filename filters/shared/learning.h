/* The loop that a filter learns with, over observations that it keeps in temporary files. These
 * routines end the filter when something is wrong. */
#pragma once
#include "common/likelihood/optimise/loop.h"
#include "common/likelihood/optimise/ring.h"
#include "formats/files/output.h"

typedef struct {
    Lattice lattice;
    Output items, entries;
    Ring rings[2]; /* in their place, for a window */
    Store store;
    Loop loop;
    Pool pool;
} Learning;

/* The setup must outlive it. It has a lattice from here on, and a loop once it is filled. */
void learning_open(Learning *learning, const Setup *setup, const Kernels *kernels, int64_t seed,
                   int64_t threads);
/* Reads the source within a band, for models of up to so many classes. */
void learning_fill(Learning *learning, Source source, int classes, int band);
/* Keeps only the latest items that its store is given, in memory. */
void learning_open_window(Learning *learning, int classes, int band);
/* Takes the items of another in place of a source. With none, the loop can only sum. */
void learning_share(Learning *learning, Learning *other, int classes);
void learning_close(Learning *learning);
