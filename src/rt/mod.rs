//! The real-time thread, its clock, histograms and the audit of the host.
