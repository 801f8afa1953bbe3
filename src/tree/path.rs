//! Paths as clients spell them, and as the schema resolves them.

use std::fmt;

use super::data::Key;
use super::error::{Error, excerpt};
use super::schema::SchemaId;
use super::value::Value;

/// One element of a client's path. Key values are opaque text.
#[derive(Clone, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Element {
    pub name: String,
    pub keys: Vec<(String, String)>,
}

impl Element {
    /// The value given for each of the list's keys. An absent key and `*` give `None`.
    pub fn key_values(&self, list: SchemaId) -> Result<Vec<Option<Value>>, Error> {
        let mut values = vec![None; list.keys.len()];
        for (name, text) in &self.keys {
            let Some(at) = list
                .keys
                .iter()
                .position(|key| Some(key.name) == name.rsplit(':').next())
            else {
                let keys: Vec<&str> = list.keys.iter().map(|key| key.name).collect();
                let known = if keys.is_empty() {
                    "it has no keys".into()
                } else {
                    format!("its keys are: {}", keys.join(", "))
                };
                return Err(Error::invalid(format!(
                    "{:?} is not a key of {}; {known}",
                    excerpt(name),
                    list.name
                )));
            };
            if text != "*" {
                values[at] = Some(
                    list.keys[at]
                        .leaf_type()
                        .parse(text)
                        .map_err(|error| error.below(format_args!("/{}", list.keys[at].name)))?,
                );
            }
        }
        Ok(values)
    }
}

impl fmt::Display for Element {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "/{}", excerpt(&self.name))?;
        self.keys
            .iter()
            .take(4)
            .try_for_each(|(name, value)| write!(f, "[{}={}]", excerpt(name), excerpt(value)))
    }
}

/// One level of a resolved path: a node, or an entry of a list.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Step {
    pub schema: SchemaId,
    pub key: Option<Key>,
}

impl Step {
    pub fn node(schema: SchemaId) -> Self {
        Self { schema, key: None }
    }

    pub fn entry(schema: SchemaId, key: Key) -> Self {
        Self {
            schema,
            key: Some(key),
        }
    }
}

impl fmt::Display for Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.schema.needs_qualifier() {
            true => write!(f, "/{}:{}", self.schema.module_name(), self.schema.name)?,
            false => write!(f, "/{}", self.schema.name)?,
        }
        let mut keys = self.schema.keys.iter().zip(self.key.iter().flatten());
        keys.try_for_each(|(key, value)| {
            write!(f, "[{}={}]", key.name, excerpt(&value.to_string()))
        })
    }
}

/// Elements or steps, written as one path.
pub fn display(path: &[impl fmt::Display]) -> String {
    path.iter().map(ToString::to_string).collect()
}

/// Reads `/a/b[key=value]/c`. Inside brackets a backslash escapes the next character.
pub fn parse_path(text: &str) -> Result<Vec<Element>, Error> {
    let malformed = |why: &str| Error::invalid(format!("the path {:?} {why}", excerpt(text)));
    let mut elements = vec![Element::default()];
    let mut characters = text.chars();
    while let (Some(character), Some(element)) = (characters.next(), elements.last_mut()) {
        match character {
            '/' => elements.push(Element::default()),
            '[' => {
                let mut inside = String::new();
                loop {
                    match characters
                        .next()
                        .ok_or_else(|| malformed("has a [ without a ]"))?
                    {
                        ']' => break,
                        '\\' => inside.extend(characters.next()),
                        other => inside.push(other),
                    }
                }
                let (name, value) = inside
                    .split_once('=')
                    .ok_or_else(|| malformed("has a key without a value"))?;
                element.keys.push((name.into(), value.into()));
            }
            _ if !element.keys.is_empty() => return Err(malformed("has text after a key")),
            other => element.name.push(other),
        }
    }
    elements.retain(|element| *element != Element::default());
    Ok(elements)
}
