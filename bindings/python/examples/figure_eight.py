"""NumPy arrays as a path, and the run as arrays. Run `syncaxis init` first."""

import numpy as np

import syncaxis

t = np.linspace(0, 4, 401)
angle = np.pi * (1 - np.cos(np.pi * t / 4))

with syncaxis.Machine.open("machine.toml", virtual_time=True, record=True) as machine:
    machine.enable()
    machine.home()
    machine.follow(time=t, x=20 * np.sin(angle), y=10 * np.sin(2 * angle))

run = machine.recording()
print(f"y reached {run['y.actual'].max():.1f} mm")
print(f"its following error was at most {abs(run['y.following_error']).max():.4f} mm")
