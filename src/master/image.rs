//! The process image: named values bound to PDO entries. Nodes and their users meet only here.

use super::plan::NodeIndex;
use crate::drive::Signal;

crate::base::index_type! {
    /// A value in the image.
    Entry
}

/// `slot` counts the users of the node, such as its axes, from 0.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Name {
    pub node: NodeIndex,
    pub slot: usize,
    pub signal: Signal,
}

#[derive(Clone, Copy)]
struct Cell {
    value: u32,
    /// It has come from the node, and has not been taken yet.
    is_new: bool,
}

#[derive(Default)]
pub struct Image {
    names: Vec<Name>,
    cells: Vec<Cell>,
}

impl Image {
    /// The entry of this name, made at its first use. Only for setting up: it may allocate.
    pub fn bind(&mut self, name: Name) -> Entry {
        let known = self.names.iter().position(|&other| other == name);
        Entry(known.unwrap_or_else(|| {
            self.names.push(name);
            self.cells.push(Cell {
                value: match name.signal {
                    Signal::Constant(value) => value,
                    _ => 0,
                },
                is_new: false,
            });
            self.cells.len() - 1
        }))
    }

    /// For a user: what the node is to be sent.
    pub fn set(&mut self, entry: Entry, value: u32) {
        self.cells[entry].value = value;
    }

    /// For a user: what the node has sent since the last call.
    pub fn take(&mut self, entry: Entry) -> Option<u32> {
        let cell = &mut self.cells[entry];
        std::mem::take(&mut cell.is_new).then_some(cell.value)
    }

    pub fn get(&self, entry: Entry) -> u32 {
        self.cells[entry].value
    }

    /// For a node: what has arrived.
    pub fn receive(&mut self, entry: Entry, value: u32) {
        self.cells[entry] = Cell {
            value,
            is_new: true,
        };
    }
}
