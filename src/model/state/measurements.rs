//! What readings say of a link, and how a device is connected.

use super::properties::timestamp;
use crate::control::{Observed, Time};
use crate::network::Name;
use crate::tree::{Out, yang};

pub fn write_link(out: Out<'_, yang::Measurements>, observed: &Observed, link: &Name) {
    for (span, loss) in observed.measured.losses.get(link).into_iter().flatten() {
        out.measured_span()
            .update(span, |entry| entry.measured_loss_db().set(loss.0));
    }
    if let Some(correction) = observed.measured.corrections.get(link) {
        out.ase_correction_db().set(correction.ase.0);
        out.nli_correction_db().set(correction.interference.0);
        out.simulated().set(observed.is_simulated.then_some(true));
    }
    if let Some(failure) = observed.soft_failures.get(link) {
        let alarm = out.soft_failure();
        alarm.suspect_link().set_all(&failure.links);
        alarm.fallen_tunnel().set_all(&failure.tunnels);
        alarm.noise_rise_db().set(failure.rise_db);
        alarm.since().set(timestamp(Time(failure.since)));
    }
}

/// Until the leader has looked at a new device, it counts as connecting.
pub fn write_device(out: Out<'_, yang::Session>, observed: Option<&Observed>, device: &Name) {
    match observed.and_then(|observed| observed.contacts.get(device)) {
        Some(contact) => {
            out.connection().set(contact.connection.name());
            out.detail().set(contact.detail.as_deref());
        }
        None => out.connection().set("connecting"),
    }
}
