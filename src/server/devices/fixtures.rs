//! A device for the unit tests. No test dials it.

use std::time::Duration;

use super::leaves::{Leaf, Update};
use super::values::Scalar;
use crate::model::{Address, Device, InputPort};

/// A device with the ports `a` and `b`, which is sampled every 10 s.
pub fn device() -> Device {
    let port = |name: &str| InputPort {
        name: name.into(),
        link: name.into(),
    };
    Device {
        address: Address::parse("127.0.0.1").unwrap(),
        credentials: "lab".into(),
        target: None,
        interval: Duration::from_secs(10),
        db_per_unit: 1.0,
        dark_dbm: -35.0,
        ports: vec![port("a"), port("b")],
        amplifiers: Vec::new(),
        channels: Vec::new(),
    }
}

/// A sample of a port's input power, without a timestamp.
pub fn power(port: usize, dbm: f64) -> Update {
    Update {
        leaf: Leaf::PortInput(port),
        value: Some(Scalar::Number(dbm)),
        time: None,
    }
}
