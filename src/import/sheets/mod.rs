//! Workbooks and CSV: their cells, the tables in them, and GNPy's sheets.
//!
//! | Step | Files |
//! |---|---|
//! | Bytes become cells | `workbook`, `csv_text` |
//! | Titles become columns | `header`, `names`, `units`, `sides`, `columns` |
//! | Cells become values | `table`, `row`, `strand` |
//! | GNPy's sheets | `layouts`, `cables`, `network` |

mod cables;
mod columns;
mod csv_text;
mod header;
mod layouts;
mod names;
pub mod network;
mod number_format;
mod row;
mod sides;
mod strand;
mod table;
mod units;
mod workbook;

pub use columns::{Column, Layout, Source};
pub use csv_text::sheet_of_csv;
pub use header::{Fit, Header, Meaning, meanings};
pub use layouts::{EQPT, LINKS, NODES, ROADMS, SERVICE, warn_of_unknown_sheets};
pub use names::{CABLE_ID, FIBER_TYPE, FROM_NAMES, LINK_LENGTH, LOSS, SRLG, TO_NAMES, TOTAL_LOSS};
pub use row::Row;
pub use sides::Heading;
pub use strand::{DEFAULT_DB_PER_KM, DEFAULT_TYPE, Strand};
pub use table::{Gravity, Table};
pub use units::{ANGLE, RATE, parse_quantity};
pub use workbook::{Cells, Sheet, Workbook};
