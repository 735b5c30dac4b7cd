// Turns the master from a loop of its own, and leads the first of two axes 10 mm along a cosine.
// For real drives this thread needs SCHED_FIFO and locked memory.
//
//   syncaxis init
//   cc loop.c $(pkg-config --cflags --libs syncaxis) -lm -o loop && ./loop machine.toml
#include <math.h>
#include <stdio.h>
#include <syncaxis.h>
#include <time.h>

static void sleep_on(struct timespec *deadline, double period) {
    deadline->tv_nsec += lround(period * 1e9);
    deadline->tv_sec += deadline->tv_nsec / 1000000000;
    deadline->tv_nsec %= 1000000000;
    clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, deadline, NULL);
}

static SyncaxisOutcome run(SyncaxisCyclic *machine) {
    SyncaxisDemand demands[2] = {{.enable = true}};
    SyncaxisFeedback feedback[2];
    SyncaxisCondition condition = SYNCAXIS_CONDITION_STARTING;
    double period, time = 0, start = 0;
    struct timespec deadline;
    SyncaxisOutcome outcome = syncaxis_cyclic_period(machine, &period);

    clock_gettime(CLOCK_MONOTONIC, &deadline);
    while (!outcome && condition != SYNCAXIS_CONDITION_FAULTED && time < 1.5) {
        sleep_on(&deadline, period);
        if ((outcome = syncaxis_cyclic_set_demands(machine, demands, sizeof demands)) ||
            (outcome = syncaxis_cyclic_cycle(machine, &condition)) ||
            (outcome = syncaxis_cyclic_feedback(machine, feedback, sizeof feedback)))
            return outcome;
        if (feedback[0].follows)
            time += period;
        else
            start = feedback[0].status.position;
        demands[0].position = start + 5 * (1 - cos(M_PI * fmin(time, 1)));
    }
    if (condition == SYNCAXIS_CONDITION_READY)
        printf("x has gone %.2f mm\n", feedback[0].status.position - start);
    return outcome;
}

int main(int count, char **arguments) {
    const char *file = count > 1 ? arguments[1] : "machine.toml";
    SyncaxisOptions options = {0};
    SyncaxisCyclic *machine;

    bool failed = syncaxis_cyclic_open(file, &options, sizeof options, &machine) || run(machine);
    // Closing tells of a fault that stands.
    failed |= machine && syncaxis_cyclic_close(machine);
    if (failed)
        fprintf(stderr, "%s\n", syncaxis_error_message());
    return failed;
}
