//! A path as text and as protobuf, looked up in and deleted from a small store.

#![no_main]

use lightpath::internals::server::proto::gnmi::{Path, PathElem, SetRequest};
use lightpath::internals::tree::{Pattern, display, parse_path};
use prost::Message;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let from_text = str::from_utf8(bytes)
        .ok()
        .and_then(|text| parse_path(text).ok())
        .map(|elements| {
            display(&elements);
            for template in Pattern::compile(&elements)
                .iter()
                .flat_map(|pattern| &pattern.templates)
            {
                template.select(&lightpath_fuzz::BASE.config);
            }
            let elem = elements.into_iter().map(|element| PathElem {
                name: element.name,
                key: element.keys.into_iter().collect(),
            });
            Path {
                elem: elem.collect(),
                ..Path::default()
            }
        });
    for path in from_text.into_iter().chain(Path::decode(bytes).ok()) {
        lightpath_fuzz::send(&SetRequest {
            delete: vec![path],
            ..SetRequest::default()
        });
    }
});
