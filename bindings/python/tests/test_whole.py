"""Python has all that the Rust library documents."""

import dataclasses
import re
import unittest

import syncaxis
from benches import PROJECT

SOURCE = "\n".join(file.read_text() for file in (PROJECT / "src").rglob("*.rs"))
# What Python has in another form.
OTHERWISE = {
    "Machine.perform",  # `speed=`
    "Machine.start_move",
    "Contour.new",
    "TorqueStream.machine",  # it stays at hand
    "Event.cause",  # `code`
}


def members(block: str, member: str) -> set[str]:
    """The public members of the blocks that begin so, but for the hidden ones."""
    shown = r"(?<!#\[doc\(hidden\)\]\n)"
    bodies = re.findall(rf"(?ms)^{shown}{block}(?:<'\w+>)? \{{$(.*?)^\}}", SOURCE)
    return set(re.findall(rf"(?m)^{shown}    pub {member}", "".join(bodies)))


def fields(struct: str) -> set[str]:
    return members(rf"(?<=#\[non_exhaustive\]\n)pub struct {struct}", r"(\w+):")


class Whole(unittest.TestCase):
    def assert_has(self, name: str, in_rust: set[str], in_python: set[str]) -> None:
        self.assertTrue(in_rust, f"{name} was not found in the Rust source")
        lacking = {f"{name}.{member}" for member in in_rust - in_python}
        self.assertEqual(lacking - OTHERWISE, set())

    def test_every_call(self) -> None:
        for name in ("Machine", "Remote", "Contour", "Stream", "TorqueStream"):
            own = vars(getattr(syncaxis, name))
            self.assert_has(name, members(f"impl {name}", r"fn (\w+)"), set(own))
            for call in own.keys() - {call for call in own if call[0] == "_"}:
                self.assertTrue(getattr(getattr(syncaxis, name), call).__doc__, call)

    def test_every_field(self) -> None:
        for name in syncaxis.__all__:
            if dataclasses.is_dataclass(record := getattr(syncaxis, name)):
                own = {field.name for field in dataclasses.fields(record)}
                self.assert_has(name, fields(name), own)

    def test_every_option(self) -> None:
        told = re.findall(r"(?m)^(\w+):", syncaxis.Machine.open.__doc__ or "")
        self.assert_has("Options", fields("Options"), set(told))
