//! A whole document, merged into a small store.

#![no_main]

use lightpath::internals::store::Set;

libfuzzer_sys::fuzz_target!(|text: &str| {
    lightpath_fuzz::run(&lightpath_fuzz::BASE, Set::of_document(text.into()));
});
