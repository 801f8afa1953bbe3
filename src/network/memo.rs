//! A place where a higher layer keeps what it has worked out from an immutable value.

use std::any::Any;
use std::sync::{Arc, OnceLock};

/// It lives and dies with the value that holds it, so what is in it can never be out of date.
/// This layer does not look inside. Each memo has one user, who keeps one type in it.
#[derive(Clone, Debug, Default)]
pub struct Memo(OnceLock<Arc<dyn Any + Send + Sync>>);

impl Memo {
    pub fn get_or_init<T: Any + Send + Sync>(&self, make: impl FnOnce() -> T) -> &T {
        let content = self.0.get_or_init(|| Arc::new(make()));
        content.downcast_ref().expect("a memo holds one type")
    }

    /// Gives an empty memo the content of `other`, for a value of which it holds as well.
    pub fn share(&self, other: &Self) {
        if let Some(content) = other.0.get() {
            self.0.get_or_init(|| content.clone());
        }
    }
}
