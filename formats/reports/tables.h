/* Moments as tables with a header row. The separator is ',' for CSV and ' ' for text. */
#pragma once
#include "common/core/batches/batch.h"
#include "common/moments/harmonics/layout.h"
#include "common/moments/sums/plan.h"
#include "formats/files/output.h"

/* A row for each listed tuple. */
MUST_CHECK bool write_tuple_table(Output *output, char separator, const Setup *setup,
                                  const Moments *moments, bool with_header);
/* A row for each value of angular_moments. */
MUST_CHECK bool write_angular_table(Output *output, char separator, const Basis *basis, int order,
                                    const Grid *table);
