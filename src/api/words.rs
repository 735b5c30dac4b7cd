//! Faults and refusals as errors: what happened, to which axis, and what to do next.

use super::bus_words::bus_fault;
use super::encoder_words::scale_error;
use crate::base::{Cause, Error};
use crate::canopen::{Emergency, SdoError, SdoErrorKind, SetupError};
use crate::config::Description;
use crate::master::{DeviceIndex, Fault, FaultCause, MOST_ARMED, Notice, Refusal, Source};
use crate::motion::{self, AxisIndex, Violation};

pub(super) fn stopped() -> Error {
    let words = "stopped on request; motion needs a reset first";
    Error::new(Cause::Stopped, words)
}

pub(super) fn notice_words(notice: Notice) -> &'static str {
    match notice {
        Notice::HidesFollowing => {
            "status bit 12 (6041h) stays low, so the drive does not say that it follows; its shaft will tell. \
             If the drive never sets the bit, give `brake_time`: 0 for a motor without a brake"
        }
        Notice::InternalLimit => {
            "the drive is at an internal limit (status bit 11), such as of its current, speed or position"
        }
        Notice::CountUnproven => {
            "the count did not jump at home, as is right if the drive was homed in an earlier run. If it \
             was not, it keeps its count and zero may be wrong: give `keeps_count` in `homing`"
        }
        Notice::ModeNeedsIdle => {
            "the drive refuses a new mode (6060h) while enabled, so it is without torque for a moment \
             before and after homing"
        }
        Notice::Racked => {
            "the bridge has racked beyond max_skew, or a motor may have lost its count, so the gantry is \
             taken as it stands; `home` it, or square it by hand and start again"
        }
    }
}

impl Description {
    pub(super) fn place(&self, source: Source) -> String {
        match source {
            Source::Axis(servo) => format!(
                "axis {} (node {})",
                self.axis_of_servo(servo).name,
                self.servos[servo].node
            ),
            Source::Bus(bus) => format!("bus {}", self.buses[bus].name),
            Source::Device(device) => {
                let device = &self.io.devices[device];
                let kind = device.encoder.map_or("device", |_| "axis");
                format!("{kind} {} (node {})", device.name, device.node)
            }
        }
    }

    /// The error, with the servo's name and node.
    pub(super) fn at_servo(&self, servo: AxisIndex, error: Error) -> Error {
        (error.with_axis(&self.axis_of_servo(servo).name))
            .with_node(self.servos[servo].node.get())
            .within(self.place(Source::Axis(servo)))
    }

    pub(super) fn fault_error(&self, Fault { source, cause }: Fault) -> Error {
        match source {
            Source::Axis(servo) => self.axis_error(servo, cause),
            Source::Bus(bus) => {
                bus_fault(&self.buses[bus].interface, cause).within(self.place(source))
            }
            Source::Device(device) => {
                let interface = &self.buses[self.io.devices[device].bus].interface;
                let error = match (cause, self.io.devices[device].encoder) {
                    (FaultCause::WrongScale(flaw), Some(encoder)) => {
                        scale_error(flaw, self.plan.io.encoders[encoder].counts_per_turn)
                    }
                    (FaultCause::NoFeedback, Some(_)) => Error::new(
                        Cause::NoFeedback,
                        "no position (TPDO) comes from it; check its power and the cable",
                    ),
                    _ => self.device_fault(interface, cause),
                };
                self.at_device(device, error)
            }
        }
    }

    fn at_device(&self, device: DeviceIndex, error: Error) -> Error {
        let error = match self.io.devices[device].encoder {
            Some(encoder) => error.with_axis(&self.axis_of_encoder(encoder).name),
            None => error,
        };
        (error.with_node(self.io.devices[device].node.get()))
            .within(self.place(Source::Device(device)))
    }

    fn device_fault(&self, interface: &str, cause: FaultCause) -> Error {
        let (cause, words) = match cause {
            FaultCause::Alarm(emergency) => (
                Cause::Alarm {
                    code: Some(emergency.code),
                },
                format!("alarm {emergency}"),
            ),
            FaultCause::NoFeedback => (
                Cause::NoFeedback,
                "no inputs (TPDO) come from it; check its power and the cable".into(),
            ),
            FaultCause::Rebooted => (
                Cause::Rebooted,
                "it rebooted, and is configured again; check its supply".into(),
            ),
            FaultCause::Setup(error) => return setup_error(error).within("configuration failed"),
            FaultCause::NotOperational(_) => (
                Cause::NotOperational,
                "it has left the operational state, and is configured again; look for an error at the node".into(),
            ),
            _ => return self.node_fault(interface, cause),
        };
        Error::new(cause, words)
    }

    /// What reads the same for a drive and a device.
    fn node_fault(&self, interface: &str, cause: FaultCause) -> Error {
        let (cause, words) = match cause {
            FaultCause::Silent(life_time) => (
                Cause::NoAnswer,
                format!(
                    "no valid answer to guarding or heartbeat for {} ms; check its power and the cable",
                    life_time.as_millis()
                ),
            ),
            FaultCause::NoBootUp => (
                Cause::NoAnswer,
                format!(
                    "the node does not answer on {interface}: no boot-up within {:?} of a reset. Check its power, its node id, \
                 its bit rate and the termination",
                    self.plan.boot_time
                ),
            ),
            FaultCause::StopInput(input) => (
                Cause::StopInput,
                format!(
                    "input {} stops the machine; `reset` once it is 0 again",
                    self.io.inputs[input].name
                ),
            ),
            FaultCause::LimitInput(input) => (
                Cause::LimitSwitch,
                format!(
                    "it has run into the limit switch {}; `reset`, then move it back off the switch",
                    self.io.inputs[input].name
                ),
            ),
            _ => return bus_fault(interface, cause),
        };
        Error::new(cause, words)
    }

    pub(super) fn axis_error(&self, servo: AxisIndex, cause: FaultCause) -> Error {
        self.at_servo(servo, self.axis_fault(servo, cause))
    }

    /// For a stop whose end was not seen.
    pub(super) fn stop_error(&self, servo: AxisIndex, cause: FaultCause) -> Error {
        let words = match cause {
            FaultCause::NoFeedback => {
                "it cannot be reached, so it is not known to stand; check its power and the cable"
            }
            FaultCause::DoesNotStop => {
                "its shaft keeps turning; keep clear, and find what drives it"
            }
            _ => return self.axis_error(servo, cause),
        };
        self.at_servo(servo, Error::new(Cause::DoesNotStop, words))
    }

    fn axis_fault(&self, servo: AxisIndex, cause: FaultCause) -> Error {
        let (axis, plan) = (self.axis_of_servo(servo), &self.plan.axes[servo]);
        let (unit, dialect) = (&axis.unit, self.servos[servo].dialect());
        let interface = &self.buses[self.servos[servo].bus].interface;
        let explain = |emergency: Option<Emergency>| {
            emergency.map_or("none".to_owned(), |emergency| dialect.explain(emergency))
        };
        let alarm = |emergency: Option<Emergency>| match emergency {
            Some(emergency) if dialect.is_limit_switch(emergency) => Cause::LimitSwitch,
            _ => Cause::Alarm {
                code: emergency.map(|emergency| emergency.code),
            },
        };
        let (cause, words) = match cause {
            FaultCause::Alarm(emergency) => (alarm(Some(emergency)), format!("alarm {}", explain(Some(emergency)))),
            FaultCause::UnexplainedAlarm => (alarm(None), "the drive is in alarm; read the cause on its display, mend it, then `reset`".into()),
            FaultCause::AlarmStays(emergency) => (alarm(emergency), format!(
                "the alarm outlasts a reset; remove its cause, or reset it at the drive. Last emergency: {}",
                explain(emergency)
            )),
            FaultCause::LeftOperation(status) => (Cause::LeftOperation, format!("the drive left operation by itself, status word {status}; check its run input")),
            FaultCause::StaysPowered(status) => (Cause::DisableFailed, format!(
                "the drive keeps its power on, status word {status}; check that it obeys the control word (C94=1)"
            )),
            FaultCause::EnableTimedOut { control, status, still, emergency } => (Cause::EnableFailed, format!(
                "it did not enable. Control word {control}, status word {status}, PDOs arrive, the shaft {}, \
                 last emergency: {}. Check the drive's run input, its power and its settings",
                if still { "stands still" } else { "keeps turning" },
                explain(emergency)
            )),
            FaultCause::FollowingError(error) => {
                let (error, limit) = (axis.rounded(error), axis.rounded(plan.max_following_error));
                let words = format!(
                    "following error of {error} {unit}, beyond the limit of {limit} {unit}; look for a blocked shaft, \
                     lower the axis limits, or raise the position gain"
                );
                (Cause::FollowingError { error, limit }, words)
            }
            FaultCause::OffTarget(distance) => {
                let (distance, window) = (axis.rounded(distance), axis.rounded(plan.position_window));
                let words = format!(
                    "it stands {} {unit} from its target, beyond the position_window of {window} {unit}; \
                     look for a blocked shaft, or raise the position gain",
                    distance.abs()
                );
                (Cause::OffTarget { distance, window }, words)
            }
            FaultCause::DoesNotStop => (Cause::DoesNotStop,
                "it did not come to rest when told to, so it got a quick stop; check the gains, `standstill` and `settle_time`".into()),
            FaultCause::BadReference(violation) => (Cause::BadReference, format!(
                "its next reference would have {}, so it was braked instead",
                match violation {
                    Violation::Velocity => "broken max_velocity",
                    Violation::Acceleration => "broken max_acceleration",
                    Violation::Jerk => "broken max_jerk",
                    Violation::Travel => "left the travel",
                    Violation::LimitSwitch => "led further into a limit switch",
                }
            )),
            FaultCause::StaysBehind(distance, status) => {
                let distance = axis.rounded(distance);
                let shows = self.servos[servo].cia402().is_some_and(|settings| !settings.mode.is_profile());
                let mend = match shows && !status.follows() {
                    true => "and status bit 12 is low: the drive does not follow its targets. Check its mode, its brake and `brake_time`",
                    false => "so it does not follow; look for a blocked shaft, give a slow brake its `brake_time`, or raise `position_window`",
                };
                let words = format!("the shaft stays {} {unit} behind its reference, {mend}. Status word {status}", distance.abs());
                (Cause::NotFollowing { distance }, words)
            }
            FaultCause::InternalLimit(distance) => {
                let distance = axis.rounded(distance);
                let words = format!(
                    "the drive is at an internal limit (status bit 11), and the shaft is {} {unit} from where it should be; \
                     check the drive's own limits of position (607Dh), speed and current, and its limit switches",
                    distance.abs()
                );
                (Cause::InternalLimit { distance }, words)
            }
            FaultCause::SetPointIgnored(status) => (Cause::SetPointIgnored, format!(
                "the drive has not acknowledged its target (status bit 12) and has not gone there, status word {status}; \
                 check its mode and its own limits"
            )),
            FaultCause::OffCourse(outside) => {
                let (error, limit) = (-axis.rounded(outside), axis.rounded(plan.max_following_error));
                let words = format!(
                    "the drive has taken the shaft {} {unit} off the way to its target, beyond the limit of {limit} {unit}; \
                     check its units and its ramps",
                    error.abs()
                );
                (Cause::FollowingError { error, limit }, words)
            }
            FaultCause::Overspeed(turns) => {
                let (velocity, limit) = (axis.scale.units_of_turns(turns), axis.max_velocity);
                let words = format!(
                    "the shaft ran at {velocity:.3} {unit}/s, beyond the max_velocity of {limit}; \
                     check `velocity_unit`, or the torque and the load"
                );
                (Cause::Overspeed { velocity, limit }, words)
            }
            FaultCause::LeavesTravel => (Cause::BadReference,
                "its torque would have carried the shaft beyond its travel, so it got a quick stop".into()),
            FaultCause::Outrun(outrun) => return self.outrun_error(outrun),
            FaultCause::LeaderLost(leader) => (Cause::CannotFollow, format!(
                "its leader {} is no longer enabled, so it was braked; `stop` a follower before its leader loses power",
                self.axis_of_servo(leader).name
            )),
            FaultCause::RanDry => (Cause::StreamRanDry, "the stream ran dry, and its axes have ramped to rest".into()),
            FaultCause::HomingTimedOut => (Cause::HomingFailed,
                "homing ran past its time limit and was halted; check the home switch, or raise homing.time_limit".into()),
            FaultCause::HomingFailed(status) => (Cause::HomingFailed, format!("the drive reports a homing error, status word {status}")),
            FaultCause::CountKept(position) => (Cause::HomingFailed, format!(
                "the drive says that it is at home, and counts {} {unit} there, so it has not set its count. \
                 If it never does, put `keeps_count = true` into `homing`: zero is then taken from where it stops",
                axis.rounded(position)
            )),
            FaultCause::Skew(_) | FaultCause::OutOfSquare(_) | FaultCause::SecondSwitchMissed => return self.gantry_fault(servo, cause),
            FaultCause::NoFeedback => (Cause::NoFeedback, "no position and status (TPDO) come from it; check its power and the cable".into()),
            FaultCause::NotOperational(state) => (Cause::NotOperational, format!(
                "the node says that its NMT state is {state}, in which it takes no references. It is configured again and \
                 stays disabled; look for an emergency of its own (1029h), or another master that sends NMT commands"
            )),
            FaultCause::Rebooted => (Cause::Rebooted,
                "the drive rebooted, so its home is void. It is configured again and stays disabled; check its supply".into()),
            FaultCause::Setup(error) => return setup_error(error).within("configuration failed"),
            FaultCause::Silent(_) | FaultCause::NoBootUp | FaultCause::MasterIdTaken(_) | FaultCause::StopInput(_) | FaultCause::LimitInput(_)
            | FaultCause::WrongScale(_) | FaultCause::BusLost(_) | FaultCause::SecondSync | FaultCause::Stalled(_) => return self.node_fault(interface, cause),
        };
        Error::new(cause, words)
    }

    pub(super) fn refusal_error(&self, refusal: Refusal) -> Error {
        use motion::Refusal as Planned;
        let (servo, cause, words) = match refusal {
            Refusal::Faulted(fault) => return self.fault_error(fault),
            Refusal::Held => return stopped(),
            Refusal::NotEnabled(servo) => return self.axis_of_servo(servo).not_enabled(),
            Refusal::Offline(servo) => {
                return self.at_servo(servo, Error::new(Cause::Offline, "it is offline"));
            }
            Refusal::DeviceOffline(device) => {
                return self.at_device(device, Error::new(Cause::Offline, "it is offline"));
            }
            Refusal::TooManyArmed => {
                return Error::input(format_args!(
                    "{MOST_ARMED} settings at most can wait for their position at one time"
                ));
            }
            Refusal::NotDisabled(servo) => (
                servo,
                Cause::NotDisabled,
                "has to be disabled for this: storing suspends life guarding",
            ),
            Refusal::Busy(servo) | Refusal::Motion(Planned::Moving(servo)) => (
                servo,
                Cause::Busy,
                "is still moving; wait for it or stop it first",
            ),
            Refusal::WrongMode(servo) => return self.wrong_mode(servo),
            Refusal::Leads { leader, follower } => return self.leads(leader, follower),
            Refusal::Motion(Planned::Circle(servo)) => (
                servo,
                Cause::BadInput,
                "would close a circle of followers; `stop` one of them first",
            ),
            Refusal::HomeLost(servo) => (
                servo,
                Cause::HomeLost,
                "has lost its home; `home` it before going to a position",
            ),
            Refusal::Motion(Planned::OnLimitSwitch(servo)) => (
                servo,
                Cause::OnLimitSwitch,
                "stands on a limit switch; move it back off the switch first",
            ),
            Refusal::Motion(Planned::BeyondTravel(servo)) => {
                (servo, Cause::BeyondTravel, "would go beyond its travel")
            }
            Refusal::Motion(Planned::TooFast(servo)) => (
                servo,
                Cause::TooFast {
                    fitting_share: None,
                },
                "would go faster than its max_velocity",
            ),
            Refusal::Motion(Planned::Owned(servo)) => (
                servo,
                Cause::Busy,
                "is following a path or a stream; wait for it or stop it first",
            ),
            Refusal::Motion(Planned::Repeated(servo)) => (servo, Cause::BadInput, "is named twice"),
            Refusal::Motion(Planned::NoPlan(servo)) => (
                servo,
                Cause::BadInput,
                "has no limits that allow it to move",
            ),
        };
        self.axis_of_servo(servo).error(words).with_cause(cause)
    }
}

pub(super) fn sdo_error(error: SdoError) -> Error {
    let cause = match error.kind {
        SdoErrorKind::Aborted(code) => Cause::SdoAborted { code: code.0 },
        SdoErrorKind::TimedOut => Cause::NoAnswer,
        _ => Cause::MachineFailure,
    };
    Error::new(cause, error).with_object(error.address.index, error.address.sub)
}

fn setup_error(error: SetupError) -> Error {
    match error {
        SetupError::Sdo(error) => sdo_error(error),
        SetupError::Mismatch {
            address,
            expected,
            found,
        } => {
            let (expected, found) = (expected.into(), found.into());
            Error::new(Cause::Mismatch { expected, found }, error)
                .with_object(address.index, address.sub)
        }
    }
}
