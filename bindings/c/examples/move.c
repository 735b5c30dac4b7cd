// Homes x and moves it, on the library's own real-time thread.
//
//   syncaxis init
//   cc move.c $(pkg-config --cflags --libs syncaxis) -o move && ./move machine.toml
#include <math.h>
#include <stdio.h>
#include <syncaxis.h>

int main(int count, char **arguments) {
    const char *file = count > 1 ? arguments[1] : "machine.toml";
    SyncaxisOptions options = {.virtual_time = true}; // Leave this out for real drives.
    SyncaxisValue targets[] = {{"x", 10.0}, {"y", -2.5}};
    SyncaxisMachine *machine;
    const SyncaxisRemote *remote;
    SyncaxisAxisStatus x;

    bool failed = syncaxis_open(file, &options, sizeof options, &machine) ||
                  syncaxis_remote(machine, &remote) ||
                  syncaxis_enable(machine, "") ||
                  syncaxis_home(machine, "x") ||
                  syncaxis_move_to(machine, targets, sizeof targets, INFINITY) ||
                  syncaxis_remote_axis(remote, "x", &x, sizeof x);
    if (failed)
        fprintf(stderr, "%s\n", syncaxis_error_message());
    else
        printf("x is at %.2f mm\n", x.position);

    if (machine && syncaxis_close(machine) && !failed) {
        fprintf(stderr, "%s\n", syncaxis_error_message());
        failed = true;
    }
    return failed;
}
