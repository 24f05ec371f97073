#include "common/core/geometry/kept_facts.h"

bool kept_facts_set(KeptFacts *kept, const Facts *facts) {
    kept->facts = *facts;
    return buffer_keep_text(&kept->name, &kept->facts.name) &&
           buffer_keep_text(&kept->parent, &kept->facts.parent) &&
           buffer_keep_text(&kept->columns, &kept->facts.columns) &&
           buffer_keep_text(&kept->optics_columns, &kept->facts.optics_columns);
}

void kept_facts_free(KeptFacts *kept) {
    buffer_free(&kept->name);
    buffer_free(&kept->parent);
    buffer_free(&kept->columns);
    buffer_free(&kept->optics_columns);
}
