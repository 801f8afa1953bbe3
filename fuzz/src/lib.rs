//! What the targets share: a small store, and a Set that is run on it.

use std::sync::LazyLock;

use lightpath::internals::control::Pace;
use lightpath::internals::server::proto::gnmi::SetRequest;
use lightpath::internals::server::{Limits, gnmi::decode_for_fuzzing};
use lightpath::internals::store::{
    Input, Request, Set, Settings, Snapshot, Transaction, write_backup,
};
use prost::Message;

pub static BASE: LazyLock<Snapshot> = LazyLock::new(|| {
    run(
        &Snapshot::default(),
        Set::of_document(include_str!("../seeds/json/wdm.json").into()),
    )
    .expect("the seed is valid")
});

/// Whatever is accepted must also come back from a backup.
pub fn run(old: &Snapshot, set: Set) -> Option<Snapshot> {
    let settings = Settings {
        search_steps: 10_000,
        ..Settings::default()
    };
    let transact = |old: &Snapshot, input: Input| {
        Transaction::run(old, input, 1, &settings, Pace::of_writer(&|| false))
    };
    let new = transact(old, Input::Set(set)).ok()?.new;
    let restore = Request::Restore {
        backup: write_backup(&new),
        overwrites: true,
    };
    let restored = Input::prepare(restore, &new, 1, &settings)
        .and_then(|input| transact(&Snapshot::default(), input))
        .expect("a backup is readable")
        .new;
    assert!(
        restored.config == new.config,
        "a backup differs from its store"
    );
    Some(new)
}

pub fn send(request: &SetRequest) {
    let limits = Limits::of(100);
    if let Some(set) = decode_for_fuzzing(&request.encode_to_vec(), &limits) {
        run(&BASE, set);
    }
}
