//! Why an LSP is down or weak, in words.

use crate::control::{Grade, Health, Lsp, Thresholds};
use crate::network::{Direction, Status, Topology};
use crate::routing::{Failure, Reason};

/// What the worse receiver has read. `None` if no reading speaks against the LSP.
pub(super) fn cause_of_weak_reception(topology: &Topology, lsp: &Lsp) -> Option<String> {
    let mut routes = Direction::BOTH.into_iter().zip(lsp.connection.routes());
    let (direction, route) =
        routes.find(|(direction, _)| lsp.reception[*direction].grade == lsp.grade())?;
    let reception = lsp.reception[direction];
    if reception.grade == Grade::Good {
        return None;
    }
    let node = &topology.link(route.links().next_back()?).to;
    let Some(db) = reception.gsnr_db else {
        return Some(format!(
            "the receiver at {node} has read a BER that it cannot correct"
        ));
    };
    let need = match Thresholds::for_route(topology, route, lsp.margin) {
        Some(needs) if reception.grade == Grade::LacksMargin => {
            format!(
                ", and needs {:.2} dB with its margins",
                needs.with_margins.0
            )
        }
        Some(needs) => format!(", and needs {:.2} dB", needs.required.0),
        None => String::new(),
    };
    Some(format!("the receiver at {node} has read {db:.2} dB{need}"))
}

/// `None` for an LSP that is up.
pub(super) fn cause_of_outage(topology: &Topology, lsp: &Lsp) -> Option<String> {
    match lsp.health {
        Health::Good | Health::Degraded => None,
        Health::Failed if lsp.grade() == Grade::Failed => cause_of_weak_reception(topology, lsp),
        Health::Failed => {
            let mut cause = "the signal has degraded below what its receiver needs".to_string();
            let links = lsp.connection.links();
            let losses =
                links.filter_map(|link| Some((link, topology.highest_measured_loss(link)?)));
            if let Some((link, loss)) = losses.max_by(|a, b| a.1.0.total_cmp(&b.1.0)) {
                let name = &topology.link(link).name;
                cause += &format!(
                    ", and a span of link {name} is measured at {:.2} dB",
                    loss.0
                );
            }
            Some(cause)
        }
        Health::Cut => {
            let mut links = lsp.connection.links();
            let down = links.find(|link| topology.edge(*link).status == Status::Down);
            Some(match down {
                Some(link) => format!("link {} is down", topology.link(link).name),
                None => "a transponder or client port is down".into(),
            })
        }
    }
}

/// Why an LSP that holds its resources carries nothing.
pub(super) fn outage(topology: &Topology, lsp: &Lsp) -> Option<Failure> {
    let cause = cause_of_outage(topology, lsp)?;
    let reason = match lsp.health {
        Health::Cut => Reason::NoRoute,
        _ => Reason::NoMargin,
    };
    let detail = format!("{cause}; the path keeps its slot");
    Some(Failure::new(reason, detail))
}
