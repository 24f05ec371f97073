/* Which point group the data have. The best map so far is put on the axes of each group in turn,
 * trained there, and judged on unseen copies, all within one band. A true group explains them at
 * least as well as its subgroups do, and a false one clearly worse. */
#pragma once
#include "common/likelihood/optimise/loop.h"

/* A start's band does not tell a ring of more units from a smooth one. */
enum { MOST_TRIED_FOLD = 16, TRIED_GROUPS = 2 * MOST_TRIED_FOLD + 2 };

typedef struct {
    char name[SYMMETRY_NAME_SIZE];
    Lead lead; /* over the chosen one */
    bool is_supported;
} GroupVerdict;

typedef struct {
    GroupVerdict
        at[TRIED_GROUPS]; /* the chosen one, and then the others that were tried, by lead */
    int count;
    /* The data support groups that no one of them contains, so the choice is what those share. */
    bool is_ambiguous;
} GroupChoice;

/* The loop has no symmetry. The reference is a map to try as well, or NULL. */
MUST_CHECK bool choose_group(Loop *loop, const Grid *reference, GroupChoice *choice);
