#include "formats/files/atom_file.h"

#include "common/core/base/text.h"
#include "formats/files/star.h"

#include <string.h>

/* Columns of a PDB record, counted from 0. */
enum { X_COLUMN = 30, COORDINATE_WIDTH = 8, ELEMENT_COLUMN = 76 };
/* In angstroms: no coordinate of a real model is near this. */
#define MOST_COORDINATE 1e6

static bool starts_with(const char *text, const char *start) {
    return strncmp(text, start, strlen(start)) == 0;
}

static bool has_line(const char *head, const char *start) {
    for (const char *found = head; (found = strstr(found, start)); found++)
        if (found == head || strchr("\n\r\xbf", found[-1])) /* the last ends a byte-order mark */
            return true;
    return false;
}

static bool is_pdb(const char *head) {
    static const char *const RECORDS[] = {"HEADER", "TITLE ", "COMPND", "REMARK",
                                          "SEQRES", "HELIX ", "SHEET ", "CRYST1",
                                          "MODEL ", "ATOM  ", "HETATM"};
    bool has_record = false;
    for (size_t i = 0; i < sizeof RECORDS / sizeof *RECORDS; i++)
        has_record |= has_line(head, RECORDS[i]);
    return has_record;
}

static bool is_hydrogen(const char *element) {
    element += strspn(element, " ");
    return (*element == 'H' || *element == 'D') && (!element[1] || element[1] == ' ');
}

static bool add_atom(Atoms *atoms, const char *const coordinates[3], long long line) {
    double place[3];
    for (int axis = 0; axis < 3; axis++)
        if (!coordinates[axis] || !text_to_real(coordinates[axis], &place[axis]) ||
            fabs(place[axis]) > MOST_COORDINATE)
            return FAIL("line %lld: the atom's %c is missing or no coordinate", line, "xyz"[axis]);
    return atoms_add(atoms, place);
}

static bool add_record(Atoms *atoms, const char *line, long long number) {
    size_t length = strlen(line);
    if (length > ELEMENT_COLUMN + 1 && is_hydrogen(line + ELEMENT_COLUMN))
        return true;
    char fields[3][COORDINATE_WIDTH + 1] = {""};
    for (ptrdiff_t axis = 0; axis < 3 && length >= X_COLUMN + 3 * COORDINATE_WIDTH; axis++) {
        char field[COORDINATE_WIDTH + 1];
        snprintf(field, sizeof field, "%.8s", line + X_COLUMN + axis * COORDINATE_WIDTH);
        sscanf(field, "%8s", fields[axis]);
    }
    return add_atom(atoms, (const char *[]){fields[0], fields[1], fields[2]}, number);
}

static bool read_pdb(TextLines *lines, Atoms *atoms) {
    for (bool more; text_lines_next(lines, &more);) {
        const char *line = lines->text.data;
        if (!more || starts_with(line, "ENDMDL"))
            return true;
        if ((starts_with(line, "ATOM") || starts_with(line, "HETATM")) &&
            !add_record(atoms, line, lines->number))
            return false;
    }
    return false;
}

/* What follows the atoms may use syntax that the reader of STAR lacks, and is not needed. */
static bool read_mmcif(Star *star, Atoms *atoms) {
    char first_model[STAR_WORD] = "";
    bool more, ok = star_find_loop(star, "_atom_site.", &more);
    for (int64_t table = star->table; ok && more;) {
        ok = star_next_row(star, &more);
        if (!more || star->table != table || *star->values[0] == '_')
            return ok || more;
        const char *model = star_value(star, "_atom_site.pdbx_PDB_model_num"),
                   *element = star_value(star, "_atom_site.type_symbol");
        if (ok && model && !*first_model)
            snprintf(first_model, sizeof first_model, "%s", model);
        if (ok && (!model || strcmp(model, first_model) == 0) && !(element && is_hydrogen(element)))
            ok = add_atom(atoms,
                          (const char *[]){star_value(star, "_atom_site.Cartn_x"),
                                           star_value(star, "_atom_site.Cartn_y"),
                                           star_value(star, "_atom_site.Cartn_z")},
                          star->lines.number);
    }
    return ok;
}

bool load_atoms(const char *path, Atoms *atoms) {
    Bytes bytes;
    Star star = {.lines.bytes = &bytes};
    char head[PEEK_SIZE + 1] = "";
    size_t size = 0;
    bool ok = bytes_open(&bytes, path) && bytes_peek(&bytes, 0, (unsigned char *)head, &size);
    if (ok && strlen(head) == size && (has_line(head, "data_") || is_pdb(head)))
        ok = (has_line(head, "data_") ? read_mmcif(&star, atoms) : read_pdb(&star.lines, atoms)) &&
             (atoms->count ||
              FAIL("it is a table or a model with no atoms, not an image or a volume"));
    star_free(&star);
    bytes_close(&bytes);
    return ok || FAIL_IN(path);
}
