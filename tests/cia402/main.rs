//! Standard CiA 402 drives, from the machine file to the simulated shaft, in virtual time.

mod faults;
mod functions;
mod layouts;
mod refusals;
mod rig;
mod sheet;
mod start_up;
mod units;
