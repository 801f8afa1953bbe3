//! Replicas on etcd. One holds a lease and writes, and the others follow.
//!
//! Keys, below the prefix:
//!
//! | Key | Value |
//! |---|---|
//! | `leader` | On the leader's lease. Its revision is the term, which fences every write. |
//! | `head` | The format, the last commit's number, and that of the checkpoint. |
//! | `log/N/…` | The records of commit N. |
//! | `checkpoint/N/…` | All the records as of commit N. |
//! | `mail/TERM/ID/…`, `answers/TERM/ID/…` | A request on its way to the leader, and its answer. |

mod blob;
mod cluster;
mod log;
mod mail;
mod replica;

pub use replica::Replica;
