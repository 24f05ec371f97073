#include "formats/files/aberrations.h"

#include "common/core/base/limits.h"
#include "common/core/base/text.h"
#include "common/core/transfer/ctf.h"

#include <stdlib.h>
#include <string.h>

const char *const SLOPE_LABELS[] = {"_orbitpipeDefocusSlopeX", "_orbitpipeDefocusSlopeY"};
static const char *const TILTS[] = {"BeamTiltX", "BeamTiltY"};
static const char *const MATRIX[] = {"MagMat00", "MagMat01", "MagMat10", "MagMat11"};
static const double IDENTITY[] = {1, 0, 0, 1};

/* As [a,b,...]. */
static bool read_list(const Star *star, const char *label, int count, double *values,
                      bool *has_more) {
    const char *text = star_value(star, label);
    if (!text)
        return true;
    memset(values, 0, (size_t)count * sizeof *values);
    for (int index = 0; *(text += strspn(text, "[], ")); index++) {
        char word[64];
        int length = (int)strcspn(text, "], ");
        double value;
        snprintf(word, sizeof word, "%.*s", length, text);
        if (!text_to_real(word, &value) || fabs(value) > MAX_ABERRATION_TERM)
            return FAIL("line %lld: _rln%s is not a list of numbers", star->lines.number, label);
        if (index < count)
            values[index] = value;
        *has_more |= index >= count && value != 0;
        text += length;
    }
    return true;
}

/* `value` is the column's number less the usual one. */
static bool read_change(const Star *star, const char *label, double usual, double most,
                        double *value) {
    double own = usual + *value;
    if (!star_number(star, label, &own))
        return false;
    *value = own - usual;
    return fabs(*value) <= most ||
           FAIL("line %lld: _rln%s is %g, which is out of range", star->lines.number, label, own);
}

bool aberrations_read(const Star *star, Aberrations *aberrations, bool *has_more) {
    double gain = -aberrations->lost_scale;
    bool ok = read_list(star, "OddZernike", ODD_TERMS, aberrations->odd, has_more) &&
              read_list(star, "EvenZernike", EVEN_TERMS, aberrations->even, has_more) &&
              read_change(star, "CtfBfactor", 0, MAX_ABERRATION_TERM, &aberrations->b_factor) &&
              read_change(star, "CtfScalefactor", 1, MAX_ABERRATION_TERM, &gain);
    aberrations->lost_scale = -gain;
    for (int i = 0; i < 4 && ok; i++)
        ok = (i >= 2 ||
              read_change(star, TILTS[i], 0, MAX_ABERRATION_TERM, &aberrations->beam_tilt[i])) &&
             read_change(star, MATRIX[i], IDENTITY[i], MAX_STRETCH, &aberrations->stretch[i]);
    return ok;
}

/* A list that has not changed keeps its text, and any other keeps its higher terms. */
static void put_odd_terms(StarLoop *group, const double odd[ODD_TERMS]) {
    const char *rest = star_put_value(group, "OddZernike");
    char terms[ODD_TERMS * 32] = "", *end;
    bool has_changed = false;
    rest = rest ? rest : "]";
    for (int i = 0; i < ODD_TERMS; i++, rest = end) {
        has_changed |= strtod(rest + strspn(rest, "[, "), &end) != odd[i];
        text_append(terms, sizeof terms, "%c%.9g", i ? ',' : '[', odd[i]);
    }
    if (has_changed)
        star_put(group, "OddZernike", "%s%s", terms, *rest ? rest : "]");
}

void aberrations_put(StarLoop *group, const Aberrations *aberrations) {
    put_odd_terms(group, aberrations->odd);
    for (int i = 0; i < 2 && HAS_NONZERO(aberrations->beam_tilt); i++)
        star_put(group, TILTS[i], "%.8g", aberrations->beam_tilt[i]);
    for (int i = 0; i < 4 && HAS_NONZERO(aberrations->stretch); i++)
        star_put(group, MATRIX[i], "%.9g", IDENTITY[i] + aberrations->stretch[i]);
}
