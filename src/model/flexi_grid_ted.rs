//! `ietf-flexi-grid-ted`, the older form: interfaces, connections and the availability array.

use crate::network::{Bitmap, Grid, LabelRange, Name, Passage, Port, SLICE, position_of};
use crate::physics::Hz;
use crate::tree::{Error, View};

/// Matches each interface with the termination point that has its name or its number, and adds a
/// port where none has. Returns the ports by number.
pub fn add_interfaces(attributes: View<'_>, ports: &mut Vec<Port>) -> Vec<(u32, Name)> {
    let mut numbered = Vec::new();
    for interface in attributes.entries("interfaces") {
        let (name, number) = (
            interface.text("name").unwrap_or_default(),
            interface.text("port-number"),
        );
        let by_number = |port: &Port| {
            number.is_some() && (port.te_id == number || Some(&port.name) == number.as_ref())
        };
        let at = ports
            .iter()
            .position(|port| port.name == name)
            .or_else(|| ports.iter().position(by_number))
            .unwrap_or_else(|| {
                ports.push(Port {
                    name,
                    te_id: number.clone(),
                    ..Port::default()
                });
                ports.len() - 1
            });
        (ports[at].refuses_input, ports[at].refuses_output) = (
            interface.flag("input-port") == Some(false),
            interface.flag("output-port") == Some(false),
        );
        numbered.extend(
            interface
                .integer("port-number")
                .map(|number| (number, ports[at].name.clone())),
        );
    }
    numbered
}

/// The connections of one matrix entry, each like `pattern` in all but its ports.
pub fn connections(
    entry: View<'_>,
    numbered: &[(u32, Name)],
    pattern: &Passage,
) -> Result<Vec<Passage>, Error> {
    entry.each("connections", |connection| {
        let port = |leaf: &str| match connection.integer::<u32>(leaf).map(|wanted| {
            (
                wanted,
                numbered.iter().find(|(number, _)| *number == wanted),
            )
        }) {
            Some((wanted, None)) => connection.refuse(
                leaf,
                format!("this node has no interface with the port-number {wanted}"),
            ),
            found => Ok(found.and_then(|(_, port)| Some(port?.1.clone()))),
        };
        Ok(Passage {
            from: port("input-port-id")?,
            to: port("output-port-id")?,
            ..pattern.clone()
        })
    })
}

/// Entry i of the array is the i-th slice of `slot-width-granularity` upward from `base-frequency`.
pub fn add_ranges(attributes: View<'_>, ranges: &mut Vec<LabelRange>) -> Result<(), Error> {
    let (available, n_max) = (
        attributes.values("available-label-flexi-grid"),
        attributes.integer::<i64>("N-max"),
    );
    if available.is_empty() && n_max.is_none() {
        return Ok(());
    }
    let whole = |leaf: &str, slices: f64, least: f64| match slices.fract() == 0.0
        && (least..=9104.0).contains(&slices)
    {
        true => Ok(slices as i32),
        false => attributes.refuse(leaf, "is not on the grid of 6.25 GHz"),
    };
    let in_slices = |leaf: &str, least: f64| {
        whole(
            leaf,
            attributes.number_or_default(leaf) / SLICE.ghz(),
            least,
        )
    };
    let base = whole(
        "base-frequency",
        position_of(Hz::from_thz(attributes.number_or_default("base-frequency"))),
        -6895.0,
    )?;
    let (width, step) = (
        in_slices("slot-width-granularity", 1.0)?,
        in_slices("nominal-central-frequency-granularity", 1.0)?,
    );
    let count = n_max.unwrap_or(available.len() as i64);
    if count < available.len() as i64 || i64::from(base) + count * i64::from(width) > 9104 {
        return attributes.refuse(
            "N-max",
            format!(
                "{count} is fewer than the {} entries of the array, or reaches past 250 THz",
                available.len()
            ),
        );
    }
    let mut slices = Bitmap::default();
    let is_available = |index: &i32| {
        available.is_empty()
            || available
                .get(*index as usize)
                .is_some_and(|bits| bits.as_str() == Some("is-available"))
    };
    (0..count as i32)
        .filter(is_available)
        .for_each(|index| slices.insert(base + index * width..base + (index + 1) * width));
    let range = |first: i32, last: i32, step: i32, exclusive: bool| LabelRange {
        grid: Grid::Flexi,
        exclusive,
        labels: Some(first..=last),
        step,
        chosen: None,
        widths: 1..=u16::MAX,
    };
    if ranges.iter().all(|range| range.exclusive) {
        // Central frequencies count from the base, so the range starts there and gives back what lies below.
        ranges.push(range(base, base + count as i32 * width, step, false));
    }
    let mut closed = Bitmap::of(-6896..9104);
    closed.subtract(&slices);
    // The range n1..n2 stands for the slices from n1 - 1 to n2 + 1, also where n2 is n1 - 1.
    ranges.extend(
        closed
            .runs()
            .into_iter()
            .map(|run| range(run.start + 1, run.end - 1, 1, true)),
    );
    Ok(())
}
