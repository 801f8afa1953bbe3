//! Finding the paths that a device refuses. One such path fails a whole subscription (gNMI
//! specification, 3.5.2.4), and no field of the error says which one it is.

use super::client::Failure;
use super::leaves::Part;

#[derive(Clone, Debug, PartialEq)]
pub struct Refusal {
    pub part: Part,
    /// The device's answer to a subscription to this part alone.
    pub why: String,
}

/// Bisects `parts`, whose subscription the device has refused with `why`. It makes one probe at a
/// time, since devices limit their subscriptions. `Err` says how the connection was lost.
pub async fn find_refusals<F>(
    parts: Vec<Part>,
    why: String,
    probe: impl Fn(Vec<Part>) -> F,
) -> Result<Vec<Refusal>, String>
where
    F: Future<Output = Result<(), Failure>>,
{
    let mut refusals = Vec::new();
    let mut refused_groups = vec![(parts, why)];
    while let Some((mut group, why)) = refused_groups.pop() {
        if group.len() <= 1 {
            refusals.extend(group.pop().map(|part| Refusal { part, why }));
            continue;
        }
        let second_half = group.split_off(group.len() / 2);
        for half in [second_half, group] {
            match probe(half.clone()).await {
                Ok(()) => {}
                Err(Failure::Refused(why)) => refused_groups.push((half, why)),
                Err(Failure::Lost(why)) => return Err(why),
            }
        }
    }
    Ok(refusals)
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;
    use std::future::ready;

    use super::*;

    fn ports(count: usize) -> Vec<Part> {
        (0..count).map(Part::Port).collect()
    }

    /// Returns the parts that are found, and the number of probes.
    async fn search(count: usize, lacking: &[Part]) -> (Vec<Part>, usize) {
        let probes = Cell::new(0);
        let probe = |parts: Vec<Part>| {
            probes.set(probes.get() + 1);
            let is_refused = parts.iter().any(|part| lacking.contains(part));
            ready(if is_refused {
                Err(Failure::Refused("no".into()))
            } else {
                Ok(())
            })
        };
        let refusals = find_refusals(ports(count), "no".into(), probe).await;
        let parts = refusals.unwrap().into_iter().map(|refusal| refusal.part);
        (parts.collect(), probes.get())
    }

    #[tokio::test]
    async fn every_set_of_lacking_paths_is_found() {
        for set in 1..32_usize {
            let members = (0..5_usize).filter(|at| (set >> at) & 1 == 1);
            let lacking: Vec<Part> = members.map(Part::Port).collect();
            assert_eq!(search(5, &lacking).await.0, lacking);
        }
    }

    #[tokio::test]
    async fn one_path_among_64_takes_two_probes_for_each_of_six_halvings() {
        assert_eq!(search(64, &[Part::Port(41)]).await.1, 12);
    }

    #[tokio::test]
    async fn a_lost_connection_blames_no_path() {
        let probe = |_: Vec<Part>| ready(Err(Failure::Lost("gone".into())));
        let outcome = find_refusals(ports(4), "no".into(), probe).await;
        assert_eq!(outcome, Err("gone".to_owned()));
    }
}
