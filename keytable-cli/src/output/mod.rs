//! Standard output, standard error, and the shapes that several commands print.

mod layout;
mod shapes;
mod streams;

pub(crate) use layout::{Cell, Column, LISTED, listed, width};
pub(crate) use shapes::{
    json_interfaces, json_settings, json_time, plural, reveal_in, shown, window_cell,
};
pub(crate) use streams::{Output, remark};
