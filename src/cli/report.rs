//! `lightpath report`: telling a server what has happened in the network.

use std::path::PathBuf;

use clap::{Args, Subcommand, ValueEnum};
use serde::Serialize;

use super::client::{ClientFlags, explain};
use super::io::{Outcome, block_on, print, print_json};
use super::report_readings::{StatedLoss, report_file, report_span};
use super::table::printable;
use crate::import::CodePage;
use crate::server::proto::v1::observations_client::ObservationsClient;
use crate::server::proto::v1::status_report::Element;
use crate::server::proto::v1::{OperStatus, ReportRequest, ReportedStatus, SpanLoss, StatusReport};

#[derive(Clone, Copy, ValueEnum)]
pub enum Status {
    Down,
    Up,
}

#[derive(Subcommand)]
pub enum Command {
    /// Report a link down or up
    Link {
        link_id: String,
        status: Status,
        /// Its reverse too, as when a cable is cut
        #[arg(long)]
        both: bool,
        #[command(flatten)]
        common: Common,
    },
    /// Report a node down or up
    Node {
        /// Its id, TE id or alias
        node: String,
        status: Status,
        #[command(flatten)]
        common: Common,
    },
    /// Report receivers' GSNR or pre-FEC BER, or spans' losses, from a CSV file
    ///
    /// Its columns are tunnel, direction (forward or reverse), and gsnr_db or pre_fec_ber. For
    /// spans they are link, element and loss_db. Both may have a time.
    Readings {
        /// Or - for the standard input
        file: PathBuf,
        /// Of a file that is not in Unicode, such as windows-1250
        #[arg(long, value_name = "NAME")]
        encoding: Option<CodePage>,
        /// Print JSON
        #[arg(long)]
        json: bool,
        #[command(flatten)]
        client: ClientFlags,
    },
    /// Report the measured loss of a span
    Span {
        link_id: String,
        /// The uid of the fibre's element, or else its index
        element: String,
        /// In dB with its connectors, or none to go back to the configured loss
        loss: StatedLoss,
        #[command(flatten)]
        common: Common,
    },
}

#[derive(Args)]
pub struct Common {
    /// The network, if several have that name [default: the WDM one]
    #[arg(long, value_name = "ID")]
    network_id: Option<String>,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    client: ClientFlags,
}

/// One line of the output. Scripts rely on these names.
#[derive(Serialize)]
struct Row {
    network_id: String,
    kind: &'static str,
    id: String,
    status: &'static str,
    changed: bool,
}

impl Row {
    fn of(reported: ReportedStatus) -> Option<Self> {
        let report = reported.report?;
        let status = if report.status() == OperStatus::Down {
            "down"
        } else {
            "up"
        };
        let (kind, id) = match report.element? {
            Element::LinkId(id) => ("link", id),
            Element::NodeId(id) => ("node", id),
        };
        Some(Self {
            network_id: report.network_id,
            kind,
            id,
            status,
            changed: reported.changed,
        })
    }

    fn sentence(&self) -> String {
        let Self {
            network_id,
            kind,
            id,
            status,
            changed,
        } = self;
        let verb = if *changed {
            "is reported"
        } else {
            "was already reported"
        };
        printable(&format!(
            "{kind} {id} of network {network_id} {verb} {status}"
        )) + "\n"
    }
}

pub fn run(command: Command) -> Outcome {
    match command {
        Command::Link {
            link_id,
            status,
            both,
            common,
        } => report(Element::LinkId(link_id), status, both, common),
        Command::Node {
            node,
            status,
            common,
        } => report(Element::NodeId(node), status, false, common),
        Command::Readings {
            file,
            encoding,
            json,
            client,
        } => report_file(&file, encoding, json, &client),
        Command::Span {
            link_id,
            element,
            loss,
            common,
        } => {
            let span = SpanLoss {
                network_id: common.network_id.unwrap_or_default(),
                link_id,
                element,
                ..SpanLoss::default()
            };
            report_span(span, loss, common.json, &common.client)
        }
    }
}

fn report(element: Element, status: Status, both_directions: bool, common: Common) -> Outcome {
    let status = match status {
        Status::Down => OperStatus::Down,
        Status::Up => OperStatus::Up,
    };
    let report = StatusReport {
        network_id: common.network_id.unwrap_or_default(),
        element: Some(element),
        status: status.into(),
        both_directions,
    };
    let response = block_on(async {
        let mut client = ObservationsClient::new(common.client.connect().await?);
        let request = ReportRequest {
            statuses: vec![report],
            ..ReportRequest::default()
        };
        Ok(client.report(request).await.map_err(explain)?.into_inner())
    })?;
    let rows: Vec<Row> = response.statuses.into_iter().filter_map(Row::of).collect();
    if common.json {
        print_json(&serde_json::json!({"statuses": rows}))
    } else {
        print(rows.iter().map(Row::sentence).collect::<String>())
    }
}
