// The machine's inputs and outputs as pins: a bit for a digital one, and else a float.
#include "component.h"

int pin_export(Pin *pin, int component, hal_pin_dir_t direction, const char *name,
               SyncaxisSignal signal) {
    const char *side = direction == HAL_OUT ? "in" : "out";
    *pin = (Pin){0};
    int error =
        signal.is_digital
            ? hal_pin_bit_newf(direction, &pin->bit, component, "syncaxis.%s.%s", side, name)
            : hal_pin_float_newf(direction, &pin->number, component, "syncaxis.%s.%s", side, name);
    // So an output that is not connected stays at its safe value.
    if (!error)
        pin_show(pin, signal.value);
    return error;
}

double pin_value(const Pin *pin) { return pin->bit ? *pin->bit : *pin->number; }

void pin_show(Pin *pin, double value) {
    // An input whose device is offline keeps its last value. The machine is faulted then.
    if (__builtin_isnan(value))
        return;
    if (pin->bit)
        *pin->bit = value != 0;
    else
        *pin->number = value;
}
