// One axis as a joint. LinuxCNC takes the drive's own homing for a search for an index pulse: it
// sets `home`, creeps on, and takes the position at which the pin is cleared as its zero.
#include "component.h"

int joint_export(Joint *joint, int component, const char *name) {
    const struct {
        hal_bit_t **pin;
        hal_pin_dir_t direction;
        const char *name;
    } bits[] = {
        {&joint->enable, HAL_IN, "enable"},        {&joint->home, HAL_IO, "home"},
        {&joint->fault, HAL_OUT, "fault"},         {&joint->homed, HAL_OUT, "homed"},
        {&joint->neg_limit, HAL_OUT, "neg-limit"}, {&joint->pos_limit, HAL_OUT, "pos-limit"},
    };
    const struct {
        hal_float_t **pin;
        hal_pin_dir_t direction;
        const char *name;
    } numbers[] = {
        {&joint->pos_cmd, HAL_IN, "pos-cmd"},
        {&joint->pos_fb, HAL_OUT, "pos-fb"},
        {&joint->drive_pos, HAL_OUT, "drive-pos"},
        {&joint->following_error, HAL_OUT, "following-error"},
    };
    int error = 0;
    *joint = (Joint){0};
    for (size_t each = 0; each < sizeof bits / sizeof *bits && !error; each++)
        error = hal_pin_bit_newf(bits[each].direction, bits[each].pin, component, "syncaxis.%s.%s",
                                 name, bits[each].name);
    for (size_t each = 0; each < sizeof numbers / sizeof *numbers && !error; each++)
        error = hal_pin_float_newf(numbers[each].direction, numbers[each].pin, component,
                                   "syncaxis.%s.%s", name, numbers[each].name);
    return error;
}

SyncaxisDemand joint_demand(Joint *joint, bool is_permitted) {
    // A search that was left standing must not begin when the machine is switched on again.
    if (!*joint->enable)
        *joint->home = joint->is_searching = false;
    joint->is_searching |= *joint->home;
    return (SyncaxisDemand){
        .position = *joint->pos_cmd - joint->offset,
        .enable = *joint->enable && is_permitted,
        .home = *joint->home,
    };
}

void joint_show(Joint *joint, const SyncaxisFeedback *feedback, bool is_ready) {
    const SyncaxisAxisStatus *status = &feedback->status;
    bool has_zero = is_ready && status->homed && status->state == SYNCAXIS_AXIS_STATE_ENABLED;
    if (*joint->home && has_zero) {
        *joint->home = joint->is_searching = false;
        joint->offset = 0;
    }
    joint->is_searching &= !feedback->follows;
    // LinuxCNC would take the drive's own motion for a following error.
    if (joint->is_searching)
        joint->offset = *joint->pos_cmd - status->position;

    *joint->pos_fb = status->position + joint->offset;
    *joint->drive_pos = status->position;
    *joint->following_error = status->following_error;
    *joint->homed = status->homed;
    *joint->fault = !is_ready;
    *joint->neg_limit = feedback->on_negative_limit;
    *joint->pos_limit = feedback->on_positive_limit;
}
