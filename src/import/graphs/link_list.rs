//! A list of links, in CSV or on a sheet: two ends, and a length or the coordinates of the ends.

use std::collections::HashMap;

use super::sketch::{Cable, Position, Sketch, SketchSite};
use crate::hints::{folded, nearest};
use crate::import::sheets::{
    ANGLE, CABLE_ID, Column, EQPT, FIBER_TYPE, FROM_NAMES, Header, Heading, LINK_LENGTH, LINKS,
    LOSS, Layout, NODES, ROADMS, Row, SERVICE, SRLG, Sheet, Source, Strand, TO_NAMES, TOTAL_LOSS,
    Table, Workbook, parse_quantity,
};

const FROM: Header = Header::new("from").or(FROM_NAMES);
const TO: Header = Header::new("to").or(TO_NAMES);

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
        TOTAL_LOSS.sided(),
        SRLG,
        CABLE_ID,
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
    let last = &last.to_string();
    let is_length = [',', '.']
        .into_iter()
        .any(|mark| parse_quantity(last, LINK_LENGTH.units, None, Some(mark)).is_ok());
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
        unit: unit.filter(|_| header.name == LINK_LENGTH.name),
        ..Column::new(header, Heading::East, number)
    };
    let columns = LINK_LIST.headers.iter().zip(cells.keys()).map(column);
    Some(Table::by_position(
        source,
        &LINK_LIST,
        columns.collect(),
        top,
    ))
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
    let position = Position::parse(x.as_deref(), y.as_deref(), true);
    if position.is_none() {
        row.warn(
            end.latitude.name,
            "the coordinates cannot be read, and are not used",
        );
    }
    position
}

fn strand(row: Row<'_>, otherwise: &Strand) -> Strand {
    Strand::in_row(
        &row,
        [LINK_LENGTH.name, FIBER_TYPE.name, LOSS.name],
        otherwise,
    )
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
            back: Some(strand(row.facing(Heading::West), &there)),
            ..Cable::both_ways(from, to, there)
        });
    }
}

/// Whether a table has a column of lengths or of coordinates.
pub fn has_lengths(source: Source<'_>) -> bool {
    let headers = [LINK_LENGTH.name, ENDS[0].latitude.name];
    let table = Table::find(source, &LINK_LIST);
    table.is_some_and(|table| headers.iter().any(|header| table.has_column(header)))
}

/// The sheet with the list of links, if the workbook is not GNPy's. That one has a sheet of nodes,
/// or one whose name is nearly that, or sheets that need one.
pub fn sheet_of_links(workbook: &Workbook) -> Option<&Sheet> {
    let filled = workbook
        .sheets
        .iter()
        .filter(|sheet| !sheet.rows.is_empty());
    let is_gnpys = [NODES, EQPT, ROADMS]
        .iter()
        .any(|layout| workbook.sheet(layout.sheet).is_some())
        || filled.clone().any(|sheet| {
            nearest(NODES.sheet, [&*sheet.name]).is_some() && NODES.titles(sheet).is_some()
        });
    let requests = workbook.sheet(SERVICE.sheet);
    let mut others =
        filled.filter(|sheet| requests.is_none_or(|known| !std::ptr::eq(known, *sheet)));
    let first = others.clone().next();
    let with_titles = others.find(|sheet| LINK_LIST.titles(sheet).is_some());
    workbook
        .sheet(LINKS.sheet)
        .or(with_titles)
        .or(first)
        .filter(|_| !is_gnpys)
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
