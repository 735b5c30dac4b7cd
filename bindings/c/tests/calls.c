// Each call with good arguments and with bad ones. tools/check-c runs this in a scratch folder,
// with the folder of the example machines as its argument.
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <syncaxis.h>

#define HOLDS(truth) holds(truth, __LINE__)
#define OK(call) HOLDS((call) == SYNCAXIS_OUTCOME_OK)
#define FAILS(call, kind, words) \
    HOLDS((call) == SYNCAXIS_OUTCOME_##kind && strstr(syncaxis_error_message(), words))
#define REFUSED(call, words) FAILS(call, INPUT_ERROR, words)
#define NO_POINTER(call) REFUSED(call, "is a null pointer")
#define WITH_SIZE(array) array, sizeof array

static const SyncaxisOptions options = {.virtual_time = true};
static char pick[4096];

static void holds(bool truth, int line) {
    if (!truth) {
        fprintf(stderr, "calls.c:%d fails; the last error: %s\n", line, syncaxis_error_message());
        exit(1);
    }
}

static const char *file_with(const char *name, const char *text) {
    FILE *file = fopen(name, "w");
    HOLDS(file && fputs(text, file) >= 0 && !fclose(file));
    return name;
}

static SyncaxisAxisStatus z(const SyncaxisRemote *remote) {
    SyncaxisAxisStatus status;
    OK(syncaxis_remote_axis(remote, "z", &status, sizeof status));
    return status;
}

static bool near(double found, double expected) { return fabs(found - expected) < 0.02; }

static void opening(void) {
    SyncaxisMachine *machine = (SyncaxisMachine *)pick;
    SyncaxisOptions other = {.virtual_time = true, .interfaces = "sim sim"};
    REFUSED(syncaxis_open("nowhere.toml", &options, sizeof options, &machine), "nowhere.toml");
    HOLDS(!machine);
    REFUSED(syncaxis_open(pick, &options, sizeof options - 8, &machine), "size of `options`");
    REFUSED(syncaxis_open(pick, &other, sizeof other, &machine), "interface");
    NO_POINTER(syncaxis_open(NULL, &options, sizeof options, &machine));
    NO_POINTER(syncaxis_open(pick, NULL, sizeof options, &machine));
    NO_POINTER(syncaxis_open(pick, &options, sizeof options, NULL));
    NO_POINTER(syncaxis_close(NULL));
    NO_POINTER(syncaxis_cyclic_close(NULL));
    NO_POINTER(syncaxis_enable(NULL, ""));
    NO_POINTER(syncaxis_remote_stop(NULL));
    NO_POINTER(syncaxis_cyclic_reset(NULL));

    // The message is cut, and not within a character.
    char name[6001] = "";
    for (int each = 0; each < 2000; each++)
        memcpy(name + 3 * each, "€", 3);
    REFUSED(syncaxis_open(name, &options, sizeof options, &machine), "€€");
    const char *message = syncaxis_error_message();
    HOLDS(strlen(message) < 2048 && !strcmp(message + strlen(message) - 3, "€"));
}

static void wrong_arguments(SyncaxisMachine *machine, const SyncaxisRemote *remote) {
    SyncaxisValue one[] = {{"z", 1}}, nameless[] = {{NULL, 1}}, lost[] = {{"z", NAN}};
    SyncaxisAxisStatus status;
    NO_POINTER(syncaxis_enable(machine, NULL));
    NO_POINTER(syncaxis_gcode(machine, NULL));
    NO_POINTER(syncaxis_remote(machine, NULL));
    NO_POINTER(syncaxis_move_to(machine, NULL, sizeof one, 1));
    NO_POINTER(syncaxis_move_to(machine, WITH_SIZE(nameless), 1));
    NO_POINTER(syncaxis_remote_axis(remote, "z", NULL, sizeof status));
    NO_POINTER(syncaxis_remote_input(remote, "holding", NULL));
    size_t sizes[] = {0, 1, sizeof one + 1, -sizeof one};
    for (int each = 0; each < 4; each++)
        REFUSED(syncaxis_move_to(machine, one, sizes[each], 1), "size of `values`");
    REFUSED(syncaxis_remote_axis(remote, "z", &status, 1), "size of `status`");
    REFUSED(syncaxis_move_to(machine, WITH_SIZE(lost), 1), "NaN");
    REFUSED(syncaxis_move_to(machine, WITH_SIZE(one), 0), "speed");
    REFUSED(syncaxis_sleep(machine, NAN), "seconds");
    REFUSED(syncaxis_home(machine, "\xFF"), "UTF-8");
    REFUSED(syncaxis_home(machine, "x q"), "`q`");
    HOLDS(!strcmp(syncaxis_error_code(), "unknown_axis") && near(z(remote).position, 0));
}

static void blocking_calls(void) {
    SyncaxisMachine *machine;
    const SyncaxisRemote *remote;
    SyncaxisValue two[] = {{"z", 2}}, on[] = {{"gripper", 1}};
    double holding;
    OK(syncaxis_open(pick, &options, sizeof options, &machine));
    OK(syncaxis_remote(machine, &remote));
    OK(syncaxis_enable(machine, "z"));
    wrong_arguments(machine, remote);

    OK(syncaxis_move_to(machine, WITH_SIZE(two), INFINITY));
    OK(syncaxis_move_by(machine, WITH_SIZE(two), INFINITY));
    HOLDS(near(z(remote).position, 4));
    OK(syncaxis_remote_pause(remote));
    OK(syncaxis_start_move_to(machine, WITH_SIZE(two), 50));
    OK(syncaxis_set_outputs(machine, WITH_SIZE(on)));
    OK(syncaxis_sleep(machine, 0.1));
    OK(syncaxis_remote_input(remote, "holding", &holding));
    HOLDS(holding == 1 && near(z(remote).position, 4));
    OK(syncaxis_remote_resume(remote));
    OK(syncaxis_wait(machine, ""));
    HOLDS(near(z(remote).position, 2));
    OK(syncaxis_follow(machine, file_with("p.csv", "time,z\n0,2\n0.2,3\n")));
    HOLDS(near(z(remote).position, 3));
    OK(syncaxis_gcode(machine, file_with("p.ngc", "G21 G1 Z1 F3000\nM2\n")));
    HOLDS(near(z(remote).position, 1));

    OK(syncaxis_remote_set_feed(remote, 0.5));
    OK(syncaxis_jog(machine, "z", 10));
    OK(syncaxis_sleep(machine, 0.1));
    HOLDS(near(z(remote).velocity, 5));
    OK(syncaxis_stop(machine, "z"));
    HOLDS(z(remote).state == SYNCAXIS_AXIS_STATE_ENABLED);
    OK(syncaxis_remote_stop(remote));
    FAILS(syncaxis_jog(machine, "z", 10), STOPPED, "stop");
    OK(syncaxis_reset(machine));
    OK(syncaxis_disable(machine, ""));
    HOLDS(z(remote).state == SYNCAXIS_AXIS_STATE_DISABLED);
    OK(syncaxis_close(machine));
}

static void until(SyncaxisCyclic *machine, SyncaxisCondition wanted, int least_cycles) {
    SyncaxisCondition condition;
    int cycles = 0;
    do {
        OK(syncaxis_cyclic_cycle(machine, &condition));
        HOLDS(++cycles < 5000);
    } while (condition != wanted || cycles < least_cycles);
}

static void cyclic_calls(void) {
    SyncaxisCyclic *machine;
    const SyncaxisRemote *remote;
    SyncaxisNames names;
    SyncaxisDemand demands[4] = {[1].enable = true};
    SyncaxisFeedback feedback[4];
    SyncaxisSignal inputs[5], outputs[3];
    SyncaxisEvent event;
    OK(syncaxis_cyclic_open(pick, &options, sizeof options, &machine));
    OK(syncaxis_cyclic_remote(machine, &remote));
    OK(syncaxis_remote_names(remote, &names, sizeof names));
    HOLDS(names.axis_count == 4 && names.input_count == 5 && names.output_count == 3);
    HOLDS(!strcmp(names.axes[1], "z") && !strcmp(names.outputs[2], "pressure"));

    NO_POINTER(syncaxis_cyclic_cycle(machine, NULL));
    NO_POINTER(syncaxis_cyclic_set_demands(machine, NULL, sizeof demands));
    REFUSED(syncaxis_cyclic_set_demands(machine, demands, 4), "size of `demands`");
    REFUSED(syncaxis_cyclic_feedback(machine, feedback, sizeof *feedback), "size of `feedback`");
    REFUSED(syncaxis_cyclic_outputs(machine, WITH_SIZE(inputs)), "size of `outputs`");
    REFUSED(syncaxis_remote_next_event(remote, &event, 8), "size of `event`");

    OK(syncaxis_cyclic_outputs(machine, WITH_SIZE(outputs)));
    HOLDS(outputs[0].is_digital && !outputs[2].is_digital);
    outputs[0].value = 1;
    OK(syncaxis_cyclic_set_outputs(machine, WITH_SIZE(outputs)));
    OK(syncaxis_cyclic_set_demands(machine, WITH_SIZE(demands)));
    until(machine, SYNCAXIS_CONDITION_READY, 0);
    until(machine, SYNCAXIS_CONDITION_READY, 200);
    OK(syncaxis_cyclic_inputs(machine, WITH_SIZE(inputs)));
    OK(syncaxis_cyclic_feedback(machine, WITH_SIZE(feedback)));
    HOLDS(inputs[0].value == 1 && feedback[1].follows && !feedback[0].follows);

    OK(syncaxis_cyclic_quick_stop(machine));
    until(machine, SYNCAXIS_CONDITION_FAULTED, 50);
    HOLDS(z(remote).state == SYNCAXIS_AXIS_STATE_DISABLED);
    OK(syncaxis_cyclic_reset(machine));
    until(machine, SYNCAXIS_CONDITION_READY, 0);

    demands[0] = (SyncaxisDemand){.enable = true, .position = 50};
    OK(syncaxis_cyclic_set_demands(machine, WITH_SIZE(demands)));
    until(machine, SYNCAXIS_CONDITION_FAULTED, 0);
    do
        OK(syncaxis_remote_next_event(remote, &event, sizeof event));
    while (event.kind == SYNCAXIS_EVENT_KIND_NEWS || event.kind == SYNCAXIS_EVENT_KIND_WARNING);
    HOLDS(!strcmp(event.code, "bad_reference") && strstr(event.message, "axis x"));
    FAILS(syncaxis_cyclic_close(machine), MACHINE_ERROR, "max_velocity");
}

int main(int count, char **arguments) {
    HOLDS(count == 2);
    snprintf(pick, sizeof pick, "%s/pick.toml", arguments[1]);
    opening();
    blocking_calls();
    cyclic_calls();
    puts("each call does its work, and refuses null pointers and wrong sizes");
    return 0;
}
