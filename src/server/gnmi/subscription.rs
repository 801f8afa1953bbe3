//! The first message of a Subscribe, checked and compiled.

use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use tonic::Status;

use super::history::Period;
use super::pages::{Cache, Interest};
use super::read_extensions;
use super::request_guard::{Shape, decode};
use super::selection::Selector;
use crate::server::Limits;
use crate::server::proto::gnmi::subscribe_request::Request;
use crate::server::proto::gnmi::subscription_list::Mode;
use crate::server::proto::gnmi::{self, SubscribeRequest, SubscriptionMode};
use crate::server::proto::gnmi_ext::config_subscription::Action;
use crate::server::proto::gnmi_ext::extension::Ext;
use crate::tree::DataKind;

pub struct Subscription {
    pub interest: Arc<Interest>,
    /// `None` for one that follows every change.
    pub sample_interval: Option<Duration>,
    pub suppresses_redundant: bool,
    pub heartbeat: Option<Duration>,
}

pub struct Order {
    pub mode: Mode,
    pub updates_only: bool,
    pub is_of_config: bool,
    pub history: Option<Period>,
    pub subscriptions: Vec<Subscription>,
}

impl Order {
    pub fn read(bytes: Bytes, limits: &Limits, cache: &Cache) -> Result<Self, Status> {
        let SubscribeRequest {
            request: Some(Request::Subscribe(list)),
            extension,
        } = decode(bytes, Shape::Subscribe, limits)?
        else {
            return Err(Status::invalid_argument(
                "the first message must be a subscription list",
            ));
        };
        if list.subscription.is_empty() {
            return Err(Status::invalid_argument("the subscription list is empty"));
        }
        let mode = Mode::try_from(list.mode)
            .map_err(|unknown| Status::invalid_argument(format!("mode: {unknown}")))?;
        let (mut selector, mut history) = (
            Selector::new(
                list.prefix,
                list.encoding,
                &list.use_models,
                DataKind::All,
                limits,
            )?,
            None,
        );
        read_extensions(extension, "Subscribe", |extension| {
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
        let subscription = |wanted: &gnmi::Subscription| {
            let (sample_interval, heartbeat) = if is_timed {
                timing(wanted, limits.min_sample_interval)?
            } else {
                (None, None)
            };
            Ok(Subscription {
                interest: cache.interest(selector.select(wanted.path.as_ref(), true)?),
                sample_interval,
                suppresses_redundant: wanted.suppress_redundant,
                heartbeat,
            })
        };
        let subscriptions = list
            .subscription
            .iter()
            .map(subscription)
            .collect::<Result<_, Status>>()?;
        Ok(Self {
            mode,
            updates_only: list.updates_only,
            is_of_config: selector.filter.kind == DataKind::Config,
            history,
            subscriptions,
        })
    }
}

/// The sample interval and the heartbeat interval.
fn timing(
    wanted: &gnmi::Subscription,
    shortest: Duration,
) -> Result<(Option<Duration>, Option<Duration>), Status> {
    let [sample, heartbeat] =
        [wanted.sample_interval, wanted.heartbeat_interval].map(|nanoseconds| {
            Some(Duration::from_nanos(nanoseconds)).filter(|interval| !interval.is_zero())
        });
    let checked = |name: &str, interval: Option<Duration>| match interval {
        Some(interval) if interval < shortest => Err(Status::invalid_argument(format!(
            "the {name} interval of {interval:?} is below the limit min-sample-interval of {shortest:?}"
        ))),
        interval => Ok(interval),
    };
    let heartbeat = checked("heartbeat", heartbeat)?;
    match SubscriptionMode::try_from(wanted.mode)
        .map_err(|unknown| Status::invalid_argument(format!("subscription mode: {unknown}")))?
    {
        SubscriptionMode::OnChange => Ok((None, heartbeat)),
        SubscriptionMode::Sample => Ok((
            Some(checked("sample", sample)?.unwrap_or(shortest)),
            heartbeat.filter(|_| wanted.suppress_redundant),
        )),
        // Every leaf follows its changes. A client that sends an interval also gets all values that often.
        SubscriptionMode::TargetDefined => Ok((
            None,
            heartbeat.or(sample
                .filter(|_| !wanted.suppress_redundant)
                .map(|sample| sample.max(shortest))),
        )),
    }
}
