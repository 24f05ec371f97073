#include "filters/driver/process.h"

#include "common/cli/events.h"
#include "common/cli/exit.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <omp.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

/* A log that is no terminal gets a line of progress this often. */
#define SECONDS_BETWEEN_LINES 30.0
/* For so long, progress that knows its time left hides that of the other filters. */
#define SECONDS_OF_PRECEDENCE 5.0
enum { CANNOT_EXECUTE = 127 };

static volatile sig_atomic_t stop_signal, running[LONGEST_PIPELINE];

void processes_prepare(void) {
    char own[PATH_MAX];
    const char *path = getenv("PATH");
    if (realpath("/proc/self/exe", own))
        setenv("PATH", text_of("%s:%s", dirname(own), path ? path : "/usr/bin:/bin"), true);
    /* The filters share the cores, so their idle threads should sleep. */
    setenv("OMP_WAIT_POLICY", "passive", false);
    signal(SIGCHLD, SIG_DFL);
}

static void end_running(void) {
    for (int i = 0; i < LONGEST_PIPELINE; i++)
        if (running[i] > 0)
            kill(running[i], SIGTERM);
}

static void on_stop(int signal_number) {
    stop_signal = signal_number;
    end_running();
}

void stops_catch(void) {
    const int signals[] = {SIGINT, SIGTERM, SIGHUP, SIGPIPE};
    for (size_t i = 0; i < sizeof signals / sizeof *signals; i++) {
        struct sigaction old;
        if (sigaction(signals[i], NULL, &old) == 0 && old.sa_handler != SIG_IGN)
            sigaction(signals[i], &(struct sigaction){.sa_handler = on_stop}, NULL);
    }
}

void stop_if_asked(void) {
    if (!stop_signal)
        return;
    report_status(NULL);
    exit(EXIT_BAD_DATA);
}

void stop_by_its_signal(void) {
    if (stop_signal && signal(stop_signal, SIG_DFL) != SIG_ERR)
        raise(stop_signal);
}

typedef struct {
    int input, output, errors, events; /* descriptors; -1 leaves the driver's own */
} Wiring;

/* A filter must not outlive a driver that is killed, or it would go on writing in the folder. */
static _Noreturn void become(Words command, Wiring wiring) {
    const int descriptors[] = {wiring.input, wiring.output, wiring.errors};
    bool ok = prctl(PR_SET_PDEATHSIG, SIGTERM) == 0 && fcntl(wiring.events, F_SETFD, 0) == 0 &&
              setenv(EVENTS_VARIABLE, text_of("/dev/fd/%d", wiring.events), true) == 0;
    for (int standard = 0; standard < 3 && ok; standard++)
        ok = descriptors[standard] < 0 || dup2(descriptors[standard], standard) >= 0;
    if (ok && !stop_signal)
        execvp(command.at[0], (char *const *)command.at);
    _exit(CANNOT_EXECUTE);
}

static void close_if_open(int descriptor) {
    if (descriptor >= 0)
        close(descriptor);
}

static void start_all(const Pipeline *pipeline, Wiring ends) {
    for (int i = 0, length = pipeline_length(pipeline), input = -1; i < length; i++) {
        int link[2] = {-1, -1};
        pid_t child = i + 1 == length || pipe2(link, O_CLOEXEC) == 0 ? fork() : -1;
        if (child < 0)
            die("cannot start %s: %s", pipeline->at[i].at[0], strerror(errno));
        if (child == 0)
            become(pipeline->at[i], (Wiring){input, i + 1 < length ? link[1] : ends.output,
                                             ends.errors, ends.events});
        running[i] = child;
        close_if_open(input);
        close_if_open(link[1]);
        input = link[0];
    }
    if (stop_signal)
        end_running();
}

typedef struct {
    Listening listening;
    Ending *ending;
    double last_estimate, last_line; /* times */
} Listener;

static void show_progress(Listener *listener, const json_t *event) {
    double now = omp_get_wtime();
    if (event_number(event, "seconds_left") >= 0)
        listener->last_estimate = now;
    else if (now - listener->last_estimate < SECONDS_OF_PRECEDENCE)
        return;
    char line[MESSAGE_SIZE];
    snprintf(line, sizeof line, "%s: %s", listener->listening.title, event_text(event, "text"));
    report_status(line);
    if (!isatty(STDERR_FILENO) && now - listener->last_line > SECONDS_BETWEEN_LINES) {
        report_again(report_name(), false, line);
        listener->last_line = now;
    }
}

static bool take_event(void *context, const json_t *event) {
    Listener *listener = context;
    Ending *ending = listener->ending;
    bool is_progress = event_is(event, "progress");
    if (is_progress && listener->listening.title)
        show_progress(listener, event);
    if (is_progress || !listener->listening.is_muted)
        event_pass_on(event);
    if (event_is(event, "failure") && !*ending->cause) {
        snprintf(ending->filter, sizeof ending->filter, "%s", event_text(event, "filter"));
        snprintf(ending->cause, sizeof ending->cause, "%s", event_text(event, "text"));
    }
    ending->is_of_machine |= json_is_true(json_object_get(event, "of_machine"));
    return is_progress || !listener->listening.log || event_append(listener->listening.log, event);
}

static void blame(Ending *ending, const char *filter, int code, bool is_last) {
    bool is_killed = WIFSIGNALED(code) && WTERMSIG(code) == SIGKILL;
    int status = WIFSIGNALED(code) ? 128 + WTERMSIG(code) : WEXITSTATUS(code);
    /* A reader may well stop early, and one that fails has its own status. */
    if (status == 0 || (status == 128 + SIGPIPE && !is_last))
        return;
    ending->status = status == EXIT_BAD_USAGE ? status : EXIT_BAD_DATA;
    if (status == ending->status && (*ending->cause || ending->is_told))
        return;
    ending->is_told = false;
    ending->is_of_machine |= is_killed || status == CANNOT_EXECUTE;
    snprintf(ending->filter, sizeof ending->filter, "%s", report_name());
    snprintf(ending->cause, sizeof ending->cause, "%s %s", filter,
             is_killed ? "was killed, as the system does when memory runs out"
             : status == CANNOT_EXECUTE
                 ? "cannot be started"
                 : text_of("crashed or was stopped, with status %d", status));
}

static void wait_for_all(const Pipeline *pipeline, Ending *ending) {
    for (int i = 0; i < pipeline_length(pipeline); i++) {
        int code = 0;
        while (waitpid(running[i], &code, 0) < 0 && errno == EINTR)
            continue;
        running[i] = 0;
        if (!ending->status)
            blame(ending, pipeline->at[i].at[0], code, i + 1 == pipeline_length(pipeline));
    }
}

Ending pipeline_try(const Pipeline *pipeline, Listening listening) {
    stop_if_asked();
    int events[2], output = listening.keeps_output ? memfd_create("output", MFD_CLOEXEC) : -1,
                   errors = listening.is_muted ? open("/dev/null", O_WRONLY | O_CLOEXEC) : -1;
    if (pipe2(events, O_CLOEXEC) != 0 || (listening.keeps_output && output < 0))
        die("cannot start %s: %s", pipeline->at[0].at[0], strerror(errno));
    start_all(pipeline, (Wiring){-1, output, errors, events[1]});
    close(events[1]);

    Ending ending = {.is_told = !listening.is_muted};
    Listener listener = {listening, &ending, -SECONDS_OF_PRECEDENCE, omp_get_wtime()};
    bool has_heard = events_read_from(events[0], "the filters' events", take_event, &listener);
    if (!has_heard)
        end_running();
    wait_for_all(pipeline, &ending);
    report_status(NULL);
    stop_if_asked();
    require(has_heard);
    if (output >= 0 && pread(output, ending.output, sizeof ending.output - 1, 0) < 0)
        die("cannot read the output of %s: %s", pipeline->at[0].at[0], strerror(errno));
    close_if_open(output);
    close_if_open(errors);
    return ending;
}

void require_success(const Ending *ending) {
    if (ending->status && !ending->is_told) {
        report_start(ending->filter, false);
        (ending->status == EXIT_BAD_USAGE ? die_of_usage : die)("%s", ending->cause);
    }
    if (ending->status)
        exit(ending->status);
}

Ending pipeline_run(const Pipeline *pipeline, Listening listening) {
    Ending ending = pipeline_try(pipeline, listening);
    require_success(&ending);
    return ending;
}
