/* Chooses which of the files that have arrived are to be read. */
#pragma once
#include "filters/driver/growth.h"

/* Takes about as many bytes as the parts hold, so that results come on the way. Says whether it
 * read any file. */
bool intake_take(Growth *growth);
/* Forgets the parts from this one on, so that their files are taken again. */
void intake_forget(Growth *growth, int first_part);
/* The same from the first part that has a file which its list no longer names. */
void intake_forget_unnamed(Growth *growth);
