//! A CSV of links: two ends, and a length or the coordinates of the ends.

use std::collections::HashMap;

use super::names::{FIBER_TYPE, LINK_LENGTH, LOSS};
use super::sketch::{Cable, Position, Sketch, SketchSite, Strand};
use crate::hints::folded;
use crate::import::numbers::{DB_PER_KM, FIBER_KM, parse_number};
use crate::import::sheets::{
    ANGLE, Column, Header, Heading, Layout, Row, Source, Table, parse_quantity,
};
use crate::physics::Km;

const FROM: Header = Header::new("from").or(&[
    "source", "src", "origin", "start", "node a", "node_a", "site a", "site_a", "a end", "node 1",
    "node_1",
]);
const TO: Header = Header::new("to").or(&[
    "target",
    "destination",
    "dest",
    "dst",
    "end",
    "node z",
    "node_z",
    "node b",
    "node_b",
    "site z",
    "site_z",
    "site b",
    "site_b",
    "z end",
    "b end",
    "node 2",
    "node_2",
]);

const fn angle(name: &'static str, other_names: &'static [&'static str]) -> Header {
    Header::new(name).or(other_names).measured_in(ANGLE)
}

/// The columns of one end of a link.
struct End {
    name: Header,
    latitude: Header,
    longitude: Header,
}

const ENDS: [End; 2] = [
    End {
        name: FROM,
        latitude: angle(
            "from_lat",
            &["from latitude", "source_lat", "src_lat", "lat_a", "lat1"],
        ),
        longitude: angle(
            "from_lon",
            &["from longitude", "source_lon", "src_lon", "lon_a", "lon1"],
        ),
    },
    End {
        name: TO,
        latitude: angle(
            "to_lat",
            &[
                "to latitude",
                "target_lat",
                "dst_lat",
                "lat_z",
                "lat_b",
                "lat2",
            ],
        ),
        longitude: angle(
            "to_lon",
            &[
                "to longitude",
                "target_lon",
                "dst_lon",
                "lon_z",
                "lon_b",
                "lon2",
            ],
        ),
    },
];

const LINK_LIST: Layout = Layout {
    sheet: "Links",
    headers: &[
        FROM,
        TO,
        LINK_LENGTH.sided(),
        FIBER_TYPE.sided(),
        LOSS.sided(),
        ENDS[0].latitude,
        ENDS[0].longitude,
        ENDS[1].latitude,
        ENDS[1].longitude,
    ],
    required: 2,
};

/// A table of just three columns needs no headers for its ends, and none at all if it starts with a
/// length.
fn table_by_position(source: Source<'_>) -> Option<Table<'_>> {
    let (&number, cells) = source.sheet.rows.iter().find(|(_, row)| row.len() > 2)?;
    let [from, to, last] = cells.values().collect::<Vec<_>>()[..] else {
        return None;
    };
    let last = last.as_text()?;
    let is_length = parse_quantity(last, LINK_LENGTH.units, None, true, &FIBER_KM).is_ok()
        || parse_number(last, false, |_| false).is_ok();
    let (top, unit) = if is_length {
        let cause = "has no headers, so each row is read as two ends and a length in km";
        source.faults.note(source.file, cause);
        let titles = source
            .sheet
            .rows
            .iter()
            .take_while(|(_, row)| row.len() == 1);
        (titles.last().map(|(row, _)| *row), None)
    } else if FROM
        .fit(from.as_text()?)
        .and(TO.fit(to.as_text()?))
        .is_none()
    {
        let unit = LINK_LENGTH.unit_of(&LINK_LENGTH.fit(last)?).ok()?;
        let cause = "the two columns before the length are read as the ends of each link";
        source.faults.note(source.file, cause);
        (Some(number), unit)
    } else {
        return None;
    };
    let column = |(header, &number): (&'static Header, &u32)| Column {
        header,
        heading: Heading::East,
        number,
        unit: unit.filter(|_| header.name == LINK_LENGTH.name),
    };
    let columns = LINK_LIST.headers.iter().zip(cells.keys()).map(column);
    Some(Table::by_position(source, columns.collect(), top))
}

#[derive(Default)]
struct Reader {
    sketch: Sketch,
    /// The place of each site, by its folded name.
    by_name: HashMap<String, usize>,
    /// By its ends, a cable whose way back no row has given.
    unpaired: HashMap<(usize, usize), usize>,
}

fn position(row: &Row<'_>, end: &End) -> Option<Position> {
    let x = row.as_written(end.longitude.name);
    let y = row.as_written(end.latitude.name);
    x.as_ref().or(y.as_ref())?;
    let position = Position::parse(x.as_deref(), y.as_deref());
    if position.is_none() {
        row.warn(
            end.latitude.name,
            "the coordinates cannot be read, and are not used",
        );
    }
    position
}

fn strand(row: Row<'_>, otherwise: &Strand) -> Strand {
    let length = row.number(LINK_LENGTH.name, FIBER_KM).map(Km);
    Strand {
        address: row.address(LINK_LENGTH.name),
        length: length.or(otherwise.length),
        fiber_type: row.text(FIBER_TYPE.name).or(otherwise.fiber_type.clone()),
        db_per_km: row.number(LOSS.name, DB_PER_KM).or(otherwise.db_per_km),
    }
}

impl Reader {
    fn site(&mut self, row: &Row<'_>, end: &End) -> usize {
        let name = row.need_text(end.name.name);
        let sites = &mut self.sketch.sites;
        let number = *self.by_name.entry(folded(&name)).or_insert(sites.len());
        if number == sites.len() {
            sites.push(SketchSite {
                name: name.clone(),
                position: None,
            });
        }
        let site = &mut sites[number];
        if site.name != name {
            row.warn(
                end.name.name,
                format_args!("{name:?} is taken as {:?}", site.name),
            );
        }
        match (site.position, position(row, end)) {
            (None, own) => site.position = own,
            (Some(first), Some(own)) if first != own => {
                let cause = format!("{:?} has other coordinates above, which count", site.name);
                row.warn(end.latitude.name, cause);
            }
            _ => {}
        }
        number
    }

    fn add_link(&mut self, row: Row<'_>) {
        let [from, to] = ENDS.each_ref().map(|end| self.site(&row, end));
        let there = strand(row, &Strand::default());
        let cables = &mut self.sketch.cables;
        if let Some(cable) = self.unpaired.remove(&(to, from)) {
            row.note(
                FROM.name,
                "the link is listed each way, so this row is its way back",
            );
            cables[cable].back = Some(there);
            return;
        }
        if self.unpaired.insert((from, to), cables.len()).is_some() {
            row.warn(
                FROM.name,
                "the link is listed twice, and is taken as a second cable",
            );
        }
        cables.push(Cable {
            from,
            to,
            back: Some(strand(row.facing(Heading::West), &there)),
            there,
        });
    }
}

pub fn read(source: Source<'_>) -> Option<Sketch> {
    let table = table_by_position(source).or_else(|| Table::find(source, &LINK_LIST))?;
    source.faults.unless_faulty(|| {
        let mut reader = Reader::default();
        for row in Row::all(&table) {
            reader.add_link(row);
        }
        reader.sketch
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::import::faults::Faults;
    use crate::import::sheets::sheet_of_csv;

    /// Each cable with its lengths there and back.
    fn cables(text: &str) -> Result<Vec<String>, String> {
        let faults = Faults::default();
        let source = Source {
            file: "f.csv",
            sheet: &sheet_of_csv("Links", text)?,
            faults: &faults,
        };
        let sketch = read(source).ok_or(faults.to_string())?;
        let describe = |cable: &Cable| {
            let km = |strand: &Strand| strand.length.map_or(-1.0, |length| length.0);
            let [from, to] = [cable.from, cable.to].map(|at| &sketch.sites[at].name);
            let back = km(cable.back.as_ref().unwrap());
            format!("{from}-{to} {} {back}", km(&cable.there))
        };
        Ok(sketch.cables.iter().map(describe).collect())
    }

    #[test]
    fn a_list_needs_no_headers_and_may_have_its_own() {
        for text in [
            "A,B,80",
            "Our links\nA;B;80,0",
            "from,to,km\nA,B,80",
            "remark,Length (m),Target,Source\nnew,80000,B,A",
            "Ort 1,Ort 2,distance_km\nA,B,80",
        ] {
            assert_eq!(cables(text).unwrap(), ["A-B 80 80"], "{text}");
        }
    }

    #[test]
    fn a_row_for_the_way_back_is_no_second_cable() {
        let found = cables("A,B,80\nB,A,81\nA,B,90").unwrap();
        assert_eq!(found, ["A-B 80 81", "A-B 90 90"]);
    }

    #[test]
    fn a_first_row_without_a_length_is_still_a_link() {
        assert_eq!(cables("A,B,\nB,C,80").unwrap(), ["A-B -1 -1", "B-C 80 80"]);
    }

    #[test]
    fn a_third_column_that_is_no_length_is_not_taken_for_one() {
        assert_eq!(cables("from,to,cost\nA,B,80").unwrap(), ["A-B -1 -1"]);
        assert!(cables("x,y,cost\nC,D,80").unwrap_err().contains("header"));
    }
}
