//! From a prefix and a path to elements.

use tonic::Status;

use crate::hints::excerpt;
use crate::server::Limits;
use crate::server::limits::passed;
use crate::server::proto::gnmi::Path;
use crate::tree::{self, Element};

/// Besides the modules' names. Nothing defines an origin for IETF models, and clients use all of these.
const ORIGINS: [&str; 3] = ["", "openconfig", "rfc7951"];
/// Of a name or a key, or of the target.
const LONGEST_TEXT: usize = 4096;

pub struct FullPath {
    pub origin: String,
    pub elements: Vec<Element>,
}

#[expect(deprecated, reason = "old clients still send `element`")]
fn elements_of(path: &Path) -> Result<Vec<Element>, Status> {
    if path.elem.is_empty() {
        let parsed = path
            .element
            .iter()
            .map(|text| tree::parse_path(text))
            .collect::<Result<Vec<_>, _>>();
        return parsed
            .map(|parts| parts.concat())
            .map_err(crate::server::status::of_tree);
    }
    let element = |element: &crate::server::proto::gnmi::PathElem| {
        let mut keys: Vec<(String, String)> = element
            .key
            .iter()
            .map(|(name, value)| (name.clone(), value.clone()))
            .collect();
        keys.sort();
        Element {
            name: element.name.clone(),
            keys,
        }
    };
    Ok(path.elem.iter().map(element).collect())
}

/// `unknown` makes the status for an origin that is not served.
pub fn join(
    prefix: Option<&Path>,
    path: Option<&Path>,
    limits: &Limits,
    unknown: fn(String) -> Status,
) -> Result<FullPath, Status> {
    let parts = || prefix.into_iter().chain(path);
    let texts = parts().flat_map(|part| {
        part.elem
            .iter()
            .flat_map(|element| element.key.values().chain([&element.name]))
            .chain([&part.target])
    });
    if texts.into_iter().any(|text| text.len() > LONGEST_TEXT) {
        return Err(passed(
            "on the bytes of a name, a key or a target",
            LONGEST_TEXT,
        ));
    }
    let mut origins = parts()
        .map(|part| &part.origin)
        .filter(|origin| !origin.is_empty());
    let origin = match (origins.next(), origins.next()) {
        (Some(_), Some(_)) => {
            return Err(Status::invalid_argument(
                "an origin is given in both the prefix and the path",
            ));
        }
        (origin, _) => origin.cloned().unwrap_or_default(),
    };
    if !ORIGINS.contains(&origin.as_str())
        && !tree::modules()
            .iter()
            .any(|module| origin == module.name || origin == module.prefix)
    {
        return Err(unknown(format!(
            "the origin {:?} is not served; give none, openconfig, rfc7951 or the name of a module",
            excerpt(&origin)
        )));
    }
    let elements = parts()
        .map(elements_of)
        .collect::<Result<Vec<_>, _>>()?
        .concat();
    match (
        elements.len(),
        elements
            .iter()
            .filter(|element| matches!(element.name.as_str(), "*" | "..."))
            .count(),
    ) {
        (length, _) if length > limits.max_path_length => {
            Err(passed("max-path-length", limits.max_path_length))
        }
        (_, wildcards) if wildcards > limits.max_wildcards => {
            Err(passed("max-wildcards", limits.max_wildcards))
        }
        _ => Ok(FullPath { origin, elements }),
    }
}
