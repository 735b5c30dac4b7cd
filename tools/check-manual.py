"""Runs the code blocks of a page, in order and in one shell, as a reader would.

The words after a block's opening fence say what it is:

    sh               commands that have to succeed
    sh fails         commands that have to end with the status of bad input
    sh hardware      commands that need hardware, and are not run
    ... save FILE    the contents of a file
    ... append FILE  more of them
    text output      lines that the commands before it print, in this order; "…" is any text
    text diagram     a picture
"""

import re
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

BLOCK = re.compile(r"^ *```(.*)\n((?s:.*?))^ *```$", re.MULTILINE)
INLINE_COMMAND = re.compile(r"`(?:syncaxis|cargo|pip|python3?|sudo) [^`]*`")


def missing_line(expected: str, printed: str) -> str | None:
    lines = iter(printed.splitlines())
    for wanted in expected.splitlines():
        pattern = ".*".join(re.escape(part) for part in wanted.split("…"))
        if not any(re.fullmatch(pattern, line) for line in lines):
            return wanted
    return None


def check(page: Path, scratch: Path) -> None:
    text = page.read_text()
    if command := INLINE_COMMAND.search(BLOCK.sub("", text)):
        sys.exit(f"{page}: {command[0]} is in no block, so nothing runs it")
    script = ["set -euo pipefail"]
    # For each block of commands: its place, the file of its output, and what that has to hold.
    runs: list[tuple[str, Path, list[str]]] = []
    blocks = list(BLOCK.finditer(text))
    for block in blocks:
        line = text.count("\n", 0, block.start()) + 1
        place, body, log = f"{page}, line {line}", block[2], scratch / str(line)
        match block[1].split():
            case ["sh"]:
                script.append(f"{{\n{body}}} > {log} 2>&1")
                runs.append((place, log, []))
            case ["sh", "fails"]:
                script.append(
                    f"status=0; bash -ec {shlex.quote(body)} > {log} 2>&1 || status=$?"
                )
                script.append('[ "$status" = 2 ]')
                runs.append((place, log, []))
            case [_, "save" | "append" as verb, file]:
                arrow = ">" if verb == "save" else ">>"
                script.append(f"printf %s {shlex.quote(body)} {arrow} {file}")
            case ["text", "output"]:
                runs[-1][2].append(body)
            case ["sh", "hardware"] | ["text", "diagram"]:
                pass
            case _:
                sys.exit(f"{place}: the fence does not say what this block is")

    shell = ["bash", "-c", "\n".join(script)]
    status = subprocess.run(shell, stdin=subprocess.DEVNULL, check=False).returncode
    if status != 0:
        place, log, _ = [run for run in runs if run[1].exists()][-1]
        sys.exit(f"{place}: the status is not as the page says\n{log.read_text()}")
    for place, log, outputs in runs:
        if wanted := missing_line("".join(outputs), log.read_text()):
            sys.exit(f"{place}: it does not print\n{wanted}\nbut\n{log.read_text()}")
    print(
        f"{page.name}: {len(blocks)} blocks hold, of which {len(runs)} are commands that ran"
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        check(Path(sys.argv[1]), Path(folder))
