//! Readings and span losses as messages, and what has become of them.

use tonic::Status;

use super::proto::v1;
use crate::control::{LeftOut, Loss, LossReading, Quantity, Reading, Subject, Tally};
use crate::network::{Direction, Name};

fn in_milliseconds(nanoseconds: Option<i64>) -> Option<i64> {
    nanoseconds.map(|time| time / 1_000_000)
}

fn if_given(text: String) -> Option<Name> {
    (!text.is_empty()).then(|| text.into())
}

pub fn read_reading(index: usize, reading: v1::Reading) -> Result<Reading, Status> {
    let refuse = |why: &str| Status::invalid_argument(format!("readings[{index}]: {why}"));
    let direction = match v1::Direction::try_from(reading.direction) {
        Ok(v1::Direction::Forward) => Direction::Forward,
        Ok(v1::Direction::Reverse) => Direction::Reverse,
        Err(_) => {
            return Err(refuse(
                "direction must be DIRECTION_FORWARD or DIRECTION_REVERSE",
            ));
        }
    };
    let (quantity, value) = match reading.value {
        Some(v1::reading::Value::GsnrDb(db)) => (Quantity::GsnrDb, db),
        Some(v1::reading::Value::PreFecBer(ber)) => (Quantity::PreFecBer, ber),
        None => return Err(refuse("give gsnr_db or pre_fec_ber")),
    };
    Ok(Reading {
        subject: Subject::Tunnel {
            name: reading.tunnel.into(),
            path: if_given(reading.path),
            direction,
        },
        quantity,
        value: Some(value),
        time: in_milliseconds(reading.time),
    })
}

pub fn read_loss(index: usize, reading: v1::SpanLoss) -> Result<LossReading, Status> {
    let loss = match reading.value {
        Some(v1::span_loss::Value::LossDb(db)) => Loss::Db(Some(db)),
        Some(v1::span_loss::Value::Withdrawn(true)) => Loss::Withdrawn,
        _ => {
            let why = format!("losses[{index}]: give loss_db, or withdrawn as true");
            return Err(Status::invalid_argument(why));
        }
    };
    Ok(LossReading {
        network: if_given(reading.network_id),
        link: reading.link_id.into(),
        span: if_given(reading.element),
        loss,
        time: in_milliseconds(reading.time),
    })
}

/// `None` if it has counted nothing.
pub fn write_tally(tally: Tally) -> Option<v1::Tally> {
    let left_out = |own: LeftOut| v1::LeftOut {
        cause: own.flaw.name().into(),
        count: own.count as u32,
        index: own.index as u32,
        detail: own.detail,
    };
    (tally != Tally::default()).then(|| v1::Tally {
        taken: tally.taken as u32,
        no_signal: tally.no_signal as u32,
        left_out: tally.left_out.into_iter().map(left_out).collect(),
    })
}
