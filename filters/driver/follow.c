#include "filters/driver/follow.h"

#include "common/cli/events.h"
#include "common/cli/exit.h"
#include "common/data/doubt.h"
#include "filters/driver/commands.h"
#include "filters/driver/delivery.h"
#include "filters/driver/folder.h"
#include "filters/driver/intake.h"
#include "filters/driver/load.h"
#include "filters/driver/outputs.h"
#include "filters/driver/stages.h"
#include "filters/driver/update.h"
#include "filters/shared/stage.h"

static void warn_of(Arrival *arrival) {
    warning_of_omission((Omission){arrival->path, arrival->fault}, "left out %s: %s", arrival->path,
                        arrival->fault);
    arrival->was_told = true;
}

/* Says whether there was news. A file is tried once more before it is given up, since the fault may
 * have lain with its server, or with a stack that it names. */
static bool tell_faults(Growth *growth) {
    Arrivals *arrivals = &growth->arrivals;
    bool has_news = false;
    for (Arrival *own = arrivals->at; own < arrivals->at + arrivals->count; own++)
        if (!own->was_retried && arrival_is_abandoned(arrivals, own)) {
            own->was_retried = true;
            own->is_handled = false;
            own->fault = NULL;
        } else if (!own->was_told && arrival_is_abandoned(arrivals, own)) {
            warn_of(own);
            has_news = true;
        } else if (own->was_told && !own->fault && parts_find_name(&growth->parts, own->name)) {
            note("%s could be read after all", own->path);
            own->was_told = false;
        }
    return has_news;
}

static const char *log_faults(const Growth *growth) {
    const Arrivals *arrivals = &growth->arrivals;
    const char *log = in_folder(growth->work, "driver.log");
    write_text(log, "");
    for (const Arrival *own = arrivals->at; own < arrivals->at + arrivals->count; own++)
        if (own->was_told && own->fault)
            log_event(log, "warning",
                      json_pack("{soso}", "left_out", event_string(own->path), "reason",
                                event_string(own->fault)));
    if (growth->ending.status)
        log_warning(log, growth->ending.cause);
    return log;
}

static bool has_result(const Growth *growth) {
    return growth->shown_parts && !growth->ending.status;
}

static const char *history_of(const Growth *growth) {
    return in_folder(growth->work, "history.log");
}

static Delivery delivery_of(const Growth *growth, bool goes_on) {
    const Parts *parts = &growth->parts;
    Delivery delivery = {&growth->request, growth->work, update_copies(growth),
                         WORDS(log_faults(growth), history_of(growth)), goes_on};
    const char *const names[] = {PART_MOVIES, PART_TABLE, PART_WHOLE, PART_COPIES};
    for (int i = 0; i < 4 * parts->count; i++) {
        const char *log = log_of(part_path(parts, i / 4, names[i % 4]));
        WORDS_ADD(&delivery.logs, WHEN(size_of_file(log) > 0, log));
    }
    if (has_result(growth))
        words_join(&delivery.logs, update_logs(growth));
    return delivery;
}

/* Of several classes, it tells of the largest. */
static void tell_result(const Growth *growth) {
    const char *path = in_folder(growth->work, "signal.orb");
    int files = parts_last(&growth->parts)->files;
    Reader reader;
    require(reader_open(&reader, &path, 1, NULL));
    const Setup *setup = &reader.header.setup;
    const Average *averages = read_result_with_halves(&reader, &reader.pool);
    double copies = 0, pixel_size = setup->pixel_size,
           resolution = average_resolution(averages) * (pixel_size > 0 ? pixel_size : 1);
    for (int index = 0; index < class_count(setup); index++)
        copies += averages[index].copies;
    Doubt doubt = doubt_of(setup, averages);
    note("after %d file%s: %.0f copies; resolution %.3g %s%s%s", files, files > 1 ? "s" : "",
         copies, resolution, pixel_size > 0 ? "angstroms" : "pixels",
         doubt == SOUND ? "" : "; so far ", doubt == SOUND ? "" : doubt_text(doubt));
    log_event(history_of(growth), "result",
              json_pack("{sisf}", "files", files, "resolution", resolution));
    reader_close(&reader);
}

/* One look, and all that follows from it. Says whether the run is over. */
static bool take_round(Growth *growth, bool *has_worked) {
    Arrivals *arrivals = &growth->arrivals;
    arrivals_look(arrivals);
    if (!arrivals->folder && arrivals_are_named(arrivals))
        intake_forget_unnamed(growth);
    if (!growth->shown_parts)
        update_check_start(growth);
    *has_worked = intake_take(growth);
    if (!growth->shown_parts)
        update_check_start(growth);
    bool has_news = tell_faults(growth), is_over = !*has_worked && arrivals_are_over(arrivals),
         shows = !is_over && outputs_can_be_replaced(&growth->request);
    if (growth->request.report && shows && (*has_worked || has_news) && !has_result(growth)) {
        Delivery delivery = delivery_of(growth, true);
        deliver_report_without_result(&delivery);
    }
    if (!update_is_due(growth, is_over))
        return is_over;
    update_result(growth, is_over);
    *has_worked = true;
    if (!has_result(growth)) {
        note("no result so far, after file %d: %s", parts_last(&growth->parts)->files,
             growth->ending.cause);
        return is_over;
    }
    Delivery delivery = delivery_of(growth, true);
    tell_result(growth);
    if (shows)
        deliver(&delivery);
    return is_over;
}

static void finish(Growth *growth) {
    if (!growth->parts.count)
        growth->ending = (Ending){EXIT_BAD_DATA, .filter = "recover-signal",
                                  .cause = "no file has come that could be read"};
    Delivery delivery = delivery_of(growth, false);
    if (growth->ending.status && growth->request.report &&
        outputs_can_be_replaced(&growth->request))
        deliver_report_without_result(&delivery);
    require_success(&growth->ending);
    Words logs = update_logs(growth);
    for (int i = 0; i < logs.count; i++)
        tell_log(logs.at[i], true);
    deliver(&delivery);
}

/* The warnings of the parts that are kept still hold. */
static void take_up_earlier_run(Growth *growth) {
    loads_open(growth);
    update_check_start(growth);
    if (!growth->parts.count || size_of_file(history_of(growth)) < 0)
        write_text(history_of(growth), "");
    Words logs = delivery_of(growth, true).logs;
    for (int i = 0; i < logs.count; i++)
        tell_log(logs.at[i], false);
}

void follow(Request request) {
    static Growth growth;
    growth.request = growth.typed = request;
    arrivals_open(&growth.arrivals, &request);
    growth.work = folder_enter(request.work);
    take_up_earlier_run(&growth);
    arrivals_settle(&growth.arrivals);
    for (bool is_over = false, has_worked; !is_over;) {
        Pool round = {0};
        words_use_pool(&round);
        is_over = take_round(&growth, &has_worked);
        words_use_pool(NULL);
        pool_free(&round);
        if (!is_over && !has_worked)
            arrivals_wait(&growth.arrivals);
    }
    finish(&growth);
}

Words files_so_far(const Request *request) {
    static Arrivals arrivals;
    arrivals_open(&arrivals, request);
    arrivals.idle = INFINITY;
    for (arrivals_look(&arrivals); !arrivals.folder && !arrivals_are_named(&arrivals);
         arrivals_look(&arrivals))
        arrivals_wait(&arrivals);
    Words files = {0};
    for (int i = 0; i < arrivals.count; i++)
        WORDS_ADD(&files, arrivals.at[i].path);
    if (!files.count)
        die("there is no file yet, and the commands depend on the first");
    return files;
}
