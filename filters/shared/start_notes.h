/* What a user is told of a start. */
#pragma once
#include "common/likelihood/optimise/class_starts.h"

/* Of a provisional one, a doubt is only a note. */
void tell_starts(const Setup *setup, const ClassStarts *found, bool is_provisional,
                 bool will_be_laid);
