//! Reporting readings, and what a server makes of them.

use super::*;

pub fn gsnr(tunnel: &str, db: f64) -> v1::Reading {
    v1::Reading {
        tunnel: tunnel.into(),
        value: Some(v1::reading::Value::GsnrDb(db)),
        ..Default::default()
    }
}

pub fn ber(tunnel: &str, ber: f64) -> v1::Reading {
    v1::Reading {
        value: Some(v1::reading::Value::PreFecBer(ber)),
        ..gsnr(tunnel, 0.0)
    }
}

pub fn backward(reading: v1::Reading) -> v1::Reading {
    v1::Reading {
        direction: v1::Direction::Reverse.into(),
        ..reading
    }
}

/// The causes for which some were left out, each with its count.
pub fn causes(tally: &v1::Tally) -> Vec<(&str, u32)> {
    let left_out = tally.left_out.iter();
    left_out
        .map(|own| (own.cause.as_str(), own.count))
        .collect()
}

/// On `fibered`, with one-way tunnels of the mode `slow`. A name starts with the two ends, as
/// `A-B` and `A-B-2` do.
pub fn lit(cables: &str, tunnels: &[&str]) -> Server {
    let server = serving(fibered(cables));
    for name in tunnels {
        server.add(name, &name[..3], [mode("slow")]);
    }
    server
}

impl Client {
    #[track_caller]
    pub fn tell(&self, readings: impl IntoIterator<Item = v1::Reading>) -> v1::Tally {
        let request = self.request(v1::ReportRequest {
            readings: readings.into_iter().collect(),
            ..Default::default()
        });
        let mut client = v1::observations_client::ObservationsClient::new(self.channel.clone());
        let response = wait(client.report(request)).unwrap();
        response.into_inner().readings.unwrap()
    }

    /// Each tunnel reads so much above its live estimate.
    #[track_caller]
    pub fn tell_deviations(&self, deviations: &[(&str, f64)]) {
        let reading = |(name, db): &(&str, f64)| gsnr(name, self.live_gsnr(name) + db);
        assert_eq!(causes(&self.tell(deviations.iter().map(reading))), []);
    }

    pub fn measured(&self, name: &str) -> Option<f64> {
        self.summary(name).get("measured-gsnr-db").map(number)
    }

    pub fn measurements(&self, name: &str) -> Value {
        self.read(&format!("{}/measurements", link(name)))
    }

    /// Waits for the fit to give the link a correction that `holds`.
    pub fn until_correction(&self, name: &str, holds: impl Fn(Option<f64>) -> bool) {
        let mut subscriber =
            self.watch(&[&format!("{}/measurements/ase-correction-db", link(name))]);
        subscriber.until(|leaves| holds(leaves.values().next().map(number)));
    }

    /// Of the mode `slow`.
    #[track_caller]
    pub fn path_between(&self, ends: &str) -> v1::Path {
        let (source, destination) = ends.split_once('-').unwrap();
        let request = v1::ComputeRequest {
            source: source.into(),
            destination: destination.into(),
            modes: vec!["slow".into()],
            ..Default::default()
        };
        self.compute(request).unwrap().paths.remove(0)
    }
}

#[track_caller]
pub fn assert_about(actual: f64, expected: f64, tolerance: f64) {
    let is_near = (actual - expected).abs() <= tolerance;
    assert!(is_near, "{actual} is not within {tolerance} of {expected}");
}
