//! The deadline that a caller gives in `grpc-timeout`.

use std::time::Duration;

use tokio::time::Instant;

#[derive(Clone, Copy)]
pub struct Deadline(pub Instant);

/// A number and a unit.
fn parse(text: &str) -> Option<Duration> {
    let (amount, unit) = text.split_at_checked(text.len().checked_sub(1)?)?;
    let unit = match unit {
        "H" => Duration::from_hours(1),
        "M" => Duration::from_mins(1),
        "S" => Duration::from_secs(1),
        "m" => Duration::from_millis(1),
        "u" => Duration::from_micros(1),
        "n" => Duration::from_nanos(1),
        _ => return None,
    };
    unit.checked_mul(amount.parse().ok()?)
}

impl Deadline {
    /// Adds the deadline to a request as it arrives. That is before tonic starts a timer of its
    /// own, which would answer CANCELLED.
    pub fn attach<B>(mut request: http::Request<B>) -> http::Request<B> {
        let header = request.headers().get("grpc-timeout");
        let timeout = header.and_then(|header| parse(header.to_str().ok()?));
        if let Some(at) = timeout.and_then(|timeout| Instant::now().checked_add(timeout)) {
            request.extensions_mut().insert(Self(at));
        }
        request
    }

    pub fn time_left(self) -> Duration {
        self.0.saturating_duration_since(Instant::now())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_timeout_is_a_number_and_one_letter() {
        assert_eq!(parse("2M"), Some(Duration::from_secs(120)));
        for quarter in ["250m", "250000u", "250000000n"] {
            assert_eq!(parse(quarter), Some(Duration::from_millis(250)));
        }
        assert_eq!(["", "S", "5", "5s", "-1S", "5é"].map(parse), [None; 6]);
    }
}
