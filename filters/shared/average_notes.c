#include "filters/shared/average_notes.h"

#include "common/cli/exit.h"
#include "common/core/base/text.h"
#include "common/data/doubt.h"
#include "common/likelihood/passes/sameness.h"

/* The share by which the negative cubes of a map's values must outweigh the positive. */
#define MOSTLY_NEGATIVE 0.3
/* Picks often hold less junk than this share. More may be a species that has no class. */
#define MUCH_JUNK 0.3

Period resolution_text(const Setup *setup, const Average *average) {
    Period period = {""};
    double resolution = average_resolution(average);
    text_append(period.text, sizeof period.text, "resolution %.3g pixels", resolution);
    if (setup->pixel_size > 0)
        text_append(period.text, sizeof period.text, " (%.3g angstroms)",
                    resolution * setup->pixel_size);
    return period;
}

void tell_directions(const Setup *setup, const Average *average, const char *which) {
    double best = average_best_resolution(average), worst = average_worst_resolution(average),
           unit = setup->pixel_size > 0 ? setup->pixel_size : 1;
    if (average->worst_cone == 0)
        return;
    char range[128];
    snprintf(range, sizeof range, "%sby direction, it is from %.3g to %.3g %s", which, best * unit,
             worst * unit, setup->pixel_size > 0 ? "angstroms" : "pixels");
    if (average->is_uneven && worst > average_resolution(average))
        warning("%s, so the map is smeared and the stated resolution flatters it; the views are "
                "probably uneven",
                range);
    else
        note("%s", range);
}

static void tell_single(const Setup *setup, const Average *average) {
    int side = average->signal.size[0];
    char curve[MESSAGE_SIZE] = "";
    for (int shell = 1; shell <= side / 2; shell++)
        text_append(curve, sizeof curve, " %.2f", average->correlation[shell]);
    double resolution = average_resolution(average);
    Period period = resolution_text(setup, average);
    const char *name = signal_dim(setup) == 2 ? "FRC" : "FSC";
    note("%s of the halves at 1 to %d cycles in %d pixels:%s", name, side / 2, side, curve);
    if (resolution == average->agreement) {
        warning("%s, which is as far as independent starts agree. The start was not confirmed, and "
                "the halves share it, so their %s shows no more than that",
                period.text, name);
        return;
    }
    if (resolution == average->cut_off)
        note("%s, where the input was low-passed", period.text);
    else
        note("%s, %s %s %s 0.143", period.text,
             resolution > 2 ? "where the" : "the limit of the pixels: the", name,
             resolution > 2 ? "falls to" : "stays above");
    Doubt doubt = doubt_of(setup, average);
    if (doubt == NO_DETAIL)
        warning("the halves agree only on a shape of %.3g pixels, which is more than the radius: "
                "the result shows no detail; more copies are needed",
                resolution);
    else if (doubt == UNCONFIRMED)
        warning("the start was not confirmed, so the map may be wrong");
    else if (doubt == ONLY_OUTLINE)
        warning("the halves agree little beyond the outline of %.3g pixels that they shared from "
                "the start, which is no evidence; the map may be wrong",
                setup->outline);
}

typedef struct {
    int count;
    char text[MESSAGE_SIZE / 2];
} ClassList;

/* As "class 2" or "classes 1, 2 and 5": those whose label is the wanted one. */
static ClassList list_classes(const int *labels, int count, int wanted) {
    ClassList list = {0};
    for (int index = 0; index < count; index++)
        list.count += labels[index] == wanted;
    text_append(list.text, sizeof list.text, list.count == 1 ? "class" : "classes");
    for (int index = 0, listed = 0; index < count; index++)
        if (labels[index] == wanted) {
            listed++;
            text_append(list.text, sizeof list.text, "%s %d",
                        listed == 1            ? ""
                        : listed == list.count ? " and"
                                               : ",",
                        class_number(index));
        }
    return list;
}

static void tell_classes(const Setup *setup, const Kernels *kernels, const Average *averages,
                         const Grid *mask) {
    int doubts[MAX_CLASSES], firsts[MAX_CLASSES];
    for (int index = 0; index < setup->classes; index++) {
        const Average *own = &averages[index];
        doubts[index] = doubt_of(setup, own);
        if (doubts[index] != EMPTY)
            note("class %d: %.0f copies, a share of %.3f; %s", class_number(index), own->copies,
                 own->share, resolution_text(setup, own).text);
    }
    for (Doubt doubt = EMPTY; doubt <= ONLY_OUTLINE; doubt++) {
        ClassList list = list_classes(doubts, setup->classes, (int)doubt);
        if (list.count)
            warning("%s: %s", list.text, doubt_text(doubt));
    }
    require(find_same_classes(setup, kernels, averages, mask, firsts));
    for (int index = 0; index < setup->classes; index++) {
        ClassList list = list_classes(firsts, setup->classes, index);
        if (list.count > 1)
            warning("%s are the same, as far as their noise lets one tell; fewer classes would "
                    "give each more copies",
                    list.text);
    }
}

static void tell_junk(const Setup *setup, const AlignedSums *sums) {
    double junk = sums->tally.junk, all = junk + copies_in(sums);
    if (junk > 0)
        (junk > MUCH_JUNK * all ? warning : note)(
            "%.0f of %.0f %s are junk, which is class 0, and are left out%s", junk, all,
            setup->model == MODEL_MTD ? "picks" : "items",
            junk > MUCH_JUNK * all ? "; so many may hide another species, so try more --classes"
                                   : "");
}

/* The squares of a few fields may hold very different numbers by chance. */
static void check_halves(const Setup *setup, const AlignedSums *sums) {
    double first = copies_in_half(sums, 0), second = copies_in_half(sums, 1);
    if (setup->model != MODEL_MTD && halves_are_lopsided(first, second))
        warning(
            "the halves are very unequal, with %.0f and %.0f copies, so the resolution is that of "
            "the smaller",
            first, second);
}

/* A molecule is denser than its solvent, which the map has at 0. */
static void check_sign(const Setup *setup, const Grid *map) {
    if (setup->is_projected && setup->has_ctf && grid_lean(map) < -MOSTLY_NEGATIVE)
        warning("the map is negative: the particles have the wrong sign. Dark particles need "
                "--invert, and bright ones do not");
}

void tell_averages(const Setup *setup, const Kernels *kernels, const AlignedSums *sums,
                   const Average *averages, const Grid *mask) {
    note("%.0f copies; evidence for a signal %.1f, where %g is needed", copies_in(sums),
         averages->evidence, LEAST_EVIDENCE);
    tell_junk(setup, sums);
    if (setup->classes)
        tell_classes(setup, kernels, averages, mask);
    else
        tell_single(setup, averages);
    for (int index = 0; index < class_count(setup); index++) {
        char name[32] = "";
        if (setup->classes)
            text_append(name, sizeof name, "class %d: ", class_number(index));
        tell_directions(setup, &averages[index], name);
    }
    check_halves(setup, sums);
    check_sign(setup, &averages->signal);
}
