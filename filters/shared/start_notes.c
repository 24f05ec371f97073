#include "filters/shared/start_notes.h"

#include "common/cli/exit.h"
#include "filters/shared/alignment.h"

/* `which` is empty, or names a class. */
static void tell_trials(const Setup *setup, const Start *start, const char *which,
                        bool will_be_laid) {
    note("%s%d trial%s in each half of %.0f particles; the best map gains %.3g nats for each that "
         "it has not seen",
         which, start->trials, start->trials == 1 ? "" : "s", start->copies, start->gain);
    if (start->dropped_reference)
        (will_be_laid ? note : warning)(
            "a start from nothing explains unseen particles clearly better than the reference, "
            "which is not used");
    else if (start->moved_reference)
        note("the reference was moved onto the axes of %s", setup->symmetry);
}

static void tell_doubts(const Setup *setup, const Start *start, const char *which) {
    if (start->lacks_symmetry)
        warning(
            "%sthe data do not have the symmetry %s: a map with none explains unseen particles "
            "clearly better (%.3g nats against %.3g). Leave --symmetry out, or give a lower one",
            which, setup->symmetry, start->free_gain, start->gain);
    else if (start->average.agreement > 0)
        warning(
            "%sno map was found twice before the trials ran out, so the result may be wrong; it "
            "is confirmed only to %.3g pixels. The particles may be too few or too faint, or "
            "show more than one thing",
            which, start->average.agreement);
}

void tell_starts(const Setup *setup, const ClassStarts *found, bool is_provisional,
                 bool will_be_laid) {
    char names[MAX_CLASSES_3D][32] = {""};
    for (int index = 0; index < found->distinct; index++) {
        if (setup->classes)
            snprintf(names[index], sizeof *names, "map %d: ", class_number(index));
        tell_trials(setup, &found->starts[index], names[index], will_be_laid);
    }
    if (found->distinct < setup->classes)
        note("only %d of the %d maps differ%s; the rest start as copies of the first",
             found->distinct, setup->classes, found->distinct == 1 ? "s" : "");
    /* A later stage starts again only if this start is unconfirmed. */
    if (is_provisional && found->starts->average.agreement > 0)
        report_provisionally();
    warn_of_second_class(setup, found->second_gain);
    if (is_provisional)
        report_provisionally();
    for (int index = 0; index < found->distinct; index++)
        tell_doubts(setup, &found->starts[index], names[index]);
}
