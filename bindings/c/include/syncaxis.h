// syncaxis, a real-time CANopen master. `make header` writes this file from the Rust source.
//
// A call gives SYNCAXIS_OUTCOME_OK, which is 0, or leaves its reason in syncaxis_error_message().
// Each array or struct is followed by its size in bytes. A null pointer or a wrong size is an error.
// Any other pointer has to be valid: text ends with a zero, and a handle has not been closed.
// Lengths are in each axis's own unit, and times in seconds.

#ifndef SYNCAXIS_H
#define SYNCAXIS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef enum {
  // Its drive is being configured, or cannot be reached.
  SYNCAXIS_AXIS_STATE_OFFLINE,
  SYNCAXIS_AXIS_STATE_DISABLED,
  SYNCAXIS_AXIS_STATE_ALARM,
  SYNCAXIS_AXIS_STATE_ENABLING,
  // It holds its position.
  SYNCAXIS_AXIS_STATE_ENABLED,
  // It is moving, or settling after a move.
  SYNCAXIS_AXIS_STATE_MOVING,
  SYNCAXIS_AXIS_STATE_HOMING,
  SYNCAXIS_AXIS_STATE_QUICK_STOPPING,
  // It is an encoder, and gives its position.
  SYNCAXIS_AXIS_STATE_MEASURING,
} SyncaxisAxisState;

typedef enum {
  // The drives are being configured: at first, and during a reset.
  SYNCAXIS_CONDITION_STARTING,
  // The axes and the outputs do as they are told.
  SYNCAXIS_CONDITION_READY,
  // A fault or a stop stands until a reset. The axes brake, and the outputs are safe.
  SYNCAXIS_CONDITION_FAULTED,
} SyncaxisCondition;

typedef enum {
  // There is no event.
  SYNCAXIS_EVENT_KIND_NONE,
  // Every axis is being stopped, and motion needs a reset.
  SYNCAXIS_EVENT_KIND_FAULT,
  // Something to know or to check, which stops nothing.
  SYNCAXIS_EVENT_KIND_WARNING,
  // Anything else, such as an axis that has been homed.
  SYNCAXIS_EVENT_KIND_NEWS,
} SyncaxisEventKind;

// What every call gives.
typedef enum {
  SYNCAXIS_OUTCOME_OK = 0,
  // A file, an argument or a command is wrong.
  SYNCAXIS_OUTCOME_INPUT_ERROR = 1,
  // A drive, a bus or the PC failed. After a fault, reset.
  SYNCAXIS_OUTCOME_MACHINE_ERROR = 2,
  // A stop cut the call short. Reset to go on.
  SYNCAXIS_OUTCOME_STOPPED = 3,
  // A bug in the library. The axes have been told to stop, and the handle can only be closed.
  SYNCAXIS_OUTCOME_INTERNAL_ERROR = 4,
} SyncaxisOutcome;

// A machine that your own real-time loop turns. Only opening and closing it block or allocate.
// Each array has an item for every axis, input or output, in the order of the machine file.
typedef struct SyncaxisCyclic SyncaxisCyclic;

// A machine with a real-time thread of its own. Its calls block until their work is done, unless
// their name says `start`. `axes` are names with spaces between them, and "" means all.
typedef struct SyncaxisMachine SyncaxisMachine;

// Watches and stops a machine from any ordinary thread, also while a call blocks. It belongs to its
// machine, and ends with it.
typedef struct SyncaxisRemote SyncaxisRemote;

// How to open a machine. Start from all zeros.
typedef struct {
  // Runs simulated drives as fast as they go. Time then passes only inside calls.
  bool virtual_time;
  // Goes on with a real bus although the loop lacks priority, pinning or locked memory.
  bool without_realtime;
  // G-code goes on at M0 and M6 without waiting.
  bool no_pauses;
  // Null, or names with spaces between them that replace the interfaces of the file.
  const char *interfaces;
  // Null, or a file for every frame, in the format of `candump -L`.
  const char *log;
  // Null, or a CSV file for the references and feedback of every cycle.
  const char *record;
} SyncaxisOptions;

// What is wanted of an axis. It stands until it is changed.
typedef struct {
  // It counts only while the axis `follows`. Until then, keep it at the axis's position.
  double position;
  // An axis that has lost its power stays off until this has been false.
  bool enable;
  // Hold it until the axis is `homed` and enabled again. False breaks the search off.
  bool home;
} SyncaxisDemand;

// An input or an output.
typedef struct {
  // In its unit. An input is NaN while its device is offline.
  double value;
  // Whether it is 0 or 1. Setting this has no effect.
  bool is_digital;
} SyncaxisSignal;

// An axis as last seen.
typedef struct {
  SyncaxisAxisState state;
  // Whether it has been homed, and has not lost its count since.
  bool homed;
  // As the drive measures it.
  double position;
  // Of the reference.
  double velocity;
  // The reference less the position, at the same instant.
  double following_error;
} SyncaxisAxisStatus;

// An axis after a cycle.
typedef struct {
  // The position of a rotary axis counts on, round after round.
  SyncaxisAxisStatus status;
  // Whether it goes by the position of its demand.
  bool follows;
  // Whether it has run into a limit switch, and may only move off.
  bool on_negative_limit;
  bool on_positive_limit;
} SyncaxisFeedback;

// A number for an axis or an output.
typedef struct {
  const char *name;
  double value;
} SyncaxisValue;

// Something that has happened to an axis or a bus.
typedef struct {
  SyncaxisEventKind kind;
  // Since the start.
  double time;
  // The cause of a fault, as from `syncaxis_error_code`. Otherwise it is empty.
  char code[32];
  // It is cut if it is longer.
  char message[1024];
} SyncaxisEvent;

// In the order of the machine file. They end with the machine.
typedef struct {
  const char *const *axes;
  size_t axis_count;
  const char *const *inputs;
  size_t input_count;
  const char *const *outputs;
  size_t output_count;
} SyncaxisNames;

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

// Reads a machine file and opens its buses. The first cycles configure the drives.
SyncaxisOutcome syncaxis_cyclic_open(const char *file,
                                     const SyncaxisOptions *options,
                                     size_t size,
                                     SyncaxisCyclic **machine);

// As `syncaxis_close`. It turns the last cycles itself, so call it right after your last one.
SyncaxisOutcome syncaxis_cyclic_close(SyncaxisCyclic *machine);

// The handle for ordinary threads, with the names and the events. Its feed and its pause do not
// reach your references.
SyncaxisOutcome syncaxis_cyclic_remote(SyncaxisCyclic *machine, const SyncaxisRemote **remote);

// The time that has to pass from one cycle to the next.
SyncaxisOutcome syncaxis_cyclic_period(SyncaxisCyclic *machine, double *seconds);

// Gives the next cycle what it asks of each axis.
SyncaxisOutcome syncaxis_cyclic_set_demands(SyncaxisCyclic *machine,
                                            const SyncaxisDemand *demands,
                                            size_t size);

// Gives the next cycle the value of each output.
SyncaxisOutcome syncaxis_cyclic_set_outputs(SyncaxisCyclic *machine,
                                            const SyncaxisSignal *outputs,
                                            size_t size);

// Sends SYNC, reads the drives' answers to the one before, and sends the references.
// A fault of the machine is no failure of the call: it shows in `condition`, and is an event.
SyncaxisOutcome syncaxis_cyclic_cycle(SyncaxisCyclic *machine, SyncaxisCondition *condition);

// Each axis after the last cycle.
SyncaxisOutcome syncaxis_cyclic_feedback(SyncaxisCyclic *machine,
                                         SyncaxisFeedback *feedback,
                                         size_t size);

// Each input after the last cycle.
SyncaxisOutcome syncaxis_cyclic_inputs(SyncaxisCyclic *machine,
                                       SyncaxisSignal *inputs,
                                       size_t size);

// Each output as it has been set. At first, and under a fault or a stop, that is its safe value.
SyncaxisOutcome syncaxis_cyclic_outputs(SyncaxisCyclic *machine,
                                        SyncaxisSignal *outputs,
                                        size_t size);

// Has each drive brake on its own ramp, and switch off. The machine is then faulted.
SyncaxisOutcome syncaxis_cyclic_quick_stop(SyncaxisCyclic *machine);

// Begins to lift a fault or a stop. Without one it does nothing.
SyncaxisOutcome syncaxis_cyclic_reset(SyncaxisCyclic *machine);

// Reads a machine file, starts the loop and configures every drive. All axes are disabled.
SyncaxisOutcome syncaxis_open(const char *file,
                              const SyncaxisOptions *options,
                              size_t size,
                              SyncaxisMachine **machine);

// Ramps every axis to rest, disables, and frees the machine. It fails if a fault stands, and frees
// it all the same. Only a machine that another thread's call has stays open.
SyncaxisOutcome syncaxis_close(SyncaxisMachine *machine);

// The handle for seeing the machine, and for other threads.
SyncaxisOutcome syncaxis_remote(SyncaxisMachine *machine, const SyncaxisRemote **remote);

// Switches the power on. The axes stay where they are.
SyncaxisOutcome syncaxis_enable(SyncaxisMachine *machine, const char *axes);

// Ramps to rest, confirms standstill, and switches the power off.
SyncaxisOutcome syncaxis_disable(SyncaxisMachine *machine, const char *axes);

// Finds the zero of each axis, all at once.
SyncaxisOutcome syncaxis_home(SyncaxisMachine *machine, const char *axes);

// Waits until the axes have finished what was started. It waits for no jog.
SyncaxisOutcome syncaxis_wait(SyncaxisMachine *machine, const char *axes);

// Ramps to rest within the limits, and confirms standstill.
SyncaxisOutcome syncaxis_stop(SyncaxisMachine *machine, const char *axes);

// Moves to positions along a straight line, and waits until the axes have settled there.
// `speed` is the most that it may go along the line: INFINITY leaves it to the limits.
SyncaxisOutcome syncaxis_move_to(SyncaxisMachine *machine,
                                 const SyncaxisValue *values,
                                 size_t size,
                                 double speed);

// The same, by distances.
SyncaxisOutcome syncaxis_move_by(SyncaxisMachine *machine,
                                 const SyncaxisValue *values,
                                 size_t size,
                                 double speed);

// Begins what `syncaxis_move_to` does. A later call gives the axes a new target.
SyncaxisOutcome syncaxis_start_move_to(SyncaxisMachine *machine,
                                       const SyncaxisValue *values,
                                       size_t size,
                                       double speed);

// Runs an axis at a velocity until its next command. It returns at once.
SyncaxisOutcome syncaxis_jog(SyncaxisMachine *machine, const char *axis, double velocity);

// Follows the path of a CSV file to its end.
SyncaxisOutcome syncaxis_follow(SyncaxisMachine *machine, const char *file);

// Runs a G-code file to its end.
SyncaxisOutcome syncaxis_gcode(SyncaxisMachine *machine, const char *file);

// Sets outputs, all in one cycle.
SyncaxisOutcome syncaxis_set_outputs(SyncaxisMachine *machine,
                                     const SyncaxisValue *values,
                                     size_t size);

// Lets the machine's time pass. A fault or a stop ends it early.
SyncaxisOutcome syncaxis_sleep(SyncaxisMachine *machine, double seconds);

// Lifts a fault or a stop: waits for lost drives to return, and resets their alarms.
SyncaxisOutcome syncaxis_reset(SyncaxisMachine *machine);

// Why this thread's last failed call failed. The text stays until its next one does.
const char *syncaxis_error_message(void);

// The same as a word that never changes, such as "following_error".
const char *syncaxis_error_code(void);

// Ramps every axis to rest, and keeps the power on. Motion is refused until a reset.
SyncaxisOutcome syncaxis_remote_stop(const SyncaxisRemote *remote);

// The same, but each drive brakes on its own ramp, and is disabled.
SyncaxisOutcome syncaxis_remote_quick_stop(const SyncaxisRemote *remote);

// Brings all motion to rest on its line or its path, and holds it.
SyncaxisOutcome syncaxis_remote_pause(const SyncaxisRemote *remote);

// Ends a pause, and the wait at an M0 or M6.
SyncaxisOutcome syncaxis_remote_resume(const SyncaxisRemote *remote);

// Scales the speed of all motion by 0 to 1.
SyncaxisOutcome syncaxis_remote_set_feed(const SyncaxisRemote *remote, double feed);

// An axis as it was last seen.
SyncaxisOutcome syncaxis_remote_axis(const SyncaxisRemote *remote,
                                     const char *name,
                                     SyncaxisAxisStatus *status,
                                     size_t size);

// An input as it was last seen, in its unit. A digital one is 0 or 1.
SyncaxisOutcome syncaxis_remote_input(const SyncaxisRemote *remote,
                                      const char *name,
                                      double *value);

// Takes the oldest event that has not been taken.
SyncaxisOutcome syncaxis_remote_next_event(const SyncaxisRemote *remote,
                                           SyncaxisEvent *event,
                                           size_t size);

// The names of the axes, the inputs and the outputs.
SyncaxisOutcome syncaxis_remote_names(const SyncaxisRemote *remote,
                                      SyncaxisNames *names,
                                      size_t size);

#ifdef __cplusplus
} // extern "C"
#endif // __cplusplus

#endif /* SYNCAXIS_H */
