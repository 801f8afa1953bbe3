//! A designed network as GNPy's JSON, which GNPy designs to the same gains when it loads it.

use serde_json::{Map, Value, json};

use super::designed::Design;
use super::elements::{AmplifierSite, Element, Kind, Setting, Site, Span};
use super::graph::{Chain, GraphNode};
use super::roadm::{DegreePassage, RoadmParams};
use super::rules::DesignBand;
use crate::network::Side;
use crate::physics::{Db, Levelling, Point, PumpDirection};

/// Without the members that are null or empty.
fn tidy(value: Value) -> Value {
    let says_something = |value: &Value| match value {
        Value::Null => false,
        Value::Array(items) => !items.is_empty(),
        Value::Object(members) => !members.is_empty(),
        _ => true,
    };
    match value {
        Value::Object(members) => {
            let members = members.into_iter().map(|(name, value)| {
                // An empty list of types lifts the restrictions of the ROADM's type.
                let is_kept_whole = name == "restrictions";
                (name, if is_kept_whole { value } else { tidy(value) })
            });
            members.filter(|(_, value)| says_something(value)).collect()
        }
        Value::Array(items) => items.into_iter().map(tidy).collect(),
        other => other,
    }
}

/// To a millionth, which hides the rounding of sums.
fn rounded(number: f64) -> f64 {
    (number * 1e6).round() / 1e6 + 0.0
}

fn db(figure: Option<Db>) -> Option<f64> {
    figure.map(|db| rounded(db.0))
}

fn bands(all: &[DesignBand]) -> Vec<Value> {
    let band = |DesignBand { band, spacing }: &DesignBand| {
        json!({
            "f_min": band.low.0,
            "f_max": band.high.0,
            "spacing": spacing.0,
        })
    };
    all.iter().map(band).collect()
}

/// Its name for a whole ROADM, its name for one degree, and its figure.
fn target(levelling: Levelling) -> (&'static str, &'static str, f64) {
    match levelling {
        Levelling::Power(power) => ("target_pch_out_db", "per_degree_pch_out_db", power.0),
        Levelling::PerSymbolRate(density) => (
            "target_psd_out_mWperGHz",
            "per_degree_psd_out_mWperGHz",
            density,
        ),
        Levelling::PerSlotWidth(density) => (
            "target_out_mWperSlotWidth",
            "per_degree_psd_out_mWperSlotWidth",
            density,
        ),
    }
}

/// Settings for what `is_degree` does not know have been warned of, and GNPy would refuse them.
fn add_roadm_params(params: &mut Value, roadm: &RoadmParams, is_degree: impl Fn(&String) -> bool) {
    if let Some((name, _, figure)) = roadm.levelling.map(target) {
        params[name] = figure.into();
    }
    for own in roadm
        .degree_levelling
        .iter()
        .filter(|own| is_degree(&own.degree))
    {
        let (_, name, figure) = target(own.setting);
        params[name][&own.degree] = figure.into();
    }
    params["restrictions"] = json!({
        "booster_variety_list": roadm.boosters,
        "preamp_variety_list": roadm.preamplifiers,
    });
    let passage = |way: &DegreePassage| {
        json!({
            "from_degree": way.from,
            "to_degree": way.to,
            "impairment_id": way.profile,
        })
    };
    let passages = roadm.passages.iter();
    let known = passages.filter(|way| is_degree(&way.from) && is_degree(&way.to));
    params["per_degree_impairments"] = known.map(passage).collect();
}

fn metadata(site: &Site) -> Value {
    let at = site.location.unwrap_or_default();
    json!({"location": {
        "city": site.city,
        "latitude": rounded(at.latitude),
        "longitude": rounded(at.longitude),
    }})
}

fn site(node: &GraphNode, degrees: &[&String]) -> Value {
    let is_degree = |name: &String| degrees.contains(&name) || node.has_transceiver(name);
    let by_degree = node
        .site
        .degree_bands
        .iter()
        .filter(|own| is_degree(&own.degree));
    let by_degree: Map<String, Value> = by_degree
        .map(|own| (own.degree.clone(), bands(&own.setting).into()))
        .collect();
    let mut element = json!({
        "uid": node.uid,
        "type": "Transceiver",
        "params": {"design_bands": bands(&node.site.bands), "per_degree_design_bands": by_degree},
        "metadata": metadata(&node.site),
    });
    if let Some(roadm) = &node.site.roadm {
        element["type"] = "Roadm".into();
        element["type_variety"] = roadm.type_name.as_str().into();
        add_roadm_params(&mut element["params"], roadm, is_degree);
    }
    element
}

/// A pad is rounded up. If GNPy finds a span the least bit short of its padding, it counts the
/// whole attenuator twice in the next gain.
fn attenuator(span: &Span) -> f64 {
    if span.is_padded {
        (span.attenuator.0 * 1e4 + 0.1).ceil() / 1e4
    } else {
        span.attenuator.0
    }
}

fn fiber(span: &Span) -> Value {
    let fiber = &span.fiber;
    let mut params = span.own.to_json();
    params["length"] = rounded(fiber.length.0).into();
    params["length_units"] = "km".into();
    params["att_in"] = attenuator(span).into();
    params["con_in"] = db(span.connectors.input).into();
    // GNPy adds the allowance to every fibre that it loads.
    params["con_out"] = db(span.connectors.output.map(|loss| loss - span.allowance)).into();
    if span.has_own_loss_curve {
        let point = |point: &Point| {
            let db_per_km = rounded(fiber.loss_db_per_km + point.y);
            json!({"frequency": point.x, "loss_coef_value": db_per_km})
        };
        params["loss_coef_per_frequency"] = fiber.extra_loss.points().iter().map(point).collect();
    } else {
        params["loss_coef"] = fiber.loss_db_per_km.into();
    }
    let lumped = fiber.lumped_losses.iter();
    params["lumped_losses"] = lumped
        .map(|own| json!({"position": rounded(own.position.0), "loss": own.loss.0}))
        .collect();

    let mut element = json!({"type": "Fiber", "type_variety": span.variety, "params": params});
    if span.is_raman {
        let pumps = fiber.pumps.iter().map(|pump| {
            let direction = match pump.direction {
                PumpDirection::Forward => "coprop",
                PumpDirection::Backward => "counterprop",
            };
            json!({
                "frequency": pump.frequency.0,
                "power": pump.watts,
                "propagation_direction": direction,
            })
        });
        element["type"] = "RamanFiber".into();
        element["operational"] =
            json!({"temperature": fiber.kelvin, "raman_pumps": pumps.collect::<Value>()});
    }
    element
}

fn amplifier(setting: &Setting) -> Value {
    json!({
        "type_variety": setting.type_name,
        "operational": {
            "gain_target": db(setting.gain),
            "delta_p": db(setting.launch_offset),
            "tilt_target": db(setting.tilt),
            "in_voa": db(Some(setting.input_loss)),
            "out_voa": db(setting.output_loss),
        },
    })
}

impl Design {
    fn amplifiers(&self, site: &AmplifierSite) -> Value {
        if let ([only], false) = (&site.settings[..], site.is_multiband) {
            let mut element = amplifier(only);
            element["type"] = "Edfa".into();
            return element;
        }
        let names = || {
            site.settings
                .iter()
                .filter_map(|own| own.type_name.as_ref())
        };
        let wholes = self.equipment.multibands.iter();
        let whole = wholes
            .filter(|whole| names().all(|name| whole.members.contains(name)))
            .min_by_key(|whole| !site.allowed.contains(&whole.name));
        json!({
            "type": "Multiband_amplifier",
            "type_variety": whole.map(|whole| &whole.name),
            "amplifiers": site.settings.iter().map(amplifier).collect::<Value>(),
        })
    }

    fn line_element(&self, element: &Element) -> Value {
        let mut json = match &element.kind {
            Kind::Span(span) => fiber(span),
            Kind::Amplifier(site) => self.amplifiers(site),
            Kind::Loss(loss) => json!({"type": "Fused", "params": {"loss": loss.0}}),
            Kind::Site(_) => json!({}),
        };
        json["uid"] = element.uid.as_str().into();
        json
    }

    fn uids_along<'a>(&'a self, chain: &'a Chain) -> Vec<&'a String> {
        let [from, to] = Side::BOTH.map(|side| &self.graph.nodes[chain.node(side)].uid);
        let between = chain.elements.iter().map(|element| &element.uid);
        std::iter::once(from).chain(between).chain([to]).collect()
    }

    /// The ROADMs with impairments of their own, which GNPy takes only from a type.
    pub fn unsavable_roadms(&self) -> impl Iterator<Item = &str> {
        let figures = |roadm: &RoadmParams| (roadm.add_drop_osnr, roadm.pmd_ps, roadm.pdl);
        let differs = move |node: &&GraphNode| {
            node.site.roadm.as_ref().is_some_and(|own| {
                let mut types = self.equipment.roadms.iter();
                let kind = types.find(|kind| kind.name == own.type_name);
                kind.is_some_and(|kind| figures(&kind.params) != figures(own))
            })
        };
        self.graph
            .nodes
            .iter()
            .filter(differs)
            .map(|node| &*node.uid)
    }

    /// In the legacy style, as GNPy's own `--save-network` writes it.
    pub fn to_gnpy(&self) -> Value {
        let mut elements = Vec::new();
        let mut lines: Vec<Vec<&String>> = Vec::new();
        for (node, degrees) in self.graph.nodes.iter().zip(self.graph.degrees()) {
            elements.push(site(node, &degrees));
            for uid in &node.transceivers {
                let metadata = metadata(&node.site);
                elements.push(json!({"uid": uid, "type": "Transceiver", "metadata": metadata}));
                lines.push(vec![uid, &node.uid, uid]);
            }
        }
        for chain in &self.graph.chains {
            elements.extend(chain.elements.iter().map(|own| self.line_element(own)));
            lines.push(self.uids_along(chain));
        }
        let pairs = lines.iter().flat_map(|line| line.windows(2));
        let connections = pairs.map(|pair| json!({"from_node": pair[0], "to_node": pair[1]}));
        json!({
            "network_name": self.network_id,
            "elements": tidy(elements.into()),
            "connections": connections.collect::<Value>(),
        })
    }
}
