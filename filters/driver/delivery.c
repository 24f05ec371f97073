#include "filters/driver/delivery.h"

#include "common/cli/exit.h"
#include "filters/driver/commands.h"
#include "filters/driver/outputs.h"
#include "filters/driver/process.h"
#include "formats/page/document.h"

#include <errno.h>
#include <string.h>

#define REFRESH_SECONDS "10"

/* Adds these files to a new one. */
static void copy_files(Words sources, const char *path) {
    Output output;
    require(output_open(&output, path, OUTPUT_TEXT));
    for (int i = 0; i < sources.count; i++) {
        FILE *file = fopen(sources.at[i], "re");
        char chunk[1 << 16];
        for (size_t size; file && (size = fread(chunk, 1, sizeof chunk, file));) {
            bool ok = output_write(&output, chunk, size);
            stop_if_asked();
            require(ok);
        }
        if (!file || ferror(file))
            die("cannot read %s: %s", sources.at[i], strerror(errno));
        fclose(file);
    }
    require(output_close(&output));
}

static Pipeline drawing(const Delivery *delivery, Words options) {
    const Request *request = delivery->request;
    const char *work = delivery->work;
    Words draw = WORDS("draw-report", in_folder(work, "signal.orb"), "--observations",
                       in_folder(work, "sample.orb"), "--poses", in_folder(work, "marks.csv"));
    if (request_sharpens(request))
        WORDS_ADD(&draw, "--sharpened", in_folder(work, "sharpened.orb"));
    WORDS_ADD(&draw, WHEN(request->local_resolution, "--local-resolution"));
    if (request->projects)
        WORDS_ADD(&draw, "--copies", delivery->copies.count == 1 ? delivery->copies.at[0] : "-");
    words_join(&draw, options);
    return request->projects && delivery->copies.count > 1
               ? (Pipeline){{reading(WORDS("cat"), delivery->copies), draw}}
               : (Pipeline){{draw}};
}

static const char *draw_report(const Delivery *delivery, bool has_result) {
    const char *path = delivery->request->report, *work = delivery->work,
               *events = in_folder(work, "events"), *commands = in_folder(work, "commands"),
               *page = in_folder(work, names_html(path) ? "report.html" : "report.svg");
    Output output;
    require(output_open(&output, commands, OUTPUT_TEXT));
    words_print(output.file, delivery->request->typed);
    require(output_close(&output));
    copy_files(delivery->logs, events);
    Words options =
        WORDS("--events", events, "--commands", commands,
              VALUED("--refresh", WHEN(delivery->goes_on, REFRESH_SECONDS)), "-o", page);
    Pipeline pipeline = {{WORDS("draw-report", "--no-result")}};
    if (has_result)
        pipeline = drawing(delivery, options);
    else
        words_join(&pipeline.at[0], options);
    pipeline_run(&pipeline, (Listening){0});
    return page;
}

/* It is empty if the source needs only a copy. */
static Pipeline conversion(const Wanted *wanted, const char *target) {
    Words select = WORDS("select-classes", "--quiet", "--keep", text_of("%d", wanted->class_number),
                         wanted->source);
    if (!wanted->class_number)
        return wanted->is_exported
                   ? (Pipeline){{writing(WORDS("export-frames", wanted->source), target)}}
                   : (Pipeline){0};
    return wanted->is_exported ? (Pipeline){{select, writing(WORDS("export-frames"), target)}}
                               : (Pipeline){{writing(select, target)}};
}

void deliver(const Delivery *delivery) {
    static WantedFiles wanted;
    list_wanted(delivery->request, delivery->work, &wanted);
    const char *page = delivery->request->report ? draw_report(delivery, true) : NULL;
    outputs_hold();
    if (page)
        copy_files(WORDS(page), delivery->request->report);
    for (const Wanted *own = wanted.at; own < wanted.at + wanted.count; own++) {
        const char *draft = own->is_exported || own->class_number
                                ? text_of("%s/draft%s", delivery->work, strrchr(own->path, '.'))
                                : own->source;
        Pipeline pipeline = conversion(own, draft);
        if (pipeline_length(&pipeline))
            pipeline_run(&pipeline, (Listening){0});
        copy_files(WORDS(draft), own->path);
    }
    require(outputs_release());
}

void deliver_report_without_result(const Delivery *delivery) {
    copy_files(WORDS(draw_report(delivery, false)), delivery->request->report);
}

void print_delivery(const Delivery *delivery) {
    static WantedFiles wanted;
    list_wanted(delivery->request, delivery->work, &wanted);
    if (delivery->request->report) {
        Pipeline pipeline = drawing(delivery, WORDS("-o", delivery->request->report));
        pipeline_print(stdout, &pipeline);
    }
    for (const Wanted *own = wanted.at; own < wanted.at + wanted.count; own++) {
        Pipeline pipeline = conversion(own, own->path);
        if (!pipeline_length(&pipeline))
            pipeline.at[0] = strcmp(own->path, "-") == 0
                                 ? WORDS("cat", own->source)
                                 : WORDS("cp", "--", own->source, own->path);
        pipeline_print(stdout, &pipeline);
    }
}
