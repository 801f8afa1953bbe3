//! `plan --policy optimize` against a search of every plan, on small problems drawn by lot.

use std::cmp::Reverse;

use fastrand::Rng;

use crate::support::*;

/// A cell is 25 GHz. By mode: its cells, its Gbit/s and its reach in km.
const MODES: [(u32, u64, u32); 3] = [(1, 100, 99), (2, 300, 5), (3, 400, 99)];
const CELLS: u32 = 4;
const REQUESTS: usize = 6;
/// With their km. The first has a node of three fibres, where the links alone promise too much.
const GRAPHS: [&str; 4] = [
    "A-B:1 A-C:1 A-D:1",
    "A-B:2 B-C:2 A-C:5 C-D:2",
    "A-B:1 B-C:3 C-D:2 A-D:3",
    "A-B:2 B-C:1 C-D:3 D-E:1 B-D:3",
];

type Link = (char, char);

#[derive(Debug)]
struct Request {
    ends: Link,
    mode: usize,
    is_both_ways: bool,
    priority: u8,
}

#[derive(Debug)]
struct Problem {
    cables: &'static str,
    requests: Vec<Request>,
    /// The first two share no cable, and are both served or both blocked.
    has_set: bool,
}

/// Gbit/s by priority, and then the cells of all links. The greater is the better.
type Score = ([u64; 8], Reverse<u32>);

/// The links that a request takes, and its cells as bits.
type Taken = (Vec<Link>, u32);

impl Problem {
    fn draw(random: &mut Rng) -> Self {
        let cables = random.choice(GRAPHS).unwrap();
        let mut nodes: Vec<char> = cables.chars().filter(char::is_ascii_uppercase).collect();
        nodes.sort_unstable();
        nodes.dedup();
        let (are_both_ways, has_priorities) = (random.u8(..3) > 0, random.u8(..3) == 0);
        let request = |_| {
            random.shuffle(&mut nodes);
            Request {
                ends: (nodes[0], nodes[1]),
                mode: random.usize(..MODES.len()),
                is_both_ways: are_both_ways || random.bool(),
                priority: if has_priorities { random.u8(5..8) } else { 7 },
            }
        };
        let requests = (0..REQUESTS).map(request).collect();
        Self {
            cables,
            requests,
            has_set: cables == GRAPHS[2] && random.bool(),
        }
    }

    /// With their km, in both directions.
    fn links(&self) -> Vec<(Link, u32)> {
        let both = |cable: &str| {
            let letters: Vec<char> = cable.chars().collect();
            let km = letters[4].to_digit(10).unwrap();
            [
                ((letters[0], letters[2]), km),
                ((letters[2], letters[0]), km),
            ]
        };
        self.cables.split(' ').flat_map(both).collect()
    }

    fn routes(&self, request: &Request) -> Vec<Vec<Link>> {
        let mut complete = Vec::new();
        let mut open = vec![(request.ends.0, Vec::<Link>::new(), 0)];
        while let Some((node, route, km)) = open.pop() {
            if node == request.ends.1 {
                complete.push(route);
                continue;
            }
            for (link, more) in self.links() {
                let is_new = route.iter().all(|taken| taken.0 != link.1);
                if link.0 == node && is_new && km + more <= MODES[request.mode].2 {
                    open.push((link.1, [&route[..], &[link]].concat(), km + more));
                }
            }
        }
        complete
    }

    fn choices(&self, request: &Request) -> Vec<Taken> {
        let width = MODES[request.mode].0;
        let mut choices = Vec::new();
        for mut links in self.routes(request) {
            if request.is_both_ways {
                links.extend(links.clone().iter().map(|(from, to)| (*to, *from)));
            }
            let masks = (0..=CELLS - width).map(|start| ((1 << width) - 1) << start);
            choices.extend(masks.map(|mask| (links.clone(), mask)));
        }
        choices
    }

    fn may_join(&self, plan: &[Option<&Taken>], (links, cells): &Taken) -> bool {
        let clashes = |(at, other): (usize, &Option<&Taken>)| {
            let Some((other_links, other_cells)) = other else {
                return false;
            };
            let is_partner = self.has_set && (at, plan.len()) == (0, 1);
            let on_cable = |(from, to): &Link| other_links.contains(&(*to, *from));
            let shares_link = links.iter().any(|link| other_links.contains(link));
            (shares_link && cells & other_cells != 0)
                || (is_partner && (shares_link || links.iter().any(on_cable)))
        };
        !plan.iter().enumerate().any(clashes)
    }

    fn is_set_whole(&self, plan: &[Option<&Taken>]) -> bool {
        !self.has_set || plan.len() < 2 || plan[0].is_some() == plan[1].is_some()
    }

    fn score(&self, plan: &[Option<&Taken>]) -> Score {
        let mut score = Score::default();
        for (request, taken) in self.requests.iter().zip(plan) {
            if let Some((links, cells)) = taken {
                score.0[usize::from(request.priority)] += MODES[request.mode].1;
                score.1.0 += links.len() as u32 * cells.count_ones();
            }
        }
        score
    }

    fn for_each_plan<'a>(
        &self,
        choices: &'a [Vec<Taken>],
        plan: &mut Vec<Option<&'a Taken>>,
        visit: &mut impl FnMut(Score),
    ) {
        if !self.is_set_whole(plan) {
            return;
        }
        let Some(own) = choices.get(plan.len()) else {
            return visit(self.score(plan));
        };
        for choice in own.iter().map(Some).chain([None]) {
            if choice.is_none_or(|taken| self.may_join(plan, taken)) {
                plan.push(choice);
                self.for_each_plan(choices, plan, visit);
                plan.pop();
            }
        }
    }

    /// The best score, and the most Gbit/s whatever the priorities.
    fn optimum(&self) -> (Score, u64) {
        let choices: Vec<_> = self.requests.iter().map(|own| self.choices(own)).collect();
        let (mut best, mut most) = (Score::default(), 0);
        self.for_each_plan(&choices, &mut Vec::new(), &mut |score| {
            best = best.max(score);
            most = most.max(score.0.iter().sum());
        });
        (best, most)
    }

    fn network(&self) -> Value {
        let offer = restrictions([range("flexi-n", 1, 4 * CELLS as i32 - 1)]);
        let of_link = |km| {
            merged(
                json!({"length": km}),
                nest("te/te-link-attributes", offer.clone()),
            )
        };
        let mut network = graph(
            "net",
            json!({"flexi-grid-topology": {}}),
            self.cables,
            of_link,
        );
        let mode = |(at, (cells, gbps, km)): (usize, &(u32, u64, u32))| {
            json!({
                "name": format!("T/{at}"),
                "bit-rate": gbps,
                "symbol-rate": 20,
                "slot-width": 25 * cells,
                "required-osnr": 0,
                "max-reach": km,
            })
        };
        network["equipment"]["mode"] = MODES.iter().enumerate().map(mode).collect();
        json!({"networks": {"network": [network]}})
    }

    fn services(&self) -> Value {
        let service = |(id, request): (usize, &Request)| {
            let wanted = json!({
                "trx_type": "T",
                "trx_mode": request.mode.to_string(),
                "path_bandwidth": MODES[request.mode].1 as f64 * 1e9,
            });
            json!({
                "request-id": id.to_string(),
                "source": request.ends.0,
                "destination": request.ends.1,
                "bidirectional": request.is_both_ways,
                "priority": request.priority,
                "path-constraints": {"te-bandwidth": wanted},
            })
        };
        let set = json!({
            "synchronization-id": "s",
            "svec": {"relaxable": false, "disjointness": "link", "request-id-number": ["0", "1"]},
        });
        json!({
            "path-request": self.requests.iter().enumerate().map(service).collect::<Value>(),
            "synchronization": Vec::from_iter(self.has_set.then_some(set)),
        })
    }

    fn planned(&self) -> Value {
        let folder = Folder::new();
        let network = folder.with("network.json", self.network().to_string());
        let services = folder.with("services.json", self.services().to_string());
        plan(&[
            &network,
            &services,
            "--policy",
            "optimize",
            "--steps",
            "3000",
            "--no-advice",
            "--one-way",
        ])
    }

    /// It checks that the plan is one of those that the search knows.
    fn score_of(&self, planned: &Value) -> Score {
        let taken = |(request, result): (&Request, &Value)| {
            let slot = result["path"]["slots"].get(0)?;
            let [n, m] = ["n", "m"].map(|key| number(&slot[key]) as u32);
            let cells = ((1 << (m / 2)) - 1) << ((n - m) / 4);
            let nodes: Vec<char> = route(result).chars().step_by(2).collect();
            let links: Vec<Link> = nodes.windows(2).map(|pair| (pair[0], pair[1])).collect();
            let mut choices = self.choices(request).into_iter();
            Some(
                choices
                    .find(|own| own.0.starts_with(&links) && own.1 == cells)
                    .unwrap(),
            )
        };
        let results = self.requests.iter().zip(items(&planned["requests"]));
        let all: Vec<Option<Taken>> = results.map(taken).collect();
        let plan: Vec<Option<&Taken>> = all.iter().map(Option::as_ref).collect();
        for (at, own) in plan.iter().enumerate() {
            assert!(
                own.is_none_or(|own| self.may_join(&plan[..at], own)),
                "{self:?}"
            );
        }
        assert!(self.is_set_whole(&plan), "{self:?}");
        self.score(&plan)
    }
}

/// `OPTIMIZE_CASES` asks for more. So few steps may miss the best plan once in a hundred.
#[test]
fn the_plan_is_the_best_there_is_and_no_plan_beats_its_bounds() {
    let cases = std::env::var("OPTIMIZE_CASES").map_or(60, |text| text.parse().unwrap());
    let (mut tight, mut misses) = (0, 0);
    for seed in 0..cases {
        let problem = Problem::draw(&mut Rng::with_seed(seed));

        let (best, most) = problem.optimum();
        let planned = problem.planned();
        let score = problem.score_of(&planned);
        assert!(score <= best, "seed {seed}: {problem:?}");
        if score < best {
            println!("seed {seed}: {score:?} falls short of {best:?}");
            misses += 1;
        }

        let report = &planned["optimization"];
        let bound = number(&report["upper_bound_gbps"]) as u64;
        assert!(bound >= most, "seed {seed}: {bound} < {most}");
        for level in items(&report["priorities"]) {
            let reached = best.0[number(&level["priority"]) as usize] as f64;
            assert!(
                number(&level["upper_bound_gbps"]) >= reached,
                "seed {seed}: {level}"
            );
        }
        assert_eq!(number(&report["spectrum_ghz"]), f64::from(25 * score.1.0));
        tight += u64::from(bound == most && (most as f64) < number(&report["offered_gbps"]));
    }
    assert!(misses <= cases / 100, "{misses} plans are not the best");
    assert!(tight >= cases / 10, "only {tight} bounds prove anything");
}
