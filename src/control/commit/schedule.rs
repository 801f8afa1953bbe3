//! Keeping each thing that a tunnel lacks either on the agenda or watched.

use std::collections::{BTreeMap, BTreeSet};

use super::upset::Review;
use super::work::Commit;
use crate::control::agenda::{
    Cause, Job, JobKey, Lane, NetworkChange, ServiceOrder, Urgency, Watch,
};
use crate::control::needs::Task;
use crate::control::search::Findings;
use crate::control::serve::{Deferred, Serving, Verdict};
use crate::control::spec::{Origin, PathSpec};
use crate::control::state::Resumption;
use crate::control::tunnel::{Network, Tunnel};
use crate::network::{Layer, LinkId, Name};
use crate::routing::{Availability, Footprint, Reason, is_free};

impl Commit<'_> {
    /// The path that a job is about, if the tunnel still has need of it.
    fn subject_of<'t>(&self, tunnel: &'t Tunnel, task: Task) -> Option<&'t PathSpec> {
        let topology = self
            .state
            .network_of(tunnel)
            .map(|network| &*network.topology);
        tunnel.lacks(task, topology, self.now)
    }

    fn job_for(&self, key: JobKey, tunnel: &Tunnel, path: &PathSpec) -> Job {
        let status = &tunnel.status;
        let is_awaited = self.awaited.contains(&key.tunnel);
        let has_been_up = status.active.is_some();
        let is_for_traffic = has_been_up && matches!(key.task, Task::Working | Task::Restoration);
        let urgency = match key.task {
            Task::Plan => Urgency::Plan,
            _ if is_for_traffic && !status.carries_traffic() => Urgency::FailedTraffic,
            _ => Urgency::SetUp,
        };
        let cause = match (is_awaited, has_been_up) {
            (true, false) => Cause::Request,
            (true, true) => Cause::Upset,
            (false, _) if is_for_traffic => Cause::Upset,
            (false, _) => Cause::Wake,
        };
        // One that is changing layers must not set out over links that have yet to be derived.
        let networks = [
            self.state.network_of(tunnel),
            self.state.target_network(tunnel).ok(),
        ];
        let layers = networks
            .into_iter()
            .flatten()
            .map(|network| network.topology.layer());
        let setup_priority = self.state.setup_priority(&key.tunnel, tunnel, path);
        let order = ServiceOrder {
            layer: layers.max().unwrap_or(Layer::Wdm),
            urgency,
            setup_priority,
            cause,
            may_take_any_label: path.request.forward.labels.iter().all(|rule| rule.excludes),
        };
        Job {
            order,
            hold_priority: path.effective_hold_priority().stronger(setup_priority),
            is_awaited,
            steps: 0,
            key,
        }
    }

    pub(super) fn schedule(&mut self, name: &Name) {
        let Some(tunnel) = self.state.tunnels.get(name).cloned() else {
            return;
        };
        for key in JobKey::all_of(name) {
            if self.running.as_ref() == Some(&key) {
                continue;
            }
            let Some(path) = self.subject_of(&tunnel, key.task) else {
                self.state.watches.remove(&key);
                self.state.backlog.remove(&key);
                continue;
            };
            if self.state.watches.get(&key).is_some() {
                continue;
            }
            let mut job = self.job_for(key, &tunnel, path);
            if let Some(known) = self.state.backlog.get(&job.key) {
                if known.order <= job.order && known.is_awaited >= job.is_awaited {
                    continue;
                }
                job.is_awaited |= known.is_awaited;
            }
            self.enqueue(job);
        }
    }

    fn enqueue(&mut self, job: Job) {
        if self.searches.covers(&job.key.tunnel) {
            self.searches.fund(&job);
            self.queue.push(job);
        } else {
            self.state.backlog.insert(job);
        }
    }

    pub(super) fn cancel_jobs_of(&mut self, name: &Name) {
        self.state.watches.remove_all_of(name);
        for key in JobKey::all_of(name) {
            self.state.backlog.remove(&key);
        }
    }

    /// The strongest few are tried in this commit. The others go straight to the backlog.
    pub(super) fn wake(&mut self, mut jobs: Vec<Job>) {
        jobs.sort_by_key(|job| job.order);
        let mut places = self.searches.places_for_waiters();
        for mut job in jobs {
            job.is_awaited = self.awaited.contains(&job.key.tunnel);
            if self.state.backlog.contains(&job.key) {
                continue;
            }
            if job.is_awaited {
                self.enqueue(job);
            } else if places > 0 && self.searches.could_finish(&job) {
                places -= 1;
                self.enqueue(job);
            } else {
                self.state.backlog.insert(job);
            }
        }
    }

    pub(super) fn wake_planner(&mut self, name: &Name) {
        let key = JobKey {
            tunnel: name.clone(),
            task: Task::Plan,
        };
        if let Some(job) = self.state.watches.get(&key).map(|watch| watch.job.clone()) {
            self.wake(vec![job]);
        }
    }

    /// Wakes those whom the changes so far concern. Returns whether there were any changes.
    pub(super) fn notice_changes(&mut self) -> bool {
        let changes = std::mem::take(&mut self.changes);
        let has_new_catalogue = std::mem::take(&mut self.has_new_catalogue);
        let watches = &self.state.watches;
        let backlog = &self.state.backlog;
        let woken: Vec<&Watch> = if has_new_catalogue {
            watches.all().collect()
        } else {
            changes
                .iter()
                .flat_map(|(network, change)| watches.concerned_by(network, change))
                .collect()
        };
        let jobs = woken.into_iter().map(|watch| &watch.job);
        self.wake(
            jobs.filter(|job| !backlog.contains(&job.key))
                .cloned()
                .collect(),
        );
        for (network, change) in &changes {
            self.notice_bookings(network, change);
        }
        has_new_catalogue || !changes.is_empty()
    }

    /// A booking can take what a shown route was counting on.
    fn notice_bookings(&mut self, name: &Name, change: &NetworkChange) {
        let Some(network) = self.state.networks.get(name).cloned() else {
            return;
        };
        let links = change
            .booked_links
            .iter()
            .map(|link| LinkId(link.cast_unsigned()));
        let planners: BTreeSet<Name> = links
            .flat_map(|link| self.state.planners(name, link))
            .cloned()
            .collect();
        for planner in planners {
            let tunnel = self.state.tunnels.get(&planner);
            if tunnel.is_some_and(|tunnel| may_have_lost_a_plan(&network, &planner, tunnel)) {
                self.review_later(&planner).is_whole = true;
            }
            self.wake_planner(&planner);
        }
    }

    pub(super) fn work_on(&mut self, mut job: Job) {
        if let Some(known) = self.state.backlog.remove(&job.key) {
            job.is_awaited |= known.is_awaited;
        }
        let name = job.key.tunnel.clone();
        let tunnel = self.state.tunnels.get(&name);
        if tunnel.is_none_or(|tunnel| self.subject_of(tunnel, job.key.task).is_none()) {
            return;
        }
        if self.searches.must_wait(&job) || self.state.backlog.holds_back(&job) {
            self.state.backlog.insert(job);
            return;
        }
        self.running = Some(job.key.clone());
        let mut serving = Serving::begin(self, &job);
        let verdict = serving.serve();
        let record = serving.end();
        self.running = None;
        match verdict {
            Ok(Verdict::Done) => self.state.watches.remove(&job.key),
            Ok(Verdict::Waits) => {
                job.steps = record.steps;
                self.watch(&job, record.footprints, record.is_stale);
            }
            Err(Deferred) => {
                job.steps = job.steps.max(record.steps);
                self.searches.note_deferral(&job);
                self.state.backlog.insert(job);
                return;
            }
        }
        self.schedule(&name);
    }

    /// With `is_stale`, something that the answer depends on has changed while it was being found.
    fn watch(&mut self, done: &Job, footprints: BTreeMap<Name, Footprint>, is_stale: bool) {
        let Some(tunnel) = self.state.tunnels.get(&done.key.tunnel) else {
            return;
        };
        let Some(path) = self.subject_of(tunnel, done.key.task) else {
            return;
        };
        let job = Job {
            steps: done.steps,
            ..self.job_for(done.key.clone(), tunnel, path).woken()
        };
        let dependencies = tunnel.spec.depends_on.iter();
        let tunnels = dependencies
            .chain(&tunnel.status.preempted_by)
            .cloned()
            .collect();
        if is_stale {
            self.state.backlog.insert(job.clone());
        }
        self.state.watches.insert(Watch {
            job,
            footprints,
            tunnels,
        });
    }

    /// Puts jobs of the backlog on the queue.
    pub fn take_from_backlog(&mut self, keys: &[JobKey]) {
        for key in keys {
            if let Some(job) = self.state.backlog.remove(key) {
                if job.is_awaited {
                    self.await_tunnel(&key.tunnel);
                }
                self.queue.push(job);
            }
        }
    }

    pub fn take_up(&mut self, mut findings: Findings) {
        for key in findings.take_hard_jobs() {
            if let Some(job) = self.state.backlog.remove(&key) {
                let steps = Lane::ORDINARY_STEPS;
                self.state.backlog.insert(Job { steps, ..job });
            }
        }
        self.take_from_backlog(findings.jobs());
        self.searches.learn(findings);
    }

    /// After loading, nothing is known of what the stored answers depended on.
    pub(super) fn resume(&mut self) {
        let Some(resumption) = self.state.resumption.take() else {
            return;
        };
        for (name, tunnel) in self.state.tunnels.clone() {
            if is_plain_and_set_up(&tunnel) {
                continue;
            }
            // A timer that has expired after the last commit may call for a new search.
            let is_due = tunnel.status.wake_at.is_some_and(|due| due <= self.now);
            if is_due || resumption == Resumption::WithBacklog {
                self.review(&name, &Review::whole());
                continue;
            }
            let is_cut_short = tunnel
                .status
                .faults()
                .any(|fault| fault.reason == Reason::CutShort);
            for key in JobKey::all_of(&name) {
                let Some(path) = self.subject_of(&tunnel, key.task) else {
                    continue;
                };
                let is_concerned = |network: &&Name| {
                    tunnel.status.network.as_ref() == Some(network)
                        || tunnel.spec.grooming.is_some()
                        || tunnel.status.holds_anything()
                };
                let networks = self.state.networks.keys().filter(is_concerned);
                let footprints = networks
                    .map(|network| (network.clone(), Footprint::everything()))
                    .collect();
                let job = Job {
                    steps: if is_cut_short {
                        Lane::ORDINARY_STEPS
                    } else {
                        0
                    },
                    ..self.job_for(key, &tunnel, path)
                };
                self.watch(&job, footprints, false);
            }
        }
    }
}

/// Most tunnels are like this, and can lack nothing.
fn is_plain_and_set_up(Tunnel { spec, status }: &Tunnel) -> bool {
    let [path] = &spec.paths[..] else {
        return false;
    };
    path.alternatives <= 1
        && spec.link.is_none()
        && status.pending_move.is_none()
        && status.lsp_of(path).is_some_and(|lsp| lsp.is_current())
}

fn may_have_lost_a_plan(network: &Network, name: &Name, tunnel: &Tunnel) -> bool {
    let topology = &network.topology;
    let availability = Availability {
        owner: Some(name),
        ignores: Some(&|holder| holder.tunnel == *name),
        ..Availability::of(&network.ledger)
    };
    let mut plans = tunnel.status.paths.iter().flat_map(|path| &path.planned);
    tunnel.spec.origin == Origin::Configured
        && plans.any(|plan| {
            let is_limited = |link: LinkId| {
                let has_quotas = topology
                    .link(link)
                    .otn()
                    .is_some_and(|own| own.quotas.is_some());
                has_quotas || topology.edge(link).is_limited
            };
            plan.links().any(is_limited) || !is_free(topology, availability, plan)
        })
}
