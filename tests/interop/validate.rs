//! Prints `ok` or the fault for each line of JSON on the standard input, by the schema alone.
//! A Set also refuses what is valid and cannot be honoured, so it cannot be compared with yanglint.

use lightpath::internals::tree::{Container, Json, ReferenceCounts, decode_root, validate};

fn main() {
    for line in std::io::stdin().lines().map_while(Result::ok) {
        let root = Json::parse(&line, Default::default()).and_then(|json| decode_root(&json));
        let verdict = root.and_then(|root| {
            validate(
                &Container::default(),
                &root,
                &mut ReferenceCounts::default(),
            )
        });
        println!(
            "{}",
            verdict.map_or_else(|error| error.to_string(), |()| "ok".into())
        );
    }
}
