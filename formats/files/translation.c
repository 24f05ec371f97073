#include "formats/files/translation.h"

#include "formats/files/star_loop.h"

bool translation_open(Translation *translation, const char *labels) {
    *translation = (Translation){.head_lines = 2, .line = 1};
    for (const char *next = labels; *next; next++)
        translation->head_lines += *next == '\n';
    if (!output_open_scratch(&translation->scratch))
        return false;
    fprintf(translation->scratch.file, "data_\nloop_\n%s", labels);
    return true;
}

FILE *translation_start_row(Translation *translation, long long line) {
    for (; translation->line < line; translation->line++)
        fputc('\n', translation->scratch.file);
    return translation->scratch.file;
}

bool translation_put_name(Translation *translation, int64_t number, const char *name) {
    const char *quote = star_quote_for(name);
    FILE *file = translation->scratch.file;
    if (!quote)
        return false;
    fputs(quote, file);
    if (number > 0)
        fprintf(file, "%06lld@", (long long)number);
    fprintf(file, "%s%s ", name, quote);
    return true;
}

bool translation_close(Translation *translation, bool went_well, Bytes *bytes) {
    if (!went_well) {
        fclose(translation->scratch.file);
        return false;
    }
    bytes->added_lines = translation->head_lines;
    return bytes_adopt(bytes, &translation->scratch, 0);
}
