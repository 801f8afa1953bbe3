//! Keeping a session for each configured device, and reporting what they hear.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::sync::mpsc;
use tokio::time::MissedTickBehavior;
use tokio_util::sync::CancellationToken;
use tokio_util::task::AbortOnDropHandle;

use super::credentials::DeviceCredentials;
use super::leaves::{Leaf, Update};
use super::lines::{Key, Lines};
use super::parts::{Effect, Parts};
use super::session::{Message, News, Session};
use super::status::{SessionState, Status};
use crate::control::{
    Contact, ContactReport, DeviceConnection, Flaw, LossReading, Observations, State,
};
use crate::model::{Device, Entry, changed_devices, read_device};
use crate::network::Name;
use crate::server::observations::for_log;
use crate::server::shared::Shared;
use crate::store::{Request, Snapshot, Store};

/// Readings and connection states are reported so often. A change of status does not wait.
const TICK: Duration = Duration::from_millis(500);
/// Messages that wait for the collector. Beyond that, sessions stop reading.
const QUEUE: usize = 1024;
/// For the leader's log.
const CALLER: &str = "devices";

struct Listened {
    session: u64,
    parts: Parts,
    status: Status,
    /// What `status` and `parts` amounted to at the last tick.
    contact: Contact,
    _task: Option<AbortOnDropHandle<()>>,
}

/// It lasts for one term of leadership.
struct Collector {
    shared: Arc<Shared>,
    credentials: Option<Arc<DeviceCredentials>>,
    sender: mpsc::Sender<Message>,
    /// What `devices` and `lines` have been brought into line with.
    known: Arc<Snapshot>,
    devices: BTreeMap<Key, Listened>,
    sessions: HashMap<u64, Key>,
    last_session: u64,
    lines: Lines,
    /// By device: what is wrong with its configuration.
    problems: BTreeMap<Key, String>,
    losses: Vec<LossReading>,
    /// The last report of readings. Another waits for it, and has only the newest values.
    reporting: Option<AbortOnDropHandle<()>>,
}

fn has_same_topologies(old: &State, new: &State) -> bool {
    let mut pairs = old.networks.values().zip(new.networks.values());
    old.networks.len() == new.networks.len()
        && pairs.all(|(old, new)| Arc::ptr_eq(&old.topology, &new.topology))
}

/// Counts a sample that is left out, and returns the link that the update bears on.
fn apply(shared: &Shared, parts: &mut Parts, update: Update, now: Instant) -> Option<Name> {
    let (kind, flaw, link) = match parts.apply(update, now) {
        Effect::Link(link) => return Some(link),
        Effect::None | Effect::Stale(Leaf::PortEnabled(_) | Leaf::AmplifierEnabled(_)) => {
            return None;
        }
        Effect::Stale(Leaf::Ber(_)) => ("receiver", Flaw::Stale, None),
        Effect::Stale(_) => ("power", Flaw::Stale, None),
        Effect::PowerLeftOut(link, flaw) => ("power", flaw, Some(link)),
    };
    shared.telemetry.readings.add(kind, flaw.name(), 1);
    link
}

impl Collector {
    fn start(&mut self, key: &Key, device: Device) {
        let device = Arc::new(device);
        self.last_session += 1;
        let task = self.credentials.clone().map(|credentials| {
            let session = Session {
                number: self.last_session,
                device: device.clone(),
                credentials,
                collector: self.sender.clone(),
            };
            AbortOnDropHandle::new(tokio::spawn(session.run()))
        });
        let session = if task.is_some() {
            SessionState::Connecting
        } else {
            SessionState::NotDialled("the server was started without --device-credentials".into())
        };
        let listened = Listened {
            session: self.last_session,
            parts: Parts::new(device),
            status: Status {
                session,
                refusals: Vec::new(),
            },
            contact: Contact {
                connection: DeviceConnection::Connecting,
                detail: None,
                silent_parts: 0,
            },
            _task: task,
        };
        self.sessions.insert(self.last_session, key.clone());
        self.devices.insert(key.clone(), listened);
    }

    fn follow_configuration(&mut self, latest: Arc<Snapshot>) {
        let mut has_changed = !has_same_topologies(&self.known.state, &latest.state);
        for entry in changed_devices(&self.known.config, &latest.config) {
            let Entry::Device(network, name) = entry else {
                continue;
            };
            has_changed = true;
            // The store has taken only what can be read.
            let device = read_device(&latest.config, &network, &name).ok().flatten();
            let key = Key { network, name };
            if let Some(former) = self.devices.remove(&key) {
                self.sessions.remove(&former.session);
            }
            if let Some(device) = device {
                self.start(&key, device);
            }
        }
        if has_changed {
            let devices = self.devices.iter();
            let devices = devices.map(|(key, own)| (key, &*own.parts.device));
            self.problems = self.lines.rewire(devices, &latest.state);
        }
        self.known = latest;
    }

    /// Returns whether the message bears on a link.
    fn hear(&mut self, Message { session, news }: Message, now: Instant) -> bool {
        let Some(key) = self.sessions.get(&session) else {
            return false;
        };
        let Some(Listened { parts, status, .. }) = self.devices.get_mut(key) else {
            return false;
        };
        match news {
            News::Updates(updates) => {
                let mut has_stirred = false;
                for update in updates {
                    if let Some(link) = apply(&self.shared, parts, update, now) {
                        self.lines.stir(key, link);
                        has_stirred = true;
                    }
                }
                return has_stirred;
            }
            News::Subscribing(refusals) => {
                parts.is_synchronised = false;
                status.refusals = refusals;
            }
            News::Synchronised => {
                parts.is_synchronised = true;
                if !matches!(status.session, SessionState::Subscribed(_)) {
                    status.session = SessionState::Subscribed(now);
                }
            }
            News::NotDialled(why) => {
                parts.disconnect();
                status.session = SessionState::NotDialled(why);
            }
            News::Lost(why) => {
                parts.disconnect();
                status.session = SessionState::Unreachable(why);
            }
        }

        let device = &parts.device;
        let of_ports = device.ports.iter().map(|port| &port.link);
        let of_amplifiers = device.amplifiers.iter().map(|amplifier| &amplifier.link);
        for link in of_ports.chain(of_amplifiers) {
            self.lines.stir(key, link.clone());
        }
        true
    }

    /// Silence brings no message, so each tick looks for it.
    fn review_devices(&mut self, now: Instant) {
        for (key, listened) in &mut self.devices {
            listened.parts.expire(now);
            let problem = self.problems.get(key);
            let contact = listened.status.contact(&listened.parts, problem, now);
            if contact.connection != listened.contact.connection {
                let Key { network, name } = key;
                let (connection, cause) = (contact.connection.name(), &contact.detail);
                tracing::info!(?network, ?name, connection, ?cause, "device");
            }
            listened.contact = contact;
        }
    }

    async fn judge_lines(&mut self, store: &Store) {
        let parts_of = |key: &Key| self.devices.get(key).map(|own| &own.parts);
        let state = &store.snapshot().state;
        let findings = self.lines.judge(state, &parts_of, Instant::now());
        self.losses.extend(findings.losses);
        if findings.statuses.is_empty() {
            return;
        }

        let subjects = findings.statuses.iter().map(for_log);
        let subjects: Vec<String> = subjects.collect();
        let request = Request::Report(findings.statuses);
        let outcome = store
            .submit(request, CALLER, CancellationToken::new())
            .await;
        let error = outcome.err().map(|error| error.to_string());
        tracing::info!(target: "audit", user = CALLER, paths = ?subjects, error, "report");
    }

    /// Those that the store has otherwise. So a report that has failed is made again.
    fn changed_contacts(&self, state: &State) -> Vec<ContactReport> {
        let report = |key: Key, contact| ContactReport {
            network: key.network,
            device: key.name,
            contact,
        };
        let mut reports = Vec::new();
        for (key, listened) in &self.devices {
            let observed = state.observed(&key.network);
            let stored = observed.and_then(|observed| observed.contacts.get(&key.name));
            if stored != Some(&listened.contact) {
                reports.push(report(key.clone(), Some(listened.contact.clone())));
            }
        }
        for (network, observed) in &state.measurements.networks {
            let keys = observed.contacts.keys().map(|name| Key {
                network: network.clone(),
                name: name.clone(),
            });
            let gone = keys.filter(|key| !self.devices.contains_key(key));
            reports.extend(gone.map(|key| report(key, None)));
        }
        reports
    }

    fn report_readings(&mut self, store: &Store) {
        if self
            .reporting
            .as_ref()
            .is_some_and(|own| !own.is_finished())
        {
            return;
        }
        let mut observations = Observations {
            contacts: self.changed_contacts(&store.snapshot().state),
            losses: std::mem::take(&mut self.losses),
            ..Observations::default()
        };
        for listened in self.devices.values_mut() {
            observations.readings.extend(listened.parts.take_readings());
        }
        if observations.count() > 0 {
            let report = submit(self.shared.clone(), observations);
            self.reporting = Some(AbortOnDropHandle::new(tokio::spawn(report)));
        }
    }

    /// Returns when this replica no longer leads.
    async fn lead(&mut self, store: &Store, mut messages: mpsc::Receiver<Message>) {
        let mut ticks = tokio::time::interval(TICK);
        ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
        let mut heard = Vec::new();
        while store.is_leader() {
            tokio::select! {
                _ = ticks.tick() => {
                    self.follow_configuration(store.snapshot());
                    self.review_devices(Instant::now());
                    self.judge_lines(store).await;
                    self.report_readings(store);
                }
                _ = messages.recv_many(&mut heard, QUEUE) => {
                    let now = Instant::now();
                    let mut has_stirred = false;
                    for message in heard.drain(..) {
                        has_stirred |= self.hear(message, now);
                    }
                    if has_stirred {
                        self.judge_lines(store).await;
                    }
                }
            }
        }
    }
}

/// What is lost here is measured again.
async fn submit(shared: Arc<Shared>, observations: Observations) {
    let Ok(store) = shared.store() else { return };
    let request = Request::Observe(Box::new(observations));
    match store
        .submit(request, CALLER, CancellationToken::new())
        .await
    {
        Ok(receipt) => shared.telemetry.readings.count(&receipt.tallies),
        Err(error) => tracing::debug!(%error, "the devices' readings were not taken"),
    }
}

/// Without `credentials` it dials nothing, and only says so of each device.
pub async fn run(shared: Arc<Shared>, credentials: Option<DeviceCredentials>) {
    let Ok(store) = shared.store() else { return };
    let credentials = credentials.map(Arc::new);
    let terms = async {
        loop {
            let (sender, messages) = mpsc::channel(QUEUE);
            let mut collector = Collector {
                shared: shared.clone(),
                credentials: credentials.clone(),
                sender,
                known: Arc::default(),
                devices: BTreeMap::new(),
                sessions: HashMap::new(),
                last_session: 0,
                lines: Lines::default(),
                problems: BTreeMap::new(),
                losses: Vec::new(),
                reporting: None,
            };
            collector.lead(store, messages).await;
            drop(collector);
            tokio::time::sleep(TICK).await;
        }
    };
    shared.stopping.run_until_cancelled(terms).await;
}
