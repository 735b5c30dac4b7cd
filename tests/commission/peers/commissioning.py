"""scan, sdo, nmt, lss and decode against nodes of python-canopen and of durand.

python-canopen's node has no block transfer, reset or LSS; durand's has them all.
"""

import json
import random
import signal
import tempfile
import threading
import time
import unittest
from pathlib import Path
from typing import Any

import durand
import product

import can
import canopen

EDS = Path(__file__).parents[1] / "sample.eds"
IDENTITY = (0x1A2, 0x10, 0x00010002)


def run(arguments: str, status: int = 0) -> Any:
    return product.run(f"{arguments} --interface vcan0", status)


class Timers:
    """A scheduler for durand's heartbeat that needs no event loop."""

    def add(self, delay: float, callback: Any, args: Any = ()) -> threading.Timer:
        timer = threading.Timer(delay, callback, args)
        timer.start()
        return timer

    def cancel(self, timer: threading.Timer) -> None:
        timer.cancel()


def setUpModule() -> None:
    durand.set_scheduler(Timers())


class Commissioning(unittest.TestCase):
    def setUp(self) -> None:
        self.network = self.connect("vcan0")
        self.local = self.network.create_node(3, str(EDS))
        self.local.nmt.state = "PRE-OPERATIONAL"
        self.stored: list[tuple[int | None, int]] = []
        self.device = self.durand_node(5, serial=4711)
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def connect(self, channel: str) -> Any:
        network = canopen.Network().connect(interface="socketcan", channel=channel)
        self.addCleanup(network.disconnect)
        return network

    def durand_node(self, node_id: int, serial: int) -> Any:
        bus = self.enterContext(can.Bus(interface="socketcan", channel="vcan0"))
        network = durand.CANBusNetwork(bus)
        self.addCleanup(network.stop)
        node = durand.MinimalNode(network, node_id)
        dictionary = node.object_dictionary
        self.addCleanup(dictionary.write, 0x1017, 0, 0)
        dictionary[0x2001] = durand.Variable(durand.DatatypeEnum.DOMAIN, "rw", b"")
        dictionary.write(0x1008, 0, b"A node of durand")
        for sub, value in enumerate([*IDENTITY, serial], start=1):
            dictionary.write(0x1018, sub, value)
        node.lss.set_baudrate_change_callback(lambda *_: self.fail("switched at once"))
        node.lss.set_store_configuration_callback(lambda *new: self.stored.append(new))
        return node

    def test_scan(self) -> None:
        run("sdo write 1017 100 --node 5")
        local, device = run("scan")["nodes"]
        self.assertEqual((local["node"], local["name"]), (3, "Sample drive"))
        self.assertEqual((local["device_type"], local["vendor_id"]), (0x20192, None))
        keys = [
            "node",
            "state",
            "vendor_id",
            "product_code",
            "revision",
            "serial_number",
        ]
        found = [device[key] for key in keys]
        self.assertEqual(found, [5, "pre-operational", *IDENTITY, 4711])

    def test_scan_through_a_can_controller(self) -> None:
        self.connect("can1").create_node(127, str(EDS))
        (found,) = product.run("scan --interface can0")["nodes"]
        self.assertEqual((found["node"], found["name"]), (127, "Sample drive"))

    def test_sdo_by_index_and_by_name(self) -> None:
        node = f"--node 3 --eds {EDS}"
        self.assertEqual(run("sdo read 6064 --node 3")["value"], -2)
        self.assertEqual(run(f"sdo read gain {node}")["value"], 1.5)
        self.assertEqual(run(f"sdo read device-name {node}")["value"], "Sample drive")
        run("sdo write 60C2:2 -4 --node 3")
        run(f"sdo write gain 0,25 {node}")
        self.assertEqual(self.local.sdo[0x60C2][2].raw, -4)
        self.assertEqual(self.local.sdo["Gain"].raw, 0.25)
        self.assertIn("read-only", run("sdo write 6041 1 --node 3", 1)["error"])

    def round_trip(self, size: int, node: int, options: str) -> str:
        """Writes random bytes and reads them back. Returns the warnings."""
        value = random.Random(size).randbytes(size)
        (self.folder / "out").write_bytes(value)
        entry = f"2001 --node {node} {options} --file {self.folder}"
        warnings = run(f"sdo write {entry}/out")["stderr"]
        if node == self.local.id:
            self.assertEqual(self.local.get_data(0x2001, 0), value)
        else:
            self.assertEqual(self.device.object_dictionary.read(0x2001, 0), value)
        warnings += run(f"sdo read {entry}/in")["stderr"]
        self.assertEqual((self.folder / "in").read_bytes(), value)
        return str(warnings)

    def test_sdo_in_segments(self) -> None:
        self.round_trip(14, 3, "")
        self.round_trip(100, 5, "")

    def test_sdo_in_blocks(self) -> None:
        # One segment, one full block, and three blocks. At the end of a read whose size is a
        # multiple of 7, durand declares a whole segment to be padding.
        for size in [3, 888, 2000]:
            self.assertNotIn("no block transfer", self.round_trip(size, 5, "--block"))

    def test_sdo_falls_back_on_segments(self) -> None:
        self.assertEqual(self.round_trip(20, 3, "--block").count("no block"), 2)

    def test_nmt(self) -> None:
        run("sdo write 1017 100 --node 5")
        for command, state, code in [
            ("start", "operational", 5),
            ("stop", "stopped", 4),
            ("pre-operational", "pre-operational", 127),
            ("reset-communication", "boot-up", 127),
        ]:
            self.assertEqual(run(f"nmt {command} --node 5")["state"], state)
            self.assertEqual(self.device.nmt.state, code)
        self.assertEqual(self.local.nmt.state, "PRE-OPERATIONAL")
        run("nmt start --all")
        time.sleep(0.1)
        self.assertEqual(self.local.nmt.state, "OPERATIONAL")

    def test_lss_changes_one_device(self) -> None:
        self.durand_node(6, serial=4712)
        self.assertIn(
            "more than one", run("lss --only-device --set-node 9", 1)["error"]
        )
        self.assertIn("in use", run("lss --node 5 --set-node 3", 2)["error"])
        run("lss --node 5 --set-node 9 --set-bitrate 250000")
        self.assertEqual(self.stored, [(250_000, 9)])
        self.assertEqual(run("lss --identity 0x1A2:0x10:0x10002:4712")["node"], 6)
        run("nmt reset-communication --all")
        self.assertEqual([node["node"] for node in run("scan")["nodes"]], [3, 6, 9])

    def test_lss_finds_a_device_without_a_node_id(self) -> None:
        lower, higher = (self.durand_node(0xFF, 0x8000_0000 + n) for n in [5, 6])
        found = run("lss --unconfigured --set-node 20")
        self.assertEqual((found["node"], found["serial_number"]), (None, 0x8000_0005))
        self.assertEqual((lower.node_id, higher.node_id), (20, 0xFF))

    def test_a_running_machine_is_left_alone(self) -> None:
        self.network.sync.start(0.1)
        self.addCleanup(self.network.sync.stop)
        for command in ["sdo write 100C 7", "nmt start", "lss --set-node 9"]:
            self.assertIn("another master", run(f"{command} --node 3", 1)["error"])
        self.assertEqual(self.local.nmt.state, "PRE-OPERATIONAL")
        self.assertEqual(run("sdo read 100C --node 3")["value"], 0)
        run("sdo write 100C 7 --node 3 --force")
        self.assertEqual(self.local.sdo[0x100C].raw, 7)

    def test_decode_follows_two_other_stacks(self) -> None:
        remote = self.network.add_node(5, str(EDS))
        with product.running(f"decode --interface vcan0 --eds 3={EDS}") as decoder:
            remote.sdo.upload(0x1008, 0)
            with remote.sdo.open(0x2001, 0, "wb", size=9, block_transfer=True) as table:
                table.write(b"123456789")
            self.local.emcy.send(0x8611, 0x01)
            self.network.send_message(0x183, bytes.fromhex("3702FEFFFFFF"))
            time.sleep(0.2)
            decoder.send_signal(signal.SIGINT)
            frames = json.loads(decoder.communicate()[0])["frames"]
        self.assertEqual(decoder.returncode, 0)
        texts = "\n".join(f"{frame['node']} {frame['text']}" for frame in frames)
        for words in [
            '5 1008h:0 device name = "A node of durand"',
            "5 write 2001h:0 = 313233343536373839",
            "5 2001h:0 written",
            "3 8611h (following error)",
            "3 Statusword 0237h (operation enabled), Position -2",
        ]:
            self.assertIn(words, texts)
        self.assertNotIn("malformed", texts)
