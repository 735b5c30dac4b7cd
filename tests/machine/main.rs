//! The master and the handle against simulated OPEN DRIVEs, in virtual time.

mod alarms;
mod allocation;
mod bring_up;
mod bus_faults;
mod capture;
mod cyclic;
mod files;
mod gantry;
mod guarding;
mod homing;
mod io;
mod io_files;
mod io_programs;
mod io_switches;
mod moves;
mod outcomes;
mod parameters;
mod paths;
mod programs;
mod readings;
mod rig;
mod schedule;
mod shapes;
mod states;
mod streams;
mod wire;
