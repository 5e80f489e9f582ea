//! Pictures, as SVG that stands alone: no style sheet, script or outside font.
//!
//! Colours are Okabe and Ito's (2008), and whatever colour tells apart also differs in lightness
//! or in line, so that a picture survives colour blindness and grey print.

mod chart;
mod fits;
mod heat_map;
mod histograms;
mod logged_links;
mod panel;
mod profiles;
mod purdue;
mod report;
mod stream;
mod svg;
mod time_space;
mod trajectories;

use crate::api::network::diagram::Diagram;

/// Something that can be drawn.
pub trait Picture {
    fn to_svg(&self) -> String;
}

impl Picture for Diagram {
    fn to_svg(&self) -> String {
        match self {
            Self::Route(route) => route.to_svg(),
            Self::Link(link) => link.to_svg(),
        }
    }
}
