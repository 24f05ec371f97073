/* What the first observations say about the background and the noise of them all. */
#pragma once
#include "common/core/whiten/mender.h"

typedef struct {
    Cleaning cleaning;
    double level_deviation,
        ramp_deviation; /* between items; the ramp is the rise from centre to edge */
    double sigma;       /* 0 where the background holds no noise */
    double colour;      /* the highest power over the lowest; 1 for white noise */
    Spectrum whitening; /* it takes the noise to white at that sigma */
} Findings;

/* It starts zeroed but for the setup of its mender, and the cleaning that the typical item gave. */
typedef struct {
    Mender mender;
    Cleaning cleaning;
    Transform transform;
    double items, variance, planes[PLANE_TERMS], plane_squares[PLANE_TERMS];
    SpectrumSums power;
} Survey;

MUST_CHECK bool survey_add(Survey *survey, const Patches *patches);
MUST_CHECK bool survey_conclude(Survey *survey, Findings *findings);
void survey_free(Survey *survey);
