//! The bandwidth, priorities and disjointness that a path may state, or inherit.

use super::te_types::{bytes_per_second, disjointness, protection_rank};
use crate::hints::excerpt;
use crate::network::{LinkProtection, Priority};
use crate::physics::Gbps;
use crate::routing::Disjointness;
use crate::tree::{Error, Leaf, View, yang};

/// As a share of the rate. A `te-bandwidth` may be a float of 24 bits.
const SAME_RATE: f64 = 1e-6;

/// What a tunnel, a named constraint and a path may each say. The later one wins.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Service<'a> {
    pub rate: Option<Gbps>,
    pub odu_type: Option<&'a str>,
    pub least_protection: Option<LinkProtection>,
    pub setup_priority: Priority,
    pub hold_priority: Priority,
    pub disjointness: Disjointness,
    /// A leaf that states the standard's default counts as absent.
    pub ignores_defaults: bool,
}

impl<'a> Service<'a> {
    /// Lays what `view` states over what is known so far.
    pub fn add(&mut self, view: View<'a, yang::AnyService>) -> Result<(), Error> {
        self.add_bandwidth(view.te_bandwidth())?;
        self.add_rate(view)?;
        if view.signaling_type().word() == Some("path-setup-sr") {
            return view
                .signaling_type()
                .refuse("segment routing is for packet networks");
        }
        if view.association_objects().exists() {
            return view.association_objects().refuse(
                "associations are for signalling; use secondary paths, or synchronization in \
                 tunnels-path-compute",
            );
        }
        match view.link_protection().word().and_then(protection_rank) {
            Some(rank) if rank > LinkProtection::Unprotected => self.least_protection = Some(rank),
            Some(_) if !self.ignores_defaults => self.least_protection = None,
            _ => {}
        }
        if let Some(priority) = self.stated_priority(view.setup_priority()) {
            self.setup_priority = priority;
        }
        if let Some(priority) = self.stated_priority(view.hold_priority()) {
            self.hold_priority = priority;
        }
        self.disjointness = self.disjointness.and(disjointness(view.disjointness()));
        Ok(())
    }

    fn add_bandwidth(&mut self, bandwidth: View<'a, yang::TeBandwidth>) -> Result<(), Error> {
        if let Some(text) = bandwidth.generic().word() {
            let Some(bytes) = bytes_per_second(text).filter(|bytes| bytes.is_finite()) else {
                let why = format!("{:?} is not one rate in bytes per second", excerpt(text));
                return bandwidth.generic().refuse(why);
            };
            self.rate = Some(Gbps::from_bytes_per_second(bytes)).filter(|rate| rate.0 > 0.0);
            self.odu_type = None;
        }
        if let Some(odu_type) = bandwidth.odu_type().word() {
            self.rate = None;
            self.odu_type = Some(odu_type);
        }
        Ok(())
    }

    /// A `te-bandwidth` beside it has been read, and may only say the same.
    fn add_rate(&mut self, view: View<'a, yang::AnyService>) -> Result<(), Error> {
        let Some(gbps) = view.rate_gbps().number() else {
            return Ok(());
        };
        let other = match (self.odu_type, self.rate) {
            (Some(odu_type), _) => odu_type.into(),
            (None, Some(rate)) if (rate.0 - gbps).abs() > SAME_RATE * gbps => {
                format!("{} Gbit/s", rate.0)
            }
            _ => {
                self.rate = Some(Gbps(gbps));
                return Ok(());
            }
        };
        view.rate_gbps().refuse(format!(
            "is {gbps}, and te-bandwidth asks for {other}; delete one of the two"
        ))
    }

    fn stated_priority(&self, leaf: View<'_, Leaf>) -> Option<Priority> {
        let priority = Priority::new(leaf.integer()?);
        (priority != Priority::WEAKEST || !self.ignores_defaults).then_some(priority)
    }

    /// Whether the two agree in all that the two directions of one connection share.
    pub fn can_go_with(&self, other: &Self) -> bool {
        self.rate == other.rate
            && self.odu_type == other.odu_type
            && self.setup_priority == other.setup_priority
            && self.hold_priority == other.hold_priority
            && self.disjointness == other.disjointness
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::model::fixtures::spec;

    #[test]
    fn a_path_has_what_its_tunnel_says_unless_it_says_otherwise() {
        let tunnel = json!({
            "te-bandwidth": {"generic": "50000000000"},
            "setup-priority": 4,
            "hold-priority": 3,
            "primary-paths": {"primary-path": [{"name": "p", "hold-priority": 1}]},
        });
        let path = &spec(tunnel).unwrap().paths[0];
        assert_eq!(path.request.rate, Some(Gbps(400.0)));
        assert_eq!(path.setup_priority, Priority::new(4));
        assert_eq!(path.hold_priority, Priority::new(1));
    }

    #[test]
    fn a_rate_in_gigabits_stands_for_a_bandwidth_and_may_not_contradict_one() {
        let in_bytes = json!({"generic": "50000000000"});
        let expected = spec(json!({"te-bandwidth": in_bytes}));
        assert_eq!(spec(json!({"rate-gbps": 400})), expected);
        let with_both = |gbps| spec(json!({"rate-gbps": gbps, "te-bandwidth": in_bytes}));
        assert_eq!(with_both(400), expected);
        assert_eq!(
            with_both(100).unwrap_err(),
            "/rate-gbps: is 100, and te-bandwidth asks for 400 Gbit/s; delete one of the two"
        );
    }

    #[test]
    fn a_list_of_rates_is_refused() {
        let error = spec(json!({"te-bandwidth": {"generic": "1,2"}})).unwrap_err();
        assert_eq!(
            error,
            r#"/te-bandwidth/generic: "1,2" is not one rate in bytes per second"#
        );
    }
}
