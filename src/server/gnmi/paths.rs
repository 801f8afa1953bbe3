//! From a prefix and a path to elements.

use tonic::Status;

use crate::hints::excerpt;
use crate::server::limits::{Limits, passed};
use crate::server::proto::gnmi::{Path, PathElem};
use crate::server::status;
use crate::tree::{self, Element};

/// Besides the modules' names. Nothing defines an origin for IETF models, and clients use all of
/// these.
const ORIGINS: [&str; 3] = ["", "openconfig", "rfc7951"];
/// Of a name or a key, or of the target.
const MAX_TEXT_BYTES: usize = 4096;

pub struct FullPath {
    pub origin: String,
    pub elements: Vec<Element>,
}

#[expect(deprecated, reason = "old clients still send `element`")]
fn elements_of(path: &Path) -> Result<Vec<Element>, Status> {
    if !path.elem.is_empty() {
        return Ok(path.elem.iter().map(element_of).collect());
    }
    let mut elements = Vec::new();
    for text in &path.element {
        elements.extend(tree::parse_path(text).map_err(status::of_tree)?);
    }
    Ok(elements)
}

fn element_of(elem: &PathElem) -> Element {
    let mut keys: Vec<(String, String)> = elem.key.clone().into_iter().collect();
    keys.sort();
    Element {
        name: elem.name.clone(),
        keys,
    }
}

#[expect(deprecated, reason = "old clients still send `element`")]
fn check_text_lengths(path: &Path) -> Result<(), Status> {
    let names = path.elem.iter().map(|elem| &elem.name).chain(&path.element);
    let keys = path.elem.iter().flat_map(|elem| elem.key.values());
    let mut texts = names.chain(keys).chain([&path.target]);
    if texts.any(|text| text.len() > MAX_TEXT_BYTES) {
        return Err(passed(
            "on the bytes of a name, a key or a target",
            MAX_TEXT_BYTES,
        ));
    }
    Ok(())
}

fn is_served(origin: &str) -> bool {
    let mut modules = tree::modules().iter();
    ORIGINS.contains(&origin)
        || modules.any(|module| origin == module.name || origin == module.prefix)
}

/// For messages and logs.
pub fn shown(elements: &[Element]) -> String {
    if elements.is_empty() {
        return "/".into();
    }
    tree::display(elements)
}

/// `unknown` makes the status for an origin that is not served.
pub fn join(
    prefix: Option<&Path>,
    path: Option<&Path>,
    limits: &Limits,
    unknown: fn(String) -> Status,
) -> Result<FullPath, Status> {
    let parts = || prefix.into_iter().chain(path);
    for part in parts() {
        check_text_lengths(part)?;
    }

    let mut origins = parts()
        .map(|part| &part.origin)
        .filter(|origin| !origin.is_empty());
    let origin = origins.next().cloned().unwrap_or_default();
    if origins.next().is_some() {
        return Err(Status::invalid_argument(
            "an origin is given in both the prefix and the path",
        ));
    }
    if !is_served(&origin) {
        return Err(unknown(format!(
            "the origin {:?} is not served; give none, openconfig, rfc7951 or the name of a module",
            excerpt(&origin)
        )));
    }

    let mut elements = Vec::new();
    for part in parts() {
        elements.extend(elements_of(part)?);
    }
    if elements.len() > limits.max_path_length {
        return Err(passed("max-path-length", limits.max_path_length));
    }
    let is_wildcard = |element: &&Element| matches!(element.name.as_str(), "*" | "...");
    if elements.iter().filter(is_wildcard).count() > limits.max_wildcards {
        return Err(passed("max-wildcards", limits.max_wildcards));
    }
    Ok(FullPath { origin, elements })
}

#[cfg(test)]
mod tests {
    use tonic::Code;

    use super::*;

    fn path(origin: &str, names: &[&str]) -> Path {
        let elem = |name: &&str| PathElem {
            name: name.to_string(),
            ..PathElem::default()
        };
        Path {
            origin: origin.into(),
            elem: names.iter().map(elem).collect(),
            ..Path::default()
        }
    }

    fn joined(prefix: Path, path: Path) -> Result<String, Code> {
        match join(
            Some(&prefix),
            Some(&path),
            &Limits::of(3),
            Status::not_found,
        ) {
            Ok(full) => Ok(shown(&full.elements)),
            Err(status) => Err(status.code()),
        }
    }

    #[test]
    fn the_prefix_comes_first_and_counts_toward_the_length() {
        let prefix = || path("", &["te", "tunnels"]);
        let fitting = joined(prefix(), path("", &["tunnel"]));
        assert_eq!(fitting.unwrap(), "/te/tunnels/tunnel");
        let too_long = joined(prefix(), path("", &["tunnel", "name"]));
        assert_eq!(too_long, Err(Code::ResourceExhausted));
    }

    #[test]
    fn an_origin_is_one_that_is_served_and_is_given_once() {
        let with_origins = |first, second| joined(path(first, &[]), path(second, &[]));
        assert_eq!(with_origins("ietf-te", "").unwrap(), "/");
        assert_eq!(with_origins("", "cli"), Err(Code::NotFound));
        assert_eq!(
            with_origins("rfc7951", "rfc7951"),
            Err(Code::InvalidArgument)
        );
    }
}
