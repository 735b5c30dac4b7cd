//! An upright bar between two points of a chart, with its name beside it.

use std::ops::Range;

use crate::text::escape_html;

const COLOUR: &str = "#1a7f43";
/// In pixels: no name is wider.
const NAME_WIDTH: f64 = 170.0;

#[derive(Clone, Copy)]
pub enum Side {
    Left,
    Right,
    Above,
}

pub struct Gap {
    pub name: String,
    /// Where the name goes, if there is room.
    pub side: Side,
    pub x: f64,
    pub ends: [f64; 2],
}

impl Gap {
    /// Takes the pixels of its ends, and the columns that it has to stay in.
    pub(super) fn svg(&self, [(x, from), (_, to)]: [(f64, f64); 2], columns: Range<u32>) -> String {
        let middle = from.midpoint(to) + 5.0;
        let (left, right) = ((x - 8.0, middle, "end"), (x + 8.0, middle, "start"));
        let (across, up, anchor) = match self.side {
            _ if x + NAME_WIDTH > f64::from(columns.end) => left,
            _ if x - NAME_WIDTH < f64::from(columns.start) => right,
            Side::Left => left,
            Side::Right => right,
            Side::Above => (x, (from.min(to) - 8.0).max(14.0), "middle"),
        };
        format!(
            "<path stroke=\"{COLOUR}\" stroke-width=\"4\" d=\"M{x:.1},{from:.1}V{to:.1}\"/>\n\
             <text x=\"{across:.1}\" y=\"{up:.1}\" text-anchor=\"{anchor}\" font-family=\"sans-serif\" font-size=\"14\" \
             font-weight=\"600\" fill=\"{COLOUR}\" stroke=\"#fff\" stroke-width=\"4\" paint-order=\"stroke\">{}</text>\n",
            escape_html(&self.name)
        )
    }
}
