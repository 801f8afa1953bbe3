//! The first message of a Subscribe, checked and compiled.

use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use tonic::Status;

use super::extensions::read_extensions;
use super::history::Period;
use super::pages::{Cache, Interest};
use super::request_guard::{Shape, decode};
use super::selection::{Rpc, Selector};
use crate::server::limits::Limits;
use crate::server::proto::gnmi::subscribe_request::Request;
use crate::server::proto::gnmi::subscription_list::Mode;
use crate::server::proto::gnmi::{self, SubscribeRequest, SubscriptionMode};
use crate::server::proto::gnmi_ext::config_subscription::Action;
use crate::server::proto::gnmi_ext::extension::Ext;
use crate::store::Reservation;
use crate::tree::DataKind;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Intervals {
    /// `None` for a subscription that follows every change.
    pub sample: Option<Duration>,
    pub heartbeat: Option<Duration>,
}

pub struct Subscription {
    pub interest: Arc<Interest>,
    pub intervals: Intervals,
    pub suppresses_redundant: bool,
}

pub struct SubscriptionList {
    pub mode: Mode,
    pub updates_only: bool,
    pub is_of_config: bool,
    pub history: Option<Period>,
    pub subscriptions: Vec<Subscription>,
}

impl SubscriptionList {
    pub fn read(
        bytes: Bytes,
        limits: &Limits,
        memory: &Reservation,
        cache: &Cache,
    ) -> Result<Self, Status> {
        let message: SubscribeRequest = decode(bytes, Shape::Subscribe, limits, memory)?;
        let Some(Request::Subscribe(list)) = message.request else {
            return Err(Status::invalid_argument(
                "the first message must be a subscription list",
            ));
        };
        if list.subscription.is_empty() {
            return Err(Status::invalid_argument("the subscription list is empty"));
        }
        let mode = Mode::try_from(list.mode)
            .map_err(|unknown| Status::invalid_argument(format!("mode: {unknown}")))?;
        let mut selector = Selector::new(
            list.prefix,
            list.encoding,
            &list.use_models,
            DataKind::All,
            limits,
            memory,
        )?;
        let mut history = None;
        read_extensions(message.extension, "Subscribe", |extension| {
            match extension {
                Ext::Depth(depth) => selector.limit_depth(depth.level),
                Ext::History(wanted) => history = Some(Period::read(wanted, mode)?),
                Ext::ConfigSubscription(config)
                    if matches!(config.action, Some(Action::Start(_))) =>
                {
                    selector.filter.kind = DataKind::Config
                }
                _ => return Ok(false),
            }
            Ok(true)
        })?;
        let is_timed = mode == Mode::Stream && history.is_none();
        let mut subscriptions = Vec::new();
        for wanted in &list.subscription {
            let intervals = if is_timed {
                intervals(wanted, limits.min_sample_interval)?
            } else {
                Intervals::default()
            };
            let selection = selector.select(wanted.path.as_ref(), Rpc::Subscribe)?;
            subscriptions.push(Subscription {
                interest: cache.interest(selection),
                intervals,
                suppresses_redundant: wanted.suppress_redundant,
            });
        }
        Ok(Self {
            mode,
            updates_only: list.updates_only,
            is_of_config: selector.filter.kind == DataKind::Config,
            history,
            subscriptions,
        })
    }
}

/// Zero is no interval.
fn interval(nanoseconds: u64) -> Option<Duration> {
    (nanoseconds > 0).then(|| Duration::from_nanos(nanoseconds))
}

/// gNMI, section 3.5.1.5.2.
fn intervals(wanted: &gnmi::Subscription, shortest: Duration) -> Result<Intervals, Status> {
    let checked = |name: &str, nanoseconds: u64| match interval(nanoseconds) {
        Some(interval) if interval < shortest => Err(Status::invalid_argument(format!(
            "the {name} interval of {interval:?} is below the limit min-sample-interval of \
             {shortest:?}"
        ))),
        interval => Ok(interval),
    };
    let mut sample = None;
    let mut heartbeat = checked("heartbeat", wanted.heartbeat_interval)?;
    let mode = SubscriptionMode::try_from(wanted.mode)
        .map_err(|unknown| Status::invalid_argument(format!("subscription mode: {unknown}")))?;
    match mode {
        SubscriptionMode::OnChange => {}
        SubscriptionMode::Sample => {
            sample = Some(checked("sample", wanted.sample_interval)?.unwrap_or(shortest));
            if !wanted.suppress_redundant {
                // Each sample has all the values already.
                heartbeat = None;
            }
        }
        // Every leaf follows its changes. A client that sends an interval also gets all values
        // that often.
        SubscriptionMode::TargetDefined => {
            if heartbeat.is_none() && !wanted.suppress_redundant {
                heartbeat = interval(wanted.sample_interval).map(|asked| asked.max(shortest));
            }
        }
    }
    Ok(Intervals { sample, heartbeat })
}
