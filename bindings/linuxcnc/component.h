// The parts of the HAL component. Each call that gives an int gives 0, or a negative error.
#pragma once

#include <rtapi.h>

#include <hal.h>
#include <syncaxis.h>

// joint.c: one axis of the machine file, as a joint of LinuxCNC.
typedef struct {
    hal_bit_t *enable, *home, *fault, *homed, *neg_limit, *pos_limit;
    hal_float_t *pos_cmd, *pos_fb, *drive_pos, *following_error;
    // From the start of a search for zero until the axis follows again.
    bool is_searching;
    // LinuxCNC's position less the drive's. It is 0 once a search has found zero.
    double offset;
} Joint;

int joint_export(Joint *joint, int component, const char *name);
SyncaxisDemand joint_demand(Joint *joint, bool is_permitted);
void joint_show(Joint *joint, const SyncaxisFeedback *feedback, bool is_ready);

// signals.c: an input or an output of the machine file. It has one of the two pins.
typedef struct {
    hal_bit_t *bit;
    hal_float_t *number;
} Pin;

int pin_export(Pin *pin, int component, hal_pin_dir_t direction, const char *name,
               SyncaxisSignal signal);
double pin_value(const Pin *pin);
void pin_show(Pin *pin, double value);

// messages.c: the machine's events, on LinuxCNC's screen and in its log.
int messages_start(const SyncaxisRemote *remote);
// On the servo thread.
void messages_deliver(void);
void messages_end(void);
