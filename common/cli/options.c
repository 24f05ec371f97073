#include "common/cli/options.h"

#include "common/cli/exit.h"
#include "common/cli/paths.h"
#include "common/cli/relay.h"
#include "common/core/base/text.h"

#include <assert.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_OPTIONS = 64, HISTORY_SIZE = 2048, HELP_COLUMN = 28 };

static void print_help(const Filter *filter, const Option *options) {
    printf("Usage: %s [OPTION]... %s\n%s\n\n", filter->name, filter->operands, filter->summary);
    for (const Option *option = options; option->name; option++) {
        int width =
            printf("  %s%s%s %s", option->alias ? option->alias : "", option->alias ? ", " : "",
                   option->name, option->value_name ? option->value_name : "");
        printf("%*s%s\n", max_int(1, HELP_COLUMN - width), "", option->help);
    }
    printf("\nSee %s(1) and orbitpipe(7).\n", filter->name);
}

static bool names(const char *name, const char *argument, size_t length) {
    return name && strlen(name) == length && strncmp(name, argument, length) == 0;
}

static const Option *find_option(const Option *options, const char *argument) {
    size_t length = strcspn(argument, "=");
    for (const Option *option = options; option->name; option++)
        if (names(option->name, argument, length) || names(option->alias, argument, length))
            return option;
    die_of_usage("unknown option '%s'; try --help", argument);
}

static bool parse_shard(const char *value, Shard *shard) {
    char index[32];
    size_t length = strcspn(value, "/");
    snprintf(index, sizeof index, "%.*s", (int)length, value);
    return value[length] && text_to_integer(index, &shard->index) &&
           text_to_integer(value + length + 1, &shard->count) && shard->index >= 0 &&
           shard->index < shard->count && shard->count <= MAX_SHARDS;
}

static bool parse_wedge(const char *value, Wedge *wedge) {
    char first[64];
    size_t length = strcspn(value, ":");
    snprintf(first, sizeof first, "%.*s", (int)length, value);
    if (!text_to_real(first, &wedge->low))
        return false;
    if (!value[length])
        *wedge = (Wedge){.low = -wedge->low, .high = wedge->low};
    return (!value[length] || text_to_real(value + length + 1, &wedge->high)) &&
           wedge_is_set(*wedge) && wedge->low >= -90 && wedge->high <= 90;
}

static void store_value(const Option *option, const char *value) {
    double number = 0;
    if (option->text) {
        *option->text = value;
    } else if (option->texts) {
        if (option->texts->count == MAX_CLASSES_2D)
            die_of_usage("%s is given too often", option->name);
        option->texts->at[option->texts->count++] = value;
    } else if (option->choice) {
        if ((*option->choice = text_choice(value, option->choices)) < 0)
            die_of_usage("%s takes %s, not '%s'", option->name, option->value_name, value);
    } else if (option->wedge) {
        if (!parse_wedge(value, option->wedge))
            die_of_usage("%s takes a largest tilt such as 60, or a range within -90:90 such as "
                         "-54:60, not '%s'",
                         option->name, value);
    } else if (option->shard) {
        if (!parse_shard(value, option->shard))
            die_of_usage("%s takes I/N with 0 <= I < N <= %d, not '%s'", option->name, MAX_SHARDS,
                         value);
    } else if (!text_to_real(value, &number) || number < option->min || number > option->max ||
               (option->integer && !text_to_integer(value, option->integer))) {
        die_of_usage("%s takes a %snumber from %g to %g, not '%s'", option->name,
                     option->integer ? "whole " : "", option->min, option->max, value);
    } else if (option->real) {
        *option->real = number;
    }
}

/* Takes the option at argv[index] and gives the index of its last word. */
static int take_option(const Option *option, int index, int argc, char **argv) {
    const char *equals = strchr(argv[index], '=');
    if (option->flag && equals)
        die_of_usage("%s takes no value", option->name);
    if (!option->flag && !equals && index + 1 == argc)
        die_of_usage("%s needs a value: %s", option->name, option->value_name);
    if (option->flag)
        *option->flag = true;
    else
        store_value(option, equals ? equals + 1 : argv[++index]);
    return index;
}

static Command parse_words(const Filter *filter, const Option *options, int argc, char **argv) {
    static char escaped_history[HISTORY_SIZE];
    char history[HISTORY_SIZE] = "";
    text_append(history, sizeof history, "%s", filter->name);
    Command command = {.files = argv + 1, .history = escaped_history};
    bool only_files = false;
    for (int i = 1; i < argc; i++) {
        if (only_files || argv[i][0] != '-' || !argv[i][1]) {
            text_append(history, sizeof history, " %s", argv[i]);
            command.files[command.file_count++] = argv[i];
        } else if (strcmp(argv[i], "--") == 0) {
            only_files = true;
        } else {
            const Option *option = find_option(options, argv[i]);
            int first = i;
            i = take_option(option, i, argc, argv);
            for (int word = first; word <= i && !option->unrecorded; word++)
                text_append(history, sizeof history, " %s", argv[word]);
        }
    }
    text_escape(history, escaped_history, sizeof escaped_history);
    return command;
}

void claim_operands(const Command *command, const char *replaceable) {
    for (int i = 0; i < input_count(command); i++)
        claim_input(input_path(command, i), replaceable);
}

static void claim_files(const Filter *filter, const Option *options, const Command *command) {
    for (const Option *option = options; option->name; option++)
        if (option->file == FILE_WRITTEN && *option->text)
            claim_output(*option->text);
    claim_later_outputs();
    for (const Option *option = options; option->name; option++)
        if (option->file == FILE_READ && *option->text)
            claim_input(*option->text, NULL);
    if (*filter->operands)
        claim_operands(command, filter->yield == WRITES_SAME_DATA ? command->output : NULL);
}

Command parse_command(const Filter *filter, int argc, char **argv) {
    const char *output = "-";
    bool quiet = false, help = false, version = false;
    const Option common[] = {
        {"--output", "FILE", "write here instead of to standard output", .text = &output,
         .alias = "-o", .file = FILE_WRITTEN, .unrecorded = true},
        {"--quiet", NULL, "no progress and no notes; warnings stay", .flag = &quiet,
         .unrecorded = true},
        {"--help", NULL, "print this text", .flag = &help, .alias = "-h"},
        {"--version", NULL, "print the version", .flag = &version},
    };
    Option options[MAX_OPTIONS] = {{0}};
    int count = 0;
    for (; filter->options && filter->options[count].name; count++)
        options[count] = filter->options[count];
    assert(count + sizeof common / sizeof *common < MAX_OPTIONS);
    memcpy(options + count, common, sizeof common);

    report_start(filter->name, false);
    signal(SIGXFSZ, SIG_IGN); /* a size limit then fails the write, which gets a message */
    catch_lack_of_memory();
    bool writes_stream = filter->yield == WRITES_STREAM || filter->yield == WRITES_SAME_DATA;
    relay_enable(writes_stream);
    Command command = parse_words(filter, options, argc, argv);
    relay_enable(writes_stream && path_is_descriptor(output) && !help && !version);
    if (help)
        print_help(filter, options);
    else if (version)
        printf("%s (Orbitpipe) %s\n", filter->name, ORBITPIPE_VERSION);
    if (help || version) {
        flush_stdout();
        exit(EXIT_SUCCESS);
    }
    if (command.file_count && !*filter->operands)
        die_of_usage("unexpected argument '%s'; try --help", command.files[0]);
    report_start(filter->name, quiet);
    command.output = output;
    command.is_quiet = quiet;
    if (filter->yield != WRITES_MANY)
        claim_files(filter, options, &command);
    return command;
}

Option threads_option(int64_t *threads) {
    return (Option){
        "--threads",        "N",      "threads (default: OMP_NUM_THREADS, or every core)",
        .integer = threads, .min = 1, .max = MAX_THREADS,
        .unrecorded = true};
}

Option provisional_option(bool *is_provisional) {
    return (Option){"--provisional", NULL, "doubts about the result are notes, not warnings",
                    .flag = is_provisional, .unrecorded = true};
}

Option shard_option(Shard *shard) {
    return (Option){"--shard", "I/N", "only part I of N disjoint parts, I from 0", .shard = shard};
}

Option skip_option(int64_t *skip) {
    return (Option){"--skip", "N", "leave out the first N patches, to go on after a stop",
                    .integer = skip, .max = MAX_COUNT};
}

Option wedge_option(Wedge *wedge) {
    return (Option){"--wedge", "DEG|LOW:HIGH", "3-D: the tilts about y that were measured",
                    .wedge = wedge};
}
