//! Auxiliary stepper drives on serial lines and Modbus TCP.
