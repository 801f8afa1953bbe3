//! Files for the commands that read them, and what those commands say.

use super::server::{output_of, run_with_input, text_of};
use super::tunnels::items;
use super::{Value, json};

pub fn data(name: &str) -> String {
    format!("{}/tests/data/{name}", env!("CARGO_MANIFEST_DIR"))
}

pub fn example(name: &str) -> String {
    format!("{}/examples/{name}", env!("CARGO_MANIFEST_DIR"))
}

/// One of the small files from which the readers are fuzzed.
pub fn seed(name: &str) -> String {
    format!("{}/fuzz/seeds/{name}", env!("CARGO_MANIFEST_DIR"))
}

pub fn json_in(path: &str) -> Value {
    serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap()
}

pub fn json_of(arguments: &[&str]) -> Value {
    serde_json::from_str(&output_of(arguments)).unwrap()
}

pub fn plan(arguments: &[&str]) -> Value {
    json_of(&[&["plan", "-o", "-"], arguments].concat())
}

/// The notes and the warnings of a command that succeeds.
#[track_caller]
pub fn remarks_of(arguments: &[&str]) -> String {
    let output = run_with_input(arguments, "");
    let remarks = String::from_utf8(output.stderr).unwrap();
    assert!(output.status.success(), "{remarks}");
    remarks
}

/// Of a request of a plan, without the `roadm` of each node.
pub fn route(request: &Value) -> String {
    items(&request["path"]["nodes"])
        .iter()
        .map(|node| node.as_str().unwrap().trim_start_matches("roadm "))
        .collect::<Vec<_>>()
        .join("-")
}

/// The km of each link that `import` makes, by its id.
pub fn imported_lengths(arguments: &[&str]) -> Value {
    let imported = json_of(&[&["import"], arguments].concat());
    let links = &imported["ietf-network:networks"]["network"][0]["ietf-network-topology:link"];
    let length = |link: &Value| {
        let metres = &link["ietf-te-topology:te"]["te-link-attributes"]["te-default-metric"];
        let id = link["link-id"].as_str().unwrap().replace("roadm ", "");
        (id, json!(metres.as_f64().unwrap() / 1e3))
    };
    items(links).iter().map(length).collect()
}

/// One of the JSON files in `tests/data`, changed.
pub fn edited(name: &str, edit: impl FnOnce(&mut Value)) -> String {
    let mut document = json_in(&data(name));
    edit(&mut document);
    document.to_string()
}

pub fn element<'a>(network: &'a mut Value, uid: &str) -> &'a mut Value {
    let mut elements = network["elements"].as_array_mut().unwrap().iter_mut();
    elements.find(|element| element["uid"] == uid).unwrap()
}

pub fn push(list: &mut Value, item: Value) {
    list.as_array_mut().unwrap().push(item);
}

pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> String {
        text_of(&self.0.path().join(name)).into()
    }

    pub fn with(&self, name: &str, content: impl AsRef<[u8]>) -> String {
        let path = self.path(name);
        std::fs::write(&path, content).unwrap();
        path
    }

    /// Each sheet has a name, and rows whose cells have `|` between them. A formula has no value.
    pub fn with_workbook(&self, sheets: &[(&str, &str)]) -> String {
        let mut book = rust_xlsxwriter::Workbook::new();
        for (name, rows) in sheets {
            let sheet = book.add_worksheet().set_name(*name).unwrap();
            for (row, line) in (0..).zip(rows.lines()) {
                for (column, cell) in (0..).zip(line.split('|')) {
                    match cell.parse::<f64>() {
                        Ok(number) => sheet.write(row, column, number),
                        _ if cell.starts_with('=') => sheet.write_formula(row, column, cell),
                        _ => sheet.write(row, column, cell),
                    }
                    .unwrap();
                }
            }
        }
        self.with("study.xlsx", book.save_to_buffer().unwrap())
    }
}
