/* How the data show the signal: as images or as volumes. This scores the poses
 * of an item, adds its copies to the sums, and solves the sums for a signal. */
#pragma once
#include "common/core/kernels/kernels.h"
#include "common/data/average.h"
#include "common/data/copy.h"
#include "common/likelihood/model/parameters.h"

typedef struct {
    bool searches;  /* otherwise only the power of the data is measured */
    bool validates; /* also judge each reference on the half that it has not seen */
    bool lists;
    bool only_judges; /* on that half, and does nothing else */
    uint64_t round;   /* a fresh one gives fresh random numbers */
} Request;

/* The shares and the junk of the data that gave these averages. */
Mixture mixture_of_averages(const Average *averages, int count);

/* A `stage` holds the tables that all threads share, and room for each. */
typedef struct {
    /* The setup must outlive the stage. NULL is a failure. */
    void *(*open)(const Setup *setup, const Kernels *kernels, int threads);
    void (*close)(void *stage);
    /* The parameters must stay as they are until the next call. A rough step uses only low
     * frequencies. */
    bool (*set_parameters)(void *stage, const Parameters *parameters, bool is_rough);

    /* Finds the copies in one patch, and lists them in `copies` on request. */
    bool (*score)(void *stage, int thread, const Patches *patch, Request request, Copies *copies);
    /* Adds the copies that this thread has just found. */
    bool (*add)(void *stage, int thread);
    /* Moves all that was added into `sums`. */
    bool (*collect)(void *stage, AlignedSums *sums);

    /* From the sums of one class, sets the grids and the correlation of an average whose other
     * members are set. */
    bool (*solve)(const Setup *setup, const Kernels *kernels, const AlignedSums *sums, Pool *pool,
                  Average *average);
} Imaging;
