//! `ietf-flexi-grid-ted`, the older form: interfaces, connections and the availability array.

use crate::network::{ALL_POSITIONS, Bitmap, LabelRange, Name, Passage, Port, SLICE, position_of};
use crate::physics::Hz;
use crate::tree::{Error, Leaf, View, yang};

/// The port that an interface's `port-number` stands for.
pub struct NumberedPort {
    number: u32,
    name: Name,
}

/// Matches each interface with the termination point that has its name or its number, and adds a
/// port where none has.
pub fn add_interfaces(
    attributes: View<'_, yang::TeNodeAttributes>,
    ports: &mut Vec<Port>,
) -> Vec<NumberedPort> {
    let mut numbered = Vec::new();
    for interface in attributes.interfaces().entries() {
        let name = interface.name().text().unwrap_or_default();
        let te_id = interface.port_number().text();
        let has_number = |port: &Port| {
            te_id.is_some() && (port.te_id == te_id || Some(&port.name) == te_id.as_ref())
        };
        let by_name = ports.iter().position(|port| port.name == name);
        let at = by_name
            .or_else(|| ports.iter().position(has_number))
            .unwrap_or(ports.len());
        if at == ports.len() {
            ports.push(Port {
                name,
                te_id,
                ..Port::default()
            });
        }

        let port = &mut ports[at];
        port.refuses_input = interface.input_port().is_false();
        port.refuses_output = interface.output_port().is_false();
        if let Some(number) = interface.port_number().integer() {
            let name = port.name.clone();
            numbered.push(NumberedPort { number, name });
        }
    }
    numbered
}

fn port_named_by(leaf: View<'_, Leaf>, ports: &[NumberedPort]) -> Result<Option<Name>, Error> {
    let Some(wanted) = leaf.integer::<u32>() else {
        return Ok(None);
    };
    match ports.iter().find(|port| port.number == wanted) {
        Some(port) => Ok(Some(port.name.clone())),
        None => leaf.refuse(format!(
            "this node has no interface with the port-number {wanted}"
        )),
    }
}

/// The connections of one matrix entry, each like `pattern` in all but its ports.
pub fn connections(
    entry: View<'_, yang::ConnectivityMatrix>,
    ports: &[NumberedPort],
    pattern: &Passage,
) -> Result<Vec<Passage>, Error> {
    entry.connections().each(|connection| {
        Ok(Passage {
            from: port_named_by(connection.input_port_id(), ports)?,
            to: port_named_by(connection.output_port_id(), ports)?,
            ..pattern.clone()
        })
    })
}

/// `slices` is what `leaf` amounts to.
fn whole_slices(leaf: View<'_, Leaf>, slices: f64, min: i32) -> Result<i32, Error> {
    let allowed = f64::from(min)..=f64::from(ALL_POSITIONS.end);
    if slices.fract() != 0.0 || !allowed.contains(&slices) {
        return leaf.refuse("is not on the grid of 6.25 GHz");
    }
    Ok(slices as i32)
}

fn granularity(leaf: View<'_, Leaf>) -> Result<i32, Error> {
    whole_slices(leaf, leaf.number_or_default() / SLICE.ghz(), 1)
}

fn base_position(leaf: View<'_, Leaf>) -> Result<i32, Error> {
    let position = position_of(Hz::from_thz(leaf.number_or_default()));
    whole_slices(leaf, position, ALL_POSITIONS.start + 1)
}

/// Entry i of the array is the i-th slice of `slot-width-granularity` upward from `base-frequency`.
pub fn add_ranges(
    attributes: View<'_, yang::TeLinkAttributes>,
    ranges: &mut Vec<LabelRange>,
) -> Result<(), Error> {
    let available = attributes.available_label_flexi_grid().values();
    let n_max = attributes.n_max().integer::<i64>();
    if available.is_empty() && n_max.is_none() {
        return Ok(());
    }
    let base = base_position(attributes.base_frequency())?;
    let width = granularity(attributes.slot_width_granularity())?;
    let step = granularity(attributes.nominal_central_frequency_granularity())?;

    let listed = available.len() as i64;
    let count = n_max.unwrap_or(listed);
    let end = i64::from(base) + count * i64::from(width);
    if count < listed || end > ALL_POSITIONS.end.into() {
        return attributes.n_max().refuse(format!(
            "{count} is fewer than the {listed} entries of the array, or reaches past 250 THz"
        ));
    }

    if ranges.iter().all(|range| range.exclusive) {
        // Central frequencies count from the base, so the range starts there. What it offers below
        // the base is closed again with the rest.
        ranges.push(LabelRange {
            step,
            ..LabelRange::flexi(base..=end as i32)
        });
    }
    let mut closed = Bitmap::of(ALL_POSITIONS);
    for index in 0..count as i32 {
        let bits = available.get(index as usize).and_then(|bits| bits.as_str());
        if available.is_empty() || bits == Some("is-available") {
            let start = base + index * width;
            closed.remove(start..start + width);
        }
    }
    for run in closed.runs() {
        // The range n1..n2 stands for the slices from n1 - 1 to n2 + 1, also where n2 is n1 - 1.
        ranges.push(LabelRange {
            exclusive: true,
            ..LabelRange::flexi(run.start + 1..=run.end - 1)
        });
    }
    Ok(())
}
