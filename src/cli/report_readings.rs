//! `lightpath report readings` and `lightpath report span`.

use std::io::Read;
use std::path::Path;

use serde::Serialize;

use super::client::{ClientFlags, explain};
use super::io::{Outcome, block_on, is_standard_stream, print, print_json, read_file, tell};
use super::table::{counted, printable};
use crate::control::Flaw;
use crate::import::{CodePage, Measurement, ReadingRow, ReadingsFile};
use crate::network::Direction;
use crate::server::proto::v1::observations_client::ObservationsClient;
use crate::server::proto::v1::{self, ReportRequest, SpanLoss, span_loss};

/// So many rows go in one request, which stays far below a server's limits.
const ROWS_PER_REQUEST: usize = 5000;

/// Scripts rely on these names.
#[derive(Default, Serialize)]
struct Totals {
    taken: u32,
    no_signal: u32,
    left_out: Vec<LeftOut>,
}

#[derive(Serialize)]
struct LeftOut {
    cause: String,
    count: u32,
    /// Of the one that `detail` is about.
    line: u32,
    detail: String,
}

impl Totals {
    /// `lines` are those of the readings that the tally is of.
    fn add(&mut self, tally: Option<v1::Tally>, lines: &[u32]) {
        let tally = tally.unwrap_or_default();
        self.taken += tally.taken;
        self.no_signal += tally.no_signal;
        for own in tally.left_out {
            match self
                .left_out
                .iter_mut()
                .find(|known| known.cause == own.cause)
            {
                Some(known) => known.count += own.count,
                None => self.left_out.push(LeftOut {
                    cause: own.cause,
                    count: own.count,
                    line: lines.get(own.index as usize).copied().unwrap_or_default(),
                    detail: own.detail,
                }),
            }
        }
    }

    fn text(&self) -> String {
        let mut text = format!("{} taken\n", counted(self.taken as usize, "reading"));
        if self.no_signal > 0 {
            text += &format!(
                "{} with no signal, or with a BER that cannot be corrected\n",
                self.no_signal
            );
        }
        for LeftOut {
            cause,
            count,
            line,
            detail,
        } in &self.left_out
        {
            text += &printable(&format!(
                "{count} left out as {cause}, such as line {line}: {detail}"
            ));
            text.push('\n');
        }
        text
    }

    /// Any network has stale and odd readings. These two causes need someone to act.
    fn check(&self) -> Outcome {
        let needs_action = |own: &&LeftOut| {
            [Flaw::Unknown, Flaw::NoCurve]
                .map(Flaw::name)
                .contains(&&*own.cause)
        };
        match self.left_out.iter().find(needs_action) {
            Some(LeftOut { line, detail, .. }) => {
                Err(printable(&format!("line {line}: {detail}")).into())
            }
            None => Ok(()),
        }
    }
}

/// A request, with the line that each of its entries came from.
#[derive(Default)]
struct Batch {
    request: ReportRequest,
    lines_of_readings: Vec<u32>,
    lines_of_losses: Vec<u32>,
}

impl Batch {
    fn of(rows: &[ReadingRow]) -> Self {
        let mut batch = Self::default();
        for row in rows {
            batch.add(row);
        }
        batch
    }

    fn add(&mut self, row: &ReadingRow) {
        let (tunnel, direction, value) = match row.measurement.clone() {
            Measurement::Gsnr {
                tunnel,
                direction,
                db,
            } => (tunnel, direction, v1::reading::Value::GsnrDb(db)),
            Measurement::Ber {
                tunnel,
                direction,
                ber,
            } => (tunnel, direction, v1::reading::Value::PreFecBer(ber)),
            Measurement::Loss {
                network,
                link,
                element,
                db,
            } => {
                self.lines_of_losses.push(row.line);
                return self.request.losses.push(SpanLoss {
                    network_id: network,
                    link_id: link,
                    element,
                    value: Some(span_loss::Value::LossDb(db)),
                    time: row.time,
                });
            }
        };
        let direction = match direction {
            Direction::Forward => v1::Direction::Forward,
            Direction::Reverse => v1::Direction::Reverse,
        };
        self.lines_of_readings.push(row.line);
        self.request.readings.push(v1::Reading {
            tunnel,
            direction: direction.into(),
            path: row.path.clone(),
            value: Some(value),
            time: row.time,
        });
    }
}

fn bytes_of(path: &Path) -> Outcome<Vec<u8>> {
    if !is_standard_stream(path) {
        return read_file(path);
    }
    let mut bytes = Vec::new();
    std::io::stdin().read_to_end(&mut bytes)?;
    Ok(bytes)
}

pub fn report_file(
    path: &Path,
    encoding: Option<CodePage>,
    json: bool,
    client: &ClientFlags,
) -> Outcome {
    let name = path.display();
    let read = ReadingsFile::read(bytes_of(path)?, encoding);
    let mut file = read.map_err(|why| printable(&format!("{name}: {why}")))?;
    for warning in &file.warnings {
        tell(printable(&format!("warning: {name}: {warning}")));
    }
    // A reading that follows a later one of its receiver would be stale.
    file.rows.sort_by_key(|row| row.time.unwrap_or(i64::MAX));

    let totals = block_on(async {
        let mut server = ObservationsClient::new(client.connect().await?);
        let mut totals = Totals::default();
        for batch in file.rows.chunks(ROWS_PER_REQUEST).map(Batch::of) {
            let response = server
                .report(batch.request)
                .await
                .map_err(explain)?
                .into_inner();
            if response.readings.is_none() && response.losses.is_none() {
                return Err("the server is of a release that takes no readings".into());
            }
            totals.add(response.readings, &batch.lines_of_readings);
            totals.add(response.losses, &batch.lines_of_losses);
        }
        Ok(totals)
    })?;
    if json {
        print_json(&totals)?;
    } else {
        print(totals.text())?;
    }
    totals.check()
}

/// `None` withdraws the measurement.
#[derive(Clone, Copy)]
pub struct StatedLoss(Option<f64>);

impl std::str::FromStr for StatedLoss {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text {
            "none" => Ok(Self(None)),
            _ => text
                .parse()
                .map(Some)
                .map(Self)
                .map_err(|_| "expected a number of dB, or none"),
        }
    }
}

pub fn report_span(
    mut span: SpanLoss,
    loss: StatedLoss,
    json: bool,
    client: &ClientFlags,
) -> Outcome {
    span.value = Some(
        loss.0
            .map_or(span_loss::Value::Withdrawn(true), span_loss::Value::LossDb),
    );
    let request = ReportRequest {
        losses: vec![span.clone()],
        ..ReportRequest::default()
    };
    let response = block_on(async {
        let mut server = ObservationsClient::new(client.connect().await?);
        Ok(server.report(request).await.map_err(explain)?.into_inner())
    })?;
    let tally = response
        .losses
        .ok_or("the server is of a release that takes no losses")?;
    if let Some(left_out) = tally.left_out.first() {
        return Err(printable(&left_out.detail).into());
    }

    let SpanLoss {
        link_id, element, ..
    } = span;
    if json {
        return print_json(
            &serde_json::json!({"link_id": link_id, "element": element, "loss_db": loss.0}),
        );
    }
    let outcome = match loss.0 {
        Some(db) => format!("is measured at {db} dB"),
        None => "has its configured loss again".into(),
    };
    print(printable(&format!("span {element} of link {link_id} {outcome}")) + "\n")
}
