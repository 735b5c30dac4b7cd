// The HAL component `syncaxis`: LinuxCNC's servo thread turns the master. See docs/how-to/linuxcnc.md.
#include "component.h"

#include <errno.h>
#include <rtapi_app.h>
#include <stdlib.h>

MODULE_DESCRIPTION("CANopen servo drives and I/O, by a syncaxis machine file");
MODULE_LICENSE("Dual MIT/GPL");

static char *machine = "machine.toml", *frames, *record;
RTAPI_MP_STRING(machine, "the machine file");
RTAPI_MP_STRING(frames, "a file for every frame, in the format of candump -L");
RTAPI_MP_STRING(record, "a CSV file for the references and feedback of every cycle");

// HAL wants the pointers to pins in its own memory.
typedef struct {
    hal_bit_t *permit, *reset, *ready;
} Controls;

static struct {
    int component;
    SyncaxisCyclic *master;
    SyncaxisNames names;
    long period_ns;
    Controls *controls;
    Joint *joints;
    Pin *input_pins, *output_pins;
    SyncaxisDemand *demands;
    SyncaxisFeedback *feedback;
    SyncaxisSignal *inputs, *outputs;
    SyncaxisCondition condition;
    bool was_permitted, was_resetting;
    // It has stopped turning the master for good, so the drives stop themselves.
    bool has_given_up;
} own;

#define AXES(array) own.array, own.names.axis_count * sizeof *own.array
#define INPUTS own.inputs, own.names.input_count * sizeof *own.inputs
#define OUTPUTS own.outputs, own.names.output_count * sizeof *own.outputs

static int tell_failure(void) {
    rtapi_print_msg(RTAPI_MSG_ERR, "syncaxis: %s\n", syncaxis_error_message());
    return -EINVAL;
}

// Gives whether a call has failed.
static bool exchange(void) {
    bool is_permitted = *own.controls->permit, is_resetting = *own.controls->reset;
    bool is_ready = own.condition == SYNCAXIS_CONDITION_READY;
    bool stops = !is_permitted && (own.was_permitted || is_ready);
    bool resets = is_permitted && (!own.was_permitted || (is_resetting && !own.was_resetting));
    own.was_permitted = is_permitted;
    own.was_resetting = is_resetting;

    for (size_t axis = 0; axis < own.names.axis_count; axis++)
        own.demands[axis] = joint_demand(&own.joints[axis], is_permitted);
    for (size_t output = 0; output < own.names.output_count; output++)
        own.outputs[output].value = pin_value(&own.output_pins[output]);
    return (stops && syncaxis_cyclic_quick_stop(own.master)) ||
           (resets && syncaxis_cyclic_reset(own.master)) ||
           syncaxis_cyclic_set_demands(own.master, AXES(demands)) ||
           syncaxis_cyclic_set_outputs(own.master, OUTPUTS) ||
           syncaxis_cyclic_cycle(own.master, &own.condition) ||
           syncaxis_cyclic_feedback(own.master, AXES(feedback)) ||
           syncaxis_cyclic_inputs(own.master, INPUTS);
}

static void update(void *unused, long period_ns) {
    (void)unused;
    if (!own.has_given_up && period_ns != own.period_ns) {
        rtapi_print_msg(RTAPI_MSG_ERR,
                        "syncaxis: the thread's period is %ld ns, and that of the machine file "
                        "%ld ns; make SERVO_PERIOD and period_us agree\n",
                        period_ns, own.period_ns);
        own.has_given_up = true;
    }
    if (!own.has_given_up && exchange()) {
        tell_failure();
        own.has_given_up = true;
    }
    bool is_ready = own.condition == SYNCAXIS_CONDITION_READY && !own.has_given_up;
    *own.controls->ready = is_ready;
    for (size_t axis = 0; axis < own.names.axis_count; axis++)
        joint_show(&own.joints[axis], &own.feedback[axis], is_ready);
    for (size_t input = 0; input < own.names.input_count; input++)
        pin_show(&own.input_pins[input], own.inputs[input].value);
    messages_deliver();
}

// Each list has room for one more, so that an empty one is no failure.
static bool allocate(void) {
    size_t axes = own.names.axis_count + 1;
    size_t inputs = own.names.input_count + 1, outputs = own.names.output_count + 1;
    return (own.controls = hal_malloc(sizeof *own.controls)) &&
           (own.joints = hal_malloc(axes * sizeof *own.joints)) &&
           (own.input_pins = hal_malloc(inputs * sizeof *own.input_pins)) &&
           (own.output_pins = hal_malloc(outputs * sizeof *own.output_pins)) &&
           (own.demands = calloc(axes, sizeof *own.demands)) &&
           (own.feedback = calloc(axes, sizeof *own.feedback)) &&
           (own.inputs = calloc(inputs, sizeof *own.inputs)) &&
           (own.outputs = calloc(outputs, sizeof *own.outputs));
}

static bool export_pins(void) {
    int id = own.component;
    bool failed = hal_pin_bit_new("syncaxis.permit", HAL_IN, &own.controls->permit, id) ||
                  hal_pin_bit_new("syncaxis.reset", HAL_IN, &own.controls->reset, id) ||
                  hal_pin_bit_new("syncaxis.ready", HAL_OUT, &own.controls->ready, id);
    for (size_t each = 0; each < own.names.axis_count && !failed; each++)
        failed = joint_export(&own.joints[each], id, own.names.axes[each]);
    for (size_t each = 0; each < own.names.input_count && !failed; each++)
        failed = pin_export(&own.input_pins[each], id, HAL_OUT, own.names.inputs[each],
                            own.inputs[each]);
    for (size_t each = 0; each < own.names.output_count && !failed; each++)
        failed = pin_export(&own.output_pins[each], id, HAL_IN, own.names.outputs[each],
                            own.outputs[each]);
    return !failed;
}

static int start(void) {
    SyncaxisOptions options = {.log = frames, .record = record};
    const SyncaxisRemote *remote;
    double period;
    if (syncaxis_cyclic_open(machine, &options, sizeof options, &own.master) ||
        syncaxis_cyclic_period(own.master, &period) ||
        syncaxis_cyclic_remote(own.master, &remote) ||
        syncaxis_remote_names(remote, &own.names, sizeof own.names))
        return tell_failure();
    own.period_ns = period * 1e9 + 0.5;
    if (!allocate())
        return -ENOMEM;
    if (syncaxis_cyclic_inputs(own.master, INPUTS) || syncaxis_cyclic_outputs(own.master, OUTPUTS))
        return tell_failure();
    if (!export_pins() || hal_export_funct("syncaxis.update", update, NULL, 1, 0, own.component))
        return -EINVAL;
    return messages_start(remote);
}

static void end(void) {
    // First, so that no thread calls `update` any more.
    hal_exit(own.component);
    messages_end();
    if (own.master && syncaxis_cyclic_close(own.master))
        tell_failure();
    free(own.demands);
    free(own.feedback);
    free(own.inputs);
    free(own.outputs);
    own = (typeof(own)){0};
}

void rtapi_app_exit(void) { end(); }

int rtapi_app_main(void) {
    own.component = hal_init("syncaxis");
    if (own.component < 0)
        return own.component;
    int error = start();
    // Not `rtapi_app_exit`: every module has that name, and the call would reach the first.
    if (error)
        end();
    return error ? error : hal_ready(own.component);
}
