/* What the frames of data hold. Patches last until the reader's next read, and an
 * estimate until the next estimate is read. */
#pragma once
#include "common/data/average.h"
#include "formats/stream/batches.h"

ReadStatus read_patches(Reader *reader, Patches *patches);
MUST_CHECK bool write_patches(Writer *writer, const Patches *patches);

/* One result, with the moments that it came from. The stream's kind says which parts it has. */
typedef struct {
    Moments moments;                /* no values for a true signal */
    double *rings;                  /* features, with each ring at an angle of its own */
    Grid signal;                    /* it goes on past its ball */
    double chi2_before, chi2_after; /* per entry, if refined; else 0 */
    Average average;                /* if the setup has halves; its signal is the one above */
    int64_t count;                  /* read so far */
    int class_index;                /* classes follow each other in their order */
    Buffer kept_moments, kept_result, kept_halves;
} Estimate;

/* The estimate starts zeroed; free it after the last read. */
ReadStatus read_estimate(Reader *reader, Estimate *estimate);
/* The plan is NULL for a signal with no moments. */
MUST_CHECK bool write_estimate(Writer *writer, const Plan *plan, const Estimate *estimate);
void estimate_free(Estimate *estimate);
/* Writes a whole stream of one signal. */
MUST_CHECK bool write_signal_file(const char *path, const Setup *setup, const Grid *signal,
                                  const char *command);
/* Undoes the whitening of a signal that came from the moments of whitened data. */
MUST_CHECK bool signal_to_input_units(const Setup *setup, Grid *signal);
