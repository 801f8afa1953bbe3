//! One path of a Get or a Subscribe: what it selects, and how its replies are written.

use prost::Message;
use tonic::Status;

use super::paths::{self, FullPath};
use crate::hints::{did_you_mean, excerpt};
use crate::model::Scope;
use crate::server::limits::{Limits, passed};
use crate::server::proto::gnmi::{Encoding, ModelData, Path, PathElem};
use crate::server::status;
use crate::store::Reservation;
use crate::tree::{self, DataKind, Filter, Pattern};

/// One wildcard can name this many nodes, however low `max-paths` is set.
const MIN_TEMPLATE_LIMIT: usize = 10_000;
/// Of a template, with its keys and its spelling.
const BYTES_PER_STEP: usize = 96;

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
        Scope::new(&self.pattern.templates, self.filter.kind)
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Rpc {
    Get,
    Subscribe,
}

fn supported_encoding(number: i32) -> Result<Encoding, Status> {
    let name = match Encoding::try_from(number) {
        Ok(Encoding::Bytes) => Encoding::Bytes.as_str_name().into(),
        Ok(encoding) => return Ok(encoding),
        Err(_) => number.to_string(),
    };
    Err(Status::unimplemented(format!(
        "the encoding {name} is not supported; use JSON, JSON_IETF, PROTO or ASCII"
    )))
}

fn served_module(model: &ModelData) -> Result<&'static str, Status> {
    let names = || tree::modules().iter().map(|module| module.name);
    names().find(|name| *name == model.name).ok_or_else(|| {
        Status::unimplemented(format!(
            "the model {:?} is not served{}",
            excerpt(&model.name),
            did_you_mean(&model.name, names())
        ))
    })
}

/// What all the paths of a request have in common.
pub struct Selector<'a> {
    prefix: Option<Path>,
    pub filter: Filter,
    encoding: Encoding,
    limits: &'a Limits,
    memory: &'a Reservation,
    /// How many paths the wildcards have been expanded to so far.
    templates: usize,
}

impl<'a> Selector<'a> {
    pub fn new(
        prefix: Option<Path>,
        encoding: i32,
        models: &[ModelData],
        kind: DataKind,
        limits: &'a Limits,
        memory: &'a Reservation,
    ) -> Result<Self, Status> {
        let encoding = supported_encoding(encoding)?;
        let filter = Filter {
            kind,
            modules: models.iter().map(served_module).collect::<Result<_, _>>()?,
            depth: u32::MAX,
        };
        Ok(Self {
            prefix,
            filter,
            encoding,
            limits,
            memory,
            templates: 0,
        })
    }

    /// Level 0 is unlimited.
    pub fn limit_depth(&mut self, level: u32) {
        self.filter.depth = if level == 0 { u32::MAX } else { level };
    }

    pub fn select(&mut self, path: Option<&Path>, rpc: Rpc) -> Result<Selection, Status> {
        let FullPath { origin, elements } = paths::join(
            self.prefix.as_ref(),
            path,
            self.limits,
            Status::unimplemented,
        )?;
        let pattern = Pattern::compile(&elements).map_err(status::of_read)?;
        self.templates += pattern.templates.len();
        if self.templates > self.limits.max_paths.max(MIN_TEMPLATE_LIMIT) {
            return Err(passed(
                "max-paths, with wildcards expanded,",
                self.limits.max_paths,
            ));
        }
        let steps = pattern
            .templates
            .iter()
            .map(|template| template.steps.len());
        let needed = steps.sum::<usize>() * BYTES_PER_STEP;
        self.memory.grow(needed).map_err(status::of_store)?;

        let is_qualified = |element: &tree::Element| element.name.contains(':');
        let origin_is_module = origin.contains('-');
        let qualifies = self.encoding == Encoding::JsonIetf
            || elements.is_empty()
            || elements.iter().any(is_qualified)
            || origin_is_module;

        let mut prefix = Path {
            origin,
            ..Path::default()
        };
        if let Some(asked) = &self.prefix {
            prefix.target = asked.target.clone();
        }
        // Telegraf matches a reply with both an origin and a module only if that element is in
        // the prefix.
        if rpc == Rpc::Subscribe
            && !prefix.origin.is_empty()
            && let Some(first) = elements.first()
            && is_qualified(first)
        {
            prefix.elem.push(PathElem {
                name: first.name.clone(),
                ..PathElem::default()
            });
        }
        Ok(Selection {
            prefix: (prefix != Path::default()).then(|| prefix.encode_to_vec()),
            hoists_first: !prefix.elem.is_empty(),
            shown: paths::shown(&elements),
            filter: self.filter.clone(),
            encoding: self.encoding,
            pattern,
            qualifies,
        })
    }
}
