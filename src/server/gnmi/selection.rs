//! One path of a Get or a Subscribe: what it selects, and how its replies are written.

use prost::Message;
use tonic::Status;

use super::paths::{self, FullPath};
use crate::hints::{did_you_mean, excerpt};
use crate::model::Scope;
use crate::server::limits::passed;
use crate::server::proto::gnmi::{Encoding, ModelData, Path, PathElem};
use crate::server::{Limits, status};
use crate::tree::{self, DataKind, Filter, Pattern};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Selection {
    pub pattern: Pattern,
    pub filter: Filter,
    pub encoding: Encoding,
    /// Names that the client did not spell get their module where RFC 7951 would give it.
    pub qualifies: bool,
    /// The encoded prefix of each notification.
    pub prefix: Option<Vec<u8>>,
    /// Whether the first element is in the prefix and not in the paths.
    pub hoists_first: bool,
    /// As the client gave it, for messages.
    pub shown: String,
}

impl Selection {
    pub fn scope(&self) -> Scope<'_> {
        Scope {
            templates: &self.pattern.templates,
            kind: self.filter.kind,
        }
    }
}

/// What all the paths of a request have in common.
pub struct Selector<'a> {
    prefix: Option<Path>,
    pub filter: Filter,
    encoding: Encoding,
    limits: &'a Limits,
    templates: usize,
}

impl<'a> Selector<'a> {
    pub fn new(
        prefix: Option<Path>,
        encoding: i32,
        models: &[ModelData],
        kind: DataKind,
        limits: &'a Limits,
    ) -> Result<Self, Status> {
        let encoding = match Encoding::try_from(encoding) {
            Ok(known) if known != Encoding::Bytes => known,
            other => {
                let name =
                    other.map_or_else(|_| encoding.to_string(), |known| known.as_str_name().into());
                return Err(Status::unimplemented(format!(
                    "the encoding {name} is not supported; use JSON, JSON_IETF, PROTO or ASCII"
                )));
            }
        };
        let names = || tree::modules().iter().map(|module| module.name);
        let module = |model: &ModelData| {
            names().find(|name| *name == model.name).ok_or_else(|| {
                Status::unimplemented(format!(
                    "the model {:?} is not served{}",
                    excerpt(&model.name),
                    did_you_mean(&model.name, names())
                ))
            })
        };
        Ok(Self {
            prefix,
            filter: Filter {
                kind,
                modules: models.iter().map(module).collect::<Result<_, _>>()?,
                depth: u32::MAX,
            },
            encoding,
            limits,
            templates: 0,
        })
    }

    /// Level 0 is unlimited.
    pub fn limit_depth(&mut self, level: u32) {
        self.filter.depth = if level == 0 { u32::MAX } else { level };
    }

    pub fn select(
        &mut self,
        path: Option<&Path>,
        is_subscription: bool,
    ) -> Result<Selection, Status> {
        let FullPath { origin, elements } = paths::join(
            self.prefix.as_ref(),
            path,
            self.limits,
            Status::unimplemented,
        )?;
        let pattern = Pattern::compile(&elements).map_err(status::of_read)?;
        self.templates += pattern.templates.len();
        if self.templates > self.limits.max_paths.max(10_000) {
            return Err(passed(
                "max-paths, with wildcards expanded,",
                self.limits.max_paths,
            ));
        }
        let is_qualified = |element: &tree::Element| element.name.contains(':');
        // Telegraf matches a reply with both an origin and a module only if that element is in the prefix.
        let hoisted = elements
            .first()
            .filter(|first| is_subscription && !origin.is_empty() && is_qualified(first));
        let qualifies = self.encoding == Encoding::JsonIetf
            || elements.is_empty()
            || elements.iter().any(is_qualified)
            || origin.contains('-');
        let target = self
            .prefix
            .as_ref()
            .map(|prefix| prefix.target.clone())
            .unwrap_or_default();
        let prefix = Path {
            origin,
            target,
            elem: hoisted
                .map(|first| PathElem {
                    name: first.name.clone(),
                    ..PathElem::default()
                })
                .into_iter()
                .collect(),
            ..Path::default()
        };
        Ok(Selection {
            prefix: (prefix != Path::default()).then(|| prefix.encode_to_vec()),
            hoists_first: hoisted.is_some(),
            shown: if elements.is_empty() {
                "/".into()
            } else {
                tree::display(&elements)
            },
            filter: self.filter.clone(),
            encoding: self.encoding,
            pattern,
            qualifies,
        })
    }
}
