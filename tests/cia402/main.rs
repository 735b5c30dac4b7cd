//! Standard CiA 402 drives, from the machine file to the simulated shaft, in virtual time.

mod adapters;
mod case;
mod faults;
mod functions;
mod habits;
mod inverted;
mod layouts;
mod modes;
mod neighbours;
mod objects;
mod random_moves;
mod refusals;
mod rig;
mod sheet;
mod start_up;
mod units;
mod watches;
