//! The names that the machine file gives.

use super::remote::Remote;

impl Remote {
    /// The names of the axes, in the order of the machine file.
    pub fn axis_names(&self) -> Vec<&str> {
        let axes = self.0.description.axes.iter();
        axes.map(|axis| axis.name.as_str()).collect()
    }

    /// The names of the inputs, in the order of the machine file.
    pub fn input_names(&self) -> Vec<&str> {
        let inputs = self.0.description.io.inputs.iter();
        inputs.map(|input| input.name.as_str()).collect()
    }

    /// The names of the outputs, in the order of the machine file.
    pub fn output_names(&self) -> Vec<&str> {
        let outputs = self.0.description.io.outputs.iter();
        outputs.map(|output| output.name.as_str()).collect()
    }
}
