#include "common/core/geometry/symmetry.h"

#include "common/core/base/text.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#define SAME 1e-9

/* The trace of one rotation times the other's inverse, which is 1 + 2 cos(angle). */
static double overlap(const Rotation *first, const Rotation *second) {
    return dot_product(first->matrix[0], second->matrix[0]) +
           dot_product(first->matrix[1], second->matrix[1]) +
           dot_product(first->matrix[2], second->matrix[2]);
}

static Rotation about_axis(int fold, double x, double y, double z) {
    double scale = 2 * M_PI / fold / sqrt(x * x + y * y + z * z);
    return rotation_from_vector((double[]){scale * x, scale * y, scale * z});
}

static void close_group(Symmetry *symmetry, const Rotation generators[2]) {
    symmetry->elements[symmetry->order++] = rotation_identity();
    for (int next = 0; next < 2 * symmetry->order; next++) {
        Rotation product = rotation_product(&symmetry->elements[next / 2], &generators[next % 2]);
        int known = 0;
        while (known < symmetry->order && overlap(&symmetry->elements[known], &product) < 3 - SAME)
            known++;
        if (known == symmetry->order && known < MAX_GROUP_ORDER)
            symmetry->elements[symmetry->order++] = product;
    }
}

static bool is_lattice_turn(const Rotation *rotation, LatticeTurn *turn) {
    int found = 0;
    for (int row = 0; row < 3; row++)
        for (int column = 0; column < 3; column++)
            if (fabs(rotation->matrix[row][column]) > 1 - SAME) {
                turn->from[row] = column;
                turn->sign[row] = rotation->matrix[row][column] > 0 ? 1 : -1;
                found++;
            }
    return found == 3;
}

static void split_by_lattice(Symmetry *symmetry) {
    for (const Rotation *element = symmetry->elements;
         element < symmetry->elements + symmetry->order; element++) {
        LatticeTurn turn;
        if (is_lattice_turn(element, &turn))
            symmetry->turns[symmetry->turn_count++] = turn;
        bool is_new = true;
        for (int i = 0; i < symmetry->coset_count && is_new; i++) {
            Rotation back = rotation_inverse(&symmetry->cosets[i]),
                     between = rotation_product(element, &back);
            is_new = !is_lattice_turn(&between, &turn);
        }
        if (is_new)
            symmetry->cosets[symmetry->coset_count++] = *element;
    }
}

bool symmetry_make(Symmetry *symmetry, const char *name) {
    *symmetry = (Symmetry){0};
    int family = toupper((unsigned char)*name);
    int64_t fold = 0;
    bool has_fold = (family == 'C' || family == 'D') && !name[1 + strspn(name + 1, "0123456789")] &&
                    text_to_integer(name + 1, &fold) && fold >= 1 && fold <= MAX_FOLD;
    double golden = (1 + sqrt(5)) / 2;
    if (has_fold)
        close_group(symmetry, (Rotation[]){about_axis((int)fold, 0, 0, 1),
                                           about_axis(family == 'D' ? 2 : 1, 1, 0, 0)});
    else if (strcasecmp(name, "T") == 0)
        close_group(symmetry, (Rotation[]){about_axis(3, 0, 0, 1), about_axis(2, 0, M_SQRT2, 1)});
    else if (strcasecmp(name, "O") == 0)
        close_group(symmetry, (Rotation[]){about_axis(4, 0, 0, 1), about_axis(3, 1, 1, 1)});
    else if (strcasecmp(name, "I") == 0 || strcasecmp(name, "I2") == 0)
        close_group(symmetry, (Rotation[]){about_axis(2, 0, 0, 1), about_axis(5, 1, 0, golden)});
    else
        return FAIL("the symmetry must be Cn or Dn, with n from 1 to %d, or T, O or I; not '%.40s'",
                    MAX_FOLD, name);
    snprintf(symmetry->name, sizeof symmetry->name, has_fold ? "%c%d" : "%c", family, (int)fold);
    split_by_lattice(symmetry);
    return true;
}

/* The n of Cn and Dn. */
static int fold_of(const Symmetry *symmetry) {
    return symmetry->order / (*symmetry->name == 'D' ? 2 : 1);
}

bool symmetry_contains(const Symmetry *symmetry, const Symmetry *part) {
    char family = *symmetry->name, kind = *part->name;
    int fold = fold_of(part), highest = family == 'T' ? 3 : family == 'O' ? 4 : 5;
    if (kind != 'C' && kind != 'D')
        return family == kind || (kind == 'T' && (family == 'O' || family == 'I'));
    if (family == 'C' || family == 'D')
        return (part->order == 2 && symmetry->order % 2 == 0) ||
               (fold_of(symmetry) % fold == 0 && (kind == 'C' || family == 'D'));
    return (fold <= 3 || fold == highest) && !(family == 'T' && part->order == 6);
}

double symmetry_angle(const Symmetry *symmetry, const Rotation *first, const Rotation *second) {
    Rotation back = rotation_inverse(first), between = rotation_product(&back, second);
    double best = -1;
    for (int i = 0; i < symmetry->order; i++)
        best = fmax(best, overlap(&symmetry->elements[i], &between));
    return acos(fmin(1, (best - 1) / 2));
}

void symmetry_average(const Symmetry *symmetry, double vector[3]) {
    double mean[3] = {0}, turned[3];
    for (int i = 0; i < symmetry->order; i++) {
        rotation_apply(&symmetry->elements[i], vector, turned);
        for (int axis = 0; axis < 3; axis++)
            mean[axis] += turned[axis] / symmetry->order;
    }
    memcpy(vector, mean, sizeof mean);
}
