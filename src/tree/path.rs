//! Paths as clients spell them, and as the schema resolves them.

use std::fmt;

use super::data::Key;
use super::error::Error;
use super::schema::{QualifiedName, SchemaId};
use super::value::Value;
use crate::hints::excerpt;

/// As the value of a key in a path, it matches every entry.
pub const ANY_KEY: &str = "*";

/// One element of a client's path. Key values are opaque text.
#[derive(Clone, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Element {
    pub name: String,
    /// The name and the value of each key, as given.
    pub keys: Vec<(String, String)>,
}

impl Element {
    /// The value given for each of the list's keys. An absent key and `*` give `None`.
    pub fn key_values(&self, list: SchemaId) -> Result<Vec<Option<Value>>, Error> {
        let mut values = vec![None; list.keys.len()];
        for (name, text) in &self.keys {
            let is_it = |key: &SchemaId| key.name == QualifiedName::local(name);
            let Some(position) = list.keys.iter().position(is_it) else {
                return Err(no_such_key(list, name));
            };
            if text != ANY_KEY {
                let leaf = list.keys[position];
                let value = leaf.leaf_type().parse(text);
                let value = value.map_err(|error| error.below(format_args!("/{}", leaf.name)))?;
                values[position] = Some(value);
            }
        }
        Ok(values)
    }
}

fn no_such_key(list: SchemaId, name: &str) -> Error {
    let known = if list.keys.is_empty() {
        "it has no keys".into()
    } else {
        format!("its keys are: {}", key_names(list))
    };
    let name = excerpt(name);
    Error::invalid(format!("{name:?} is not a key of {}; {known}", list.name))
}

pub fn key_names(list: SchemaId) -> String {
    let names: Vec<&str> = list.keys.iter().map(|key| key.name).collect();
    names.join(", ")
}

/// For messages, and so cut short however long the client's element is.
impl fmt::Display for Element {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "/{}", excerpt(&self.name))?;
        for (name, value) in self.keys.iter().take(4) {
            write!(f, "[{}={}]", excerpt(name), excerpt(value))?;
        }
        Ok(())
    }
}

/// One level of a resolved path: a node, or an entry of a list.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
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
        if self.schema.needs_qualifier() {
            write!(f, "/{}:{}", self.schema.module_name(), self.schema.name)?;
        } else {
            write!(f, "/{}", self.schema.name)?;
        }
        for (leaf, value) in self.schema.keys.iter().zip(self.key.iter().flatten()) {
            write!(f, "[{}={}]", leaf.name, excerpt(&value.to_string()))?;
        }
        Ok(())
    }
}

/// Elements or steps, written as one path.
pub fn display(path: &[impl fmt::Display]) -> String {
    path.iter().map(ToString::to_string).collect()
}

/// Reads `/a/b[key=value]/c`. Inside brackets a backslash escapes the next character.
pub fn parse_path(text: &str) -> Result<Vec<Element>, Error> {
    let malformed = |why: &str| Error::invalid(format!("the path {:?} {why}", excerpt(text)));
    let mut elements = Vec::new();
    let mut element = Element::default();
    let mut characters = text.chars();
    while let Some(character) = characters.next() {
        match character {
            '/' => elements.push(std::mem::take(&mut element)),
            '[' => {
                let Some(inside) = until_bracket(&mut characters) else {
                    return Err(malformed("has a [ without a ]"));
                };
                let Some((name, value)) = inside.split_once('=') else {
                    return Err(malformed("has a key without a value"));
                };
                element.keys.push((name.into(), value.into()));
            }
            _ if !element.keys.is_empty() => return Err(malformed("has text after a key")),
            other => element.name.push(other),
        }
    }
    elements.push(element);
    elements.retain(|element| *element != Element::default());
    Ok(elements)
}

fn until_bracket(characters: &mut std::str::Chars<'_>) -> Option<String> {
    let mut inside = String::new();
    loop {
        match characters.next()? {
            ']' => return Some(inside),
            '\\' => inside.push(characters.next()?),
            other => inside.push(other),
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::laws;
    use crate::tree::fixtures::schema_at;

    #[test]
    fn a_malformed_path_says_what_is_wrong() {
        let why = |text| parse_path(text).unwrap_err().message;
        assert!(why("/a[k=v").ends_with("has a [ without a ]"));
        assert!(why("/a[k]").ends_with("has a key without a value"));
        assert!(why("/a[k=v]b").ends_with("has text after a key"));
    }

    #[test]
    fn keys_are_typed_and_in_the_order_of_the_schema() {
        let lsp = schema_at("te/lsps/lsp");
        let values = |text| parse_path(text).unwrap()[0].key_values(lsp);
        assert_eq!(
            values("lsp[te:lsp-id=7][tunnel-name=*]"),
            Ok(vec![None, Some(Value::Uint(7)), None])
        );
        let unknown = values("lsp[id=7]").unwrap_err().message;
        assert!(unknown.ends_with("its keys are: tunnel-name, lsp-id, node"));
    }

    proptest! {
        #![proptest_config(laws::config())]

        #[test]
        fn any_key_value_survives_escaping(value in r"[a-c/=\[\]\\ é]{0,12}") {
            let escaped = value.replace('\\', r"\\").replace(']', r"\]");
            let path = parse_path(&format!("//a[k={escaped}]/b/")).unwrap();
            prop_assert_eq!(path.len(), 2);
            prop_assert_eq!(&path[0].keys, &[("k".to_owned(), value)]);
        }
    }
}
