"""Run `syncaxis init` first, for a machine.toml with two simulated axes."""

import syncaxis

with syncaxis.Machine.open("machine.toml", virtual_time=True) as machine:
    machine.enable()
    machine.home()
    machine.move_to(x=10, y=-2.5)
    print(f"x is at {machine.axis('x').position:.2f} mm")
