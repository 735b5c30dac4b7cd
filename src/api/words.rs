//! Faults and refusals in words: what happened, to which axis, and what to do next.

use crate::base::Error;
use crate::can::BusError;
use crate::canopen::Emergency;
use crate::config::Description;
use crate::master::{Cause, Fault, Loss, Refusal, Source};

pub(super) fn stopped() -> Error {
    Error::new(
        crate::base::Cause::Stopped,
        "stopped on request; motion needs a reset first",
    )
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
        }
    }

    pub(super) fn fault_error(&self, Fault { source, cause }: Fault) -> Error {
        let cause = match source {
            Source::Axis(servo) => self.axis_fault(servo, cause),
            Source::Bus(bus) => bus_fault(&self.buses[bus].interface, cause),
        };
        Error::machine(cause).within(self.place(source))
    }

    fn axis_fault(&self, servo: usize, cause: Cause) -> String {
        let axis = self.axis_of_servo(servo);
        let explain = |emergency: Option<Emergency>| {
            emergency.map_or("none".to_owned(), |emergency| {
                self.servos[servo].dialect().explain(emergency)
            })
        };
        match cause {
            Cause::Alarm(emergency) => format!("alarm {}", explain(Some(emergency))),
            Cause::UnexplainedAlarm => "the drive is in alarm; read the cause on its display, mend it, then `reset`".into(),
            Cause::AlarmStays(emergency) => format!(
                "the alarm outlasts a reset; remove its cause, or reset it at the drive. Last emergency: {}",
                explain(emergency)
            ),
            Cause::LeftOperation(status) => {
                format!("the drive left operation by itself, status word {status}; check its run input")
            }
            Cause::StaysPowered(status) => format!(
                "the drive keeps its power on, status word {status}; check that it obeys the control word (C94=1)"
            ),
            Cause::EnableTimedOut { control, status, still, emergency } => format!(
                "it did not enable. Control word {control}, status word {status}, PDOs arrive, the shaft {}, \
                 last emergency: {}. Check the drive's run input, its power and its settings",
                if still { "stands still" } else { "keeps turning" },
                explain(emergency)
            ),
            Cause::FollowingError(error) => format!(
                "following error of {} {unit}, beyond the limit of {} {unit}; look for a blocked shaft, \
                 lower the axis limits, or raise the position gain",
                axis.rounded(error),
                axis.rounded(self.plan.axes[servo].max_following_error),
                unit = axis.unit
            ),
            Cause::OffTarget(error) => format!(
                "it stands {} {unit} from its target, beyond the position_window of {} {unit}; \
                 look for a blocked shaft, or raise the position gain",
                axis.rounded(error).abs(),
                axis.rounded(self.plan.axes[servo].position_window),
                unit = axis.unit
            ),
            Cause::DoesNotStop => {
                "it did not come to rest when told to, so it got a quick stop; check the gains, and `standstill`".into()
            }
            Cause::HomingTimedOut => {
                "homing ran past its time limit and was halted; check the home switch, or raise homing.time_limit".into()
            }
            Cause::HomingFailed(status) => format!("the drive reports a homing error, status word {status}"),
            Cause::NoFeedback => "no position and status (TPDO) come from it; check its power and the cable".into(),
            Cause::Silent(life_time) => format!(
                "no valid answer to guarding or heartbeat for {} ms; check its power and the cable",
                life_time.as_millis()
            ),
            Cause::Rebooted => {
                "the drive rebooted, so its home is void. It is configured again and stays disabled; check its supply".into()
            }
            Cause::NoBootUp => format!(
                "the node does not answer on {}: no boot-up within {:?} of a reset. Check its power, its node id, \
                 its bit rate and the termination",
                self.buses[self.servos[servo].bus].interface,
                self.plan.boot_time
            ),
            Cause::Setup(error) => format!("configuration failed: {error}"),
            Cause::BusLost(_) | Cause::SecondSync | Cause::Stalled(_) => {
                bus_fault(&self.buses[self.servos[servo].bus].interface, cause)
            }
        }
    }

    pub(super) fn refusal_error(&self, refusal: Refusal) -> Error {
        let of = |servo: usize| self.axis_of_servo(servo);
        match refusal {
            Refusal::Faulted(fault) => self.fault_error(fault),
            Refusal::Held => stopped(),
            Refusal::Offline(servo) => Error::machine(format_args!(
                "{} is offline",
                self.place(Source::Axis(servo))
            )),
            Refusal::NotEnabled(servo) => of(servo).not_enabled(),
            Refusal::NotDisabled(servo) => {
                of(servo).error("has to be disabled for this: storing suspends life guarding")
            }
            Refusal::Busy(servo) => {
                of(servo).error("is still moving; wait for it or stop it first")
            }
            Refusal::HomeVoid(servo) => {
                of(servo).error("has lost its home; `home` it before going to a position")
            }
            Refusal::OnLimitSwitch(servo) => {
                of(servo).error("stands on a limit switch; move it back off the switch first")
            }
            Refusal::Motion(refusal) => of(refusal.axis()).error(refusal),
        }
    }
}

fn bus_fault(interface: &str, cause: Cause) -> String {
    match cause {
        Cause::BusLost(Loss::Unacknowledged | Loss::Refused(BusError::QueueFull)) => format!(
            "bus lost: no node acknowledges frames on {interface}; check the drives' power, the cable, \
             the termination and the bit rate, and that the interface is up"
        ),
        Cause::BusLost(Loss::BusOff) => format!(
            "bus lost: the controller is bus-off; check the wiring, then run: sudo ip link set {interface} type can restart"
        ),
        Cause::BusLost(Loss::Refused(BusError::Down)) => {
            format!("bus lost: the interface is down; run: sudo ip link set {interface} up")
        }
        Cause::BusLost(Loss::Refused(error)) => {
            format!("bus lost: {error}; check the adapter behind {interface}")
        }
        Cause::Stalled(gap) => format!(
            "this PC stalled for {} ms while axes were moving; run `syncaxis doctor` and `syncaxis jitter`",
            gap.as_millis()
        ),
        _ => format!("a second SYNC producer is sending on {interface}; find it and stop it"),
    }
}
