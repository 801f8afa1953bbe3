//! The model's scenarios as the messages of `WhatIf`.

use prost::Message;

use crate::model::what_if::{Effect, Figures, Scenario, Vulnerable};
use crate::server::paths::texts;
use crate::server::proto::v1::{self, WhatIfResponse};

/// Most clients take messages of up to 4 MiB.
const MESSAGE_BYTES: usize = 1 << 20;

pub fn progress(done: usize, total: usize) -> WhatIfResponse {
    WhatIfResponse {
        done: done as u32,
        total: total as u32,
        ..WhatIfResponse::default()
    }
}

fn impact(effect: Effect) -> v1::Impact {
    let before = effect.before.as_ref();
    let after = effect.after.as_ref();
    // A path that is down keeps its slot, but is no route for traffic.
    let carrying = after.filter(|after| after.carries_traffic);
    let route = |figures: Option<&Figures>| {
        figures
            .map(|figures| texts(&figures.route))
            .unwrap_or_default()
    };
    let mode = carrying.and_then(|own| own.mode_name.as_deref());
    v1::Impact {
        name: effect.name.to_string(),
        outcome: effect.fate.name().into(),
        health: after.map_or("", |own| own.health.name()).into(),
        loses_traffic: effect.loses_traffic,
        traffic_gbps: carrying.or(before).and_then(|own| own.traffic_gbps),
        route: route(carrying),
        mode: mode.unwrap_or_default().into(),
        frequency_thz: carrying.and_then(|own| own.frequency_thz),
        margin_db: after.and_then(|own| own.margin_db),
        former_route: route(before),
        former_margin_db: before.and_then(|own| own.margin_db),
        former_frequency_thz: before.and_then(|before| before.frequency_thz),
        loses_standby: effect.loses_standby,
        protected: effect.is_protected,
        network_id: effect.network.as_deref().unwrap_or_default().into(),
        reason: effect.reason,
    }
}

pub fn scenario(scenario: Scenario, totals_only: bool) -> v1::Scenario {
    let effects = scenario.effects.into_iter().filter(|_| !totals_only);
    let (tunnels, others): (Vec<Effect>, Vec<Effect>) =
        effects.partition(|effect| effect.fate.touches_traffic());
    v1::Scenario {
        title: scenario.title,
        network_id: scenario.network.as_deref().unwrap_or_default().into(),
        cut: texts(&scenario.links),
        nodes: texts(&scenario.nodes),
        srlgs: scenario.srlgs,
        lost_gbps: scenario.lost_gbps,
        lost_tunnels: scenario.lost_tunnels as u32,
        erased: scenario.erased.paths,
        erased_count: scenario.erased.count as u32,
        tunnels: tunnels.into_iter().map(impact).collect(),
        others: others.into_iter().map(impact).collect(),
    }
}

pub fn vulnerable(tunnel: Vulnerable) -> v1::Vulnerable {
    v1::Vulnerable {
        name: tunnel.name.to_string(),
        failures: tunnel.failures,
    }
}

impl WhatIfResponse {
    /// Adds the next message of the stream.
    pub fn absorb(&mut self, part: Self) {
        self.scenarios.extend(part.scenarios);
        self.vulnerable.extend(part.vulnerable);
        self.done = part.done;
        self.total = part.total;
    }
}

/// Messages that merge into `whole`. A scenario is never split.
pub fn in_parts(mut whole: WhatIfResponse) -> Vec<WhatIfResponse> {
    let scenarios = std::mem::take(&mut whole.scenarios);
    let blank = progress(whole.done as usize, whole.total as usize);
    let mut parts = Vec::new();
    let mut bytes = whole.encoded_len();
    let mut part = whole;
    for scenario in scenarios {
        let own = scenario.encoded_len();
        if bytes + own > MESSAGE_BYTES {
            parts.push(std::mem::replace(&mut part, blank.clone()));
            bytes = 0;
        }
        bytes += own;
        part.scenarios.push(scenario);
    }
    parts.push(part);
    parts
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_parts_of_a_large_answer_are_small_and_merge_into_it() {
        let scenario = |number: usize| v1::Scenario {
            title: number.to_string().repeat(MESSAGE_BYTES / 3),
            ..v1::Scenario::default()
        };
        let whole = WhatIfResponse {
            scenarios: (0..7).map(scenario).collect(),
            vulnerable: vec![v1::Vulnerable::default()],
            ..progress(7, 7)
        };
        let mut merged = WhatIfResponse::default();
        for part in in_parts(whole.clone()) {
            assert!(part.encoded_len() < MESSAGE_BYTES + 100);
            merged.merge(&part.encode_to_vec()[..]).unwrap();
        }
        assert!(merged == whole);
    }
}
