//! Typed values, each written to a leaf that the input finds by walking down the schema.

#![no_main]

use lightpath::internals::server::proto::gnmi::{Path, PathElem, SetRequest, TypedValue, Update};
use lightpath::internals::tree::SchemaId;
use prost::Message;

fn update(bytes: &mut &[u8]) -> Option<Update> {
    let mut at = SchemaId::ROOT;
    let mut elem = Vec::new();
    while !at.children.is_empty() {
        let children: Vec<SchemaId> = at
            .children
            .iter()
            .copied()
            .filter(|child| !child.state && child.is_data())
            .collect();
        at = *children.get(usize::from(*bytes.split_off_first()?) % children.len().max(1))?;
        let key = at
            .keys
            .iter()
            .map(|key| (key.name.into(), "1".into()))
            .collect();
        elem.push(PathElem {
            name: format!("{}:{}", at.module_name(), at.name),
            key,
        });
    }
    let val = TypedValue::decode_length_delimited(bytes).ok();
    Some(Update {
        path: Some(Path {
            elem,
            ..Path::default()
        }),
        val,
        ..Update::default()
    })
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut rest = bytes;
    lightpath_fuzz::send(&SetRequest {
        update: std::iter::from_fn(|| update(&mut rest)).collect(),
        ..SetRequest::default()
    });
});
