"""What a machine reports. Lengths are in each axis's unit, and times in seconds."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class AxisStatus:
    """An axis as last seen.

    state: "offline", "disabled", "alarm", "enabling", "enabled", "moving", "homing",
        "quick_stopping", or for an encoder "measuring".
    position: as the drive measures it.
    velocity: of the reference.
    following_error: the reference less the position.
    skew: of a gantry's second motor, how far it is ahead of the first.
    locked: of an axis that follows a leader, whether it has caught up.
    homed: whether it has been homed, and has not lost its count since.
    """

    state: str
    position: float
    velocity: float
    following_error: float
    peak_following_error: float
    skew: float | None
    locked: bool | None
    homed: bool


@dataclass(frozen=True, kw_only=True)
class Event:
    """Something that happened to an axis or a bus.

    kind: "fault", "warning", "online", "enabled", "disabled", "homed", "emergency",
        "capture", "zero_mark", "stream_ran_dry" or "paused".
    position: of a capture or a zero mark.
    code: the cause of a fault, as in `Error.code`.
    """

    time: float
    kind: str
    message: str
    axis: str | None
    node: int | None
    position: float | None
    code: str | None


@dataclass(frozen=True, kw_only=True)
class Pause:
    """An M0 or M6 at which a G-code program waits, with its tool and last (MSG, ...)."""

    line: int
    tool: int | None
    message: str | None


@dataclass(frozen=True, kw_only=True)
class Progress:
    """The line, from 1, that a G-code file or a contour has come to, and its last."""

    line: int
    lines: int
    pause: Pause | None


@dataclass(frozen=True, kw_only=True)
class BusSummary:
    """How one bus fared. Its load is the share of time that frames took, from 0 to 1."""

    name: str
    load: float
    error_frames: int


@dataclass(frozen=True, kw_only=True)
class Summary:
    """How a run went.

    overruns: SYNCs that were left out because the loop was late.
    jitter_p50, jitter_p99, jitter_max: the error of the SYNC period.
    would_have_tripped: with simulated drives, the periods that a real one would not bear.
    dropped_events, dropped_frames, dropped_samples: what is missing from `take_events`,
        the log and the recording.
    """

    cycles: int
    overruns: int
    jitter_p50: float
    jitter_p99: float
    jitter_max: float
    would_have_tripped: int
    buses: tuple[BusSummary, ...]
    dropped_events: int
    dropped_frames: int
    dropped_samples: int
