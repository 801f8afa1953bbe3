//! Replicas on etcd. One holds a lease and writes, and the others follow.
//!
//! Keys, below the prefix:
//!
//! | Key | Value |
//! |---|---|
//! | `leader` | On the leader's lease. Its revision is the term, which fences every write. |
//! | `head` | The format, the last commit's position, and the number of the checkpoint. |
//! | `log/N/…` | The records of commit N, and which history it continues. |
//! | `checkpoint/N/…` | All the records as of commit N. |
//! | `mail/TERM/ID/…`, `answers/TERM/ID/…` | A request on its way to the leader, and its answer. |

mod appender;
mod blob;
mod cluster;
mod connection;
mod follower;
mod lease;
mod log;
mod mail;
mod replica;

pub use replica::Replica;
