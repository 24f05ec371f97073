/* Projections, each of which shows one central slice of the map. Its stage is a SliceStage. */
#pragma once
#include "common/likelihood/slices/stage.h"

extern const Imaging slice_imaging;
