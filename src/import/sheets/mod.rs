//! Workbooks and CSV: their cells, the tables in them, and GNPy's sheets.
//!
//! | Step | Files |
//! |---|---|
//! | Bytes become cells | `workbook`, `csv_text` |
//! | Titles become columns | `header`, `units`, `sides`, `columns` |
//! | Cells become values | `table`, `row` |
//! | GNPy's sheets | `layouts`, `cables`, `network` |

mod cables;
mod columns;
mod csv_text;
mod header;
mod layouts;
pub mod network;
mod row;
mod sides;
mod table;
mod units;
mod workbook;

pub use columns::{Column, Layout, Source};
pub use csv_text::sheet_of_csv;
pub use header::Header;
pub use layouts::{LINKS, NODES, SERVICE, warn_of_unknown_sheets};
pub use row::Row;
pub use sides::Heading;
pub use table::{Gravity, Table};
pub use units::{ANGLE, ATTENUATION_PER_KM, LENGTH, parse_quantity};
pub use workbook::{Cells, Sheet, Workbook};
