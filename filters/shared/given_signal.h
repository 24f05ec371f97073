/* A signal that the user gives as a reference. These routines end the filter when something is
 * wrong. */
#pragma once
#include "common/core/setup/setup.h"
#include "common/data/atoms.h"
#include "common/data/average.h"

/* A signal from a file, or one for each class. */
typedef struct {
    Setup setup;
    Average *averages; /* NULL when there is none; only signals and shares unless it has halves */
    bool is_stream;
    double origin[3]; /* of an array, in angstroms */
    Atoms atoms;      /* of a model, until they are drawn */
    Framing framing;  /* of a result that lies on it, once it has been fitted */
} GivenSignal;

/* Reads it to its end. An `optional` file may be empty. The pool owns the grids. */
GivenSignal read_given_signal(const char *path, bool optional, Pool *pool);
/* Brings a stream to the pixels of these observations, with its halves. It leaves others alone. */
void convert_given_stream(GivenSignal *given, const Setup *observed, Pool *pool);
/* Fails where it does not suit the setup. Brings an array or a model to its pixels, and centres it.
 */
void fit_given_signal(const Setup *setup, GivenSignal *given, Pool *pool);
/* Puts each signal on a cube of the setup's side, cut to its ball. The pool owns the grids. */
void cut_given_signal(const Setup *setup, const GivenSignal *given, Pool *pool);
/* Whether a run may go on from the halves of a result. Those of an old one have each seen data of
 * both halves, so only a fixed run takes them, with a warning. */
bool may_keep_halves(const Setup *made, bool is_fixed);
