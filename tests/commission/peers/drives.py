"""Servo drives and an I/O module built on python-canopen's LocalNode.

python-canopen brings the dictionary, SDO, NMT, the heartbeat and the packing of PDOs. Here are
only what it lacks: SYNC, guarding, the boot after a reset, and a motor that follows perfectly.
"""

import struct
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import canopen

SYNC = 0x80
ENTER_PRE_OPERATIONAL = 0x80
RESETS = (0x81, 0x82)
STATE_CODES = {"STOPPED": 4, "OPERATIONAL": 5, "PRE-OPERATIONAL": 127}

DISABLED, READY, SWITCHED_ON, ENABLED = 0x40, 0x21, 0x33, 0x37


@dataclass
class Cycle:
    """What a drive held at one SYNC."""

    enabled: bool
    reference: int
    velocity: int
    rpdos_missing: int


class Node(ABC):
    """What CiA 301 asks of every node."""

    def __init__(self, network: Any, node_id: int, eds: str) -> None:
        self.network = network
        self.node = network.add_node(canopen.LocalNode(node_id, eds))
        self.guard_requests = 0
        self.mapped = False
        network.subscribe(0, self.on_nmt)
        network.subscribe(SYNC, self.on_sync)
        # python-canopen passes no remote request on to its subscribers.
        network.notifier.add_listener(self.on_any_frame)

    @abstractmethod
    def work(self, rpdos_missing: int) -> None:
        """Between taking the RPDOs of a SYNC and sending its TPDOs."""

    def on_nmt(self, _id: int, data: bytes, _time: float) -> None:
        command, target = data
        if target not in (0, self.node.id):
            return
        if command in RESETS:
            self.node.nmt.state = "INITIALISING"
            # Setting this state instead would ask for a 1017h, which not every drive has.
            self.node.nmt.on_command(0, bytes([ENTER_PRE_OPERATIONAL, target]), 0)
        self.mapped = self.node.nmt.state == "OPERATIONAL"
        if self.mapped:
            self.node.rpdo.read()
            self.node.tpdo.read()

    def on_any_frame(self, frame: Any) -> None:
        own = 0x700 + self.node.id
        if frame.is_remote_frame and frame.arbitration_id == own:
            toggle = self.guard_requests % 2 << 7
            self.guard_requests += 1
            self.network.send_message(own, [toggle | STATE_CODES[self.node.nmt.state]])

    def on_sync(self, *_: Any) -> None:
        if not self.mapped:
            return
        rpdos = [pdo for pdo in self.node.rpdo.values() if pdo.enabled]
        missing = sum(not pdo.is_received for pdo in rpdos)
        for pdo in rpdos:
            for entry in pdo if pdo.is_received else []:
                self.node.set_data(entry.index, entry.subindex, entry.data, True)
            pdo.is_received = False
        self.work(missing)
        for pdo in self.node.tpdo.values():
            if pdo.enabled and pdo.trans_type == 1:
                for entry in pdo:
                    entry.data = self.node.get_data(entry.index, entry.subindex)
                pdo.transmit()


class Module(Node):
    """An I/O module of CiA 401 whose first outputs are wired to its first inputs."""

    def __init__(self, network: Any, node_id: int, eds: str) -> None:
        super().__init__(network, node_id, eds)
        self.outputs: list[tuple[int, int]] = []

    def work(self, rpdos_missing: int) -> None:
        for output, wired in [(0x6200, 0x6000), (0x6411, 0x6401)]:
            self.node.set_data(wired, 1, self.node.get_data(output, 1))
        now = (self.node.sdo[0x6200][1].raw, self.node.sdo[0x6411][1].raw)
        if self.outputs[-1:] != [now]:
            self.outputs.append(now)


class Drive(Node):
    """A drive of CiA 402 in cyclic synchronous position mode."""

    idle_status = DISABLED

    def __init__(self, network: Any, node_id: int, eds: str, position: int) -> None:
        super().__init__(network, node_id, eds)
        self.position = position
        self.status = self.idle_status
        self.cycles: list[Cycle] = []
        self.periods_us: list[int] = []
        self.publish()
        self.node.set_data(0x6061, 0, bytes(1))
        self.node.add_write_callback(self.on_write)

    def set_points(self) -> tuple[int, int]:
        return self.node.sdo[0x607A].raw, 0

    def publish(self) -> None:
        self.node.set_data(0x6041, 0, struct.pack("<H", self.status))
        self.node.set_data(0x6064, 0, struct.pack("<i", self.position))

    def on_write(self, index: int, data: bytes, **_: Any) -> None:
        if index == 0x1006:
            self.periods_us.append(int.from_bytes(data, "little"))
        if index == 0x6060:
            self.node.set_data(0x6061, 0, data)

    def work(self, rpdos_missing: int) -> None:
        self.obey(self.node.sdo[0x6040].raw)
        enabled = self.status == ENABLED
        self.cycles.append(Cycle(enabled, *self.set_points(), rpdos_missing))
        if self.status == ENABLED:
            self.position = self.cycles[-1].reference
        self.publish()

    def obey(self, control: int) -> None:
        """One step at a time: a master that skips a state gets nowhere."""
        if control & 0x06 != 0x06:
            self.status = self.idle_status
        elif control & 0x01 == 0:
            self.status = READY
        elif control & 0x08 == 0 and self.status != DISABLED:
            self.status = SWITCHED_ON
        elif self.status == SWITCHED_ON:
            self.status = ENABLED


class OpenDrive(Drive):
    """The table of 16-bit words at 201Eh, from section 3.1 of the application note."""

    idle_status = READY

    def set_points(self) -> tuple[int, int]:
        words = b"".join(self.node.get_data(0x201E, sub) for sub in (0, 1, 8, 9))
        reference, velocity = struct.unpack("<ii", words)
        return reference, velocity

    def publish(self) -> None:
        position = struct.pack("<i", self.position)
        self.node.set_data(0x2027, 0, position)
        self.node.set_data(0x201E, 2, position[:2])
        self.node.set_data(0x201E, 3, position[2:])
        for index, sub in [(0x201E, 5), (0x6041, 0)]:
            self.node.set_data(index, sub, struct.pack("<H", self.status))
