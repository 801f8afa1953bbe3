//! What the tree and the metrics say of one device: its connection, and all that is wrong with it.

use std::time::Instant;

use super::leaves::Part;
use super::parts::Parts;
use super::refusals::Refusal;
use crate::control::{Contact, DeviceConnection};
use crate::hints::{excerpt, listed, printable};
use crate::model::Device;

pub enum SessionState {
    NotDialled(String),
    Connecting,
    /// The device has accepted a subscription, at this time. It may still send nothing.
    Subscribed(Instant),
    Unreachable(String),
}

pub struct Status {
    pub session: SessionState,
    pub refusals: Vec<Refusal>,
}

/// Names each part by its list and key in the device's configuration.
fn part_names(device: &Device, parts: impl Iterator<Item = Part>) -> String {
    let name = |part: Part| {
        let (list, key) = match part {
            Part::Port(at) => ("input-port", &device.ports[at].name),
            Part::Amplifier(at) => ("line-amplifier", &device.amplifiers[at].name),
            Part::Channel(at) => ("optical-channel", &device.channels[at].name),
        };
        format!("{list} {:?}", excerpt(key))
    };
    listed(&parts.map(name).collect::<Vec<_>>())
}

fn subscribed_connection(parts: &Parts, since: Instant, now: Instant) -> DeviceConnection {
    let device = &parts.device;
    let is_recent = |time: Instant| now - time < device.sample_timeout();
    let has_no_parts =
        device.ports.is_empty() && device.amplifiers.is_empty() && device.channels.is_empty();
    match parts.last_heard {
        _ if has_no_parts => DeviceConnection::Connected,
        Some(heard) if is_recent(heard) => DeviceConnection::Connected,
        None if is_recent(since) => DeviceConnection::Connecting,
        _ => DeviceConnection::Silent,
    }
}

impl Status {
    fn describe_faults(&self, parts: &Parts, silent: &[Part]) -> Vec<String> {
        let device = &*parts.device;
        let refused = || self.refusals.iter().map(|refusal| refusal.part);
        let mut faults = Vec::new();
        if let Some(Refusal { why, .. }) = self.refusals.first() {
            let names = part_names(device, refused());
            faults.push(format!("it refuses {names} ({why})"));
        }
        let mut others = silent.to_vec();
        others.retain(|part| !refused().any(|refused| refused == *part));
        if !others.is_empty() {
            let names = part_names(device, others.into_iter());
            let seconds = device.sample_timeout().as_secs_f32();
            faults.push(format!("no usable sample for {seconds} s from {names}"));
        }
        if let Some(power) = parts.suspect_power {
            faults.push(format!(
                "its powers are left out, since it has sent one of {power}; check power-unit"
            ));
        }
        faults
    }

    /// `problem` is what is wrong with the device's configuration.
    pub fn contact(&self, parts: &Parts, problem: Option<&String>, now: Instant) -> Contact {
        let mut silent = Vec::new();
        let (connection, mut details) = match &self.session {
            SessionState::NotDialled(why) => (DeviceConnection::NotDialled, vec![why.clone()]),
            SessionState::Unreachable(why) => (DeviceConnection::Unreachable, vec![why.clone()]),
            SessionState::Connecting => (DeviceConnection::Connecting, Vec::new()),
            SessionState::Subscribed(since) => {
                silent = parts.silent(*since, now);
                let connection = subscribed_connection(parts, *since, now);
                (connection, self.describe_faults(parts, &silent))
            }
        };
        details.extend(problem.cloned());
        Contact {
            connection,
            detail: (!details.is_empty()).then(|| printable(&details.join("; "))),
            silent_parts: silent.len(),
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;
    use std::time::Duration;

    use super::super::fixtures::{device, power};
    use super::*;

    /// The device has subscribed at second 0, and has sent its first port's power at `heard`.
    fn contact_at(second: u64, heard: Option<u64>, refusals: Vec<Refusal>) -> Contact {
        let start = Instant::now();
        let at = |second: u64| start + Duration::from_secs(second);
        let mut parts = Parts::new(Arc::new(device()));
        if let Some(heard) = heard {
            parts.apply(power(0, -10.0), at(heard));
        }
        let session = SessionState::Subscribed(start);
        Status { session, refusals }.contact(&parts, None, at(second))
    }

    #[test]
    fn a_device_is_connected_only_for_three_intervals_after_a_sample() {
        let connection = |second, heard| contact_at(second, heard, Vec::new()).connection;
        assert_eq!(connection(29, None), DeviceConnection::Connecting);
        assert_eq!(connection(30, None), DeviceConnection::Silent);
        assert_eq!(connection(34, Some(5)), DeviceConnection::Connected);
        assert_eq!(connection(35, Some(5)), DeviceConnection::Silent);
    }

    #[test]
    fn silent_parts_are_named_and_counted() {
        let contact = contact_at(30, None, Vec::new());
        let detail = r#"no usable sample for 30 s from input-port "a" and input-port "b""#;
        assert_eq!(contact.detail.as_deref(), Some(detail));
        assert_eq!(contact.silent_parts, 2);
    }

    #[test]
    fn a_refused_part_is_named_once_and_counts_as_silent() {
        let refusal = Refusal {
            part: Part::Port(1),
            why: "no such card".into(),
        };
        let contact = contact_at(30, Some(25), vec![refusal]);
        let detail = r#"it refuses input-port "b" (no such card)"#;
        assert_eq!(contact.detail.as_deref(), Some(detail));
        assert_eq!(contact.connection, DeviceConnection::Connected);
        assert_eq!(contact.silent_parts, 1);
    }

    #[test]
    fn the_detail_has_no_control_characters() {
        let status = Status {
            session: SessionState::Unreachable("\x1b[31mbad login".into()),
            refusals: Vec::new(),
        };
        let contact = status.contact(&Parts::new(Arc::new(device())), None, Instant::now());
        assert_eq!(contact.detail.as_deref(), Some(r"\u{1b}[31mbad login"));
    }
}
