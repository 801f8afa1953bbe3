//! Latitudes and longitudes as people write them, and the distance between two places.

use crate::hints::excerpt;
use crate::network::Location;
use crate::physics::Km;

/// The mean radius, by the International Union of Geodesy and Geophysics.
const EARTH_RADIUS_KM: f64 = 6371.0088;
/// What stands between degrees, minutes and seconds.
const MARKS: &str = "°º˚'′’´\"″”: \u{a0}dms";

#[derive(Clone, Copy)]
pub enum Axis {
    Latitude,
    Longitude,
}

impl Axis {
    /// The letters of its positive half and of its negative half.
    fn halves(self) -> (char, char) {
        match self {
            Self::Latitude => ('n', 's'),
            Self::Longitude => ('e', 'w'),
        }
    }

    pub fn holds(self, degrees: f64) -> bool {
        match self {
            Self::Latitude => degrees.abs() <= 90.0,
            Self::Longitude => degrees.abs() <= 180.0,
        }
    }

    /// Such as `-8.61`, `8,61 W`, `W 8° 36.6'`, `8°36'36"W` or `-8:36:36`, in any range.
    pub fn parse(self, text: &str) -> Option<f64> {
        let text = text.trim().to_lowercase();
        let text = text.replace('\u{2212}', "-").replace(',', ".");
        if let Ok(degrees) = text.parse::<f64>() {
            return degrees.is_finite().then_some(degrees);
        }
        let (positive, negative) = self.halves();
        // In `8d36m36s` the last letter is the seconds'.
        let ends_in_seconds = text.contains('m') && text.matches('s').count() == 1;
        let without = |letter: char| {
            let suffix = text.strip_suffix(letter);
            let suffix = suffix.filter(|_| letter != 's' || !ends_in_seconds);
            text.strip_prefix(letter).or(suffix)
        };
        match without(negative).or(text.strip_prefix('-')) {
            Some(rest) => sexagesimal(rest).map(|degrees| -degrees),
            None => sexagesimal(without(positive).unwrap_or(&text).trim_start_matches('+')),
        }
    }

    /// The error says why it is no place on the earth.
    pub fn read(self, text: &str) -> Result<f64, String> {
        let name = match self {
            Self::Latitude => "latitude",
            Self::Longitude => "longitude",
        };
        match self.parse(text) {
            Some(degrees) if self.holds(degrees) => Ok(degrees),
            Some(_) => Err(format!("the {name} is out of range")),
            None => Err(format!("{:?} is not a {name}", excerpt(text))),
        }
    }
}

/// Degrees, and perhaps minutes and seconds, without a sign.
fn sexagesimal(text: &str) -> Option<f64> {
    let mut parts: Vec<f64> = Vec::new();
    for part in text.split(|c| MARKS.contains(c)) {
        if !part
            .bytes()
            .all(|byte| byte.is_ascii_digit() || byte == b'.')
        {
            return None;
        }
        if !part.is_empty() {
            parts.push(part.parse().ok()?);
        }
    }
    let (_, leading) = parts.split_last()?;
    let is_sound = parts.len() <= 3
        && leading.iter().all(|part| part.fract() == 0.0)
        && parts[1..].iter().all(|part| *part < 60.0);
    let degrees = parts.iter().rfold(0.0, |finer, part| part + finer / 60.0);
    (is_sound && degrees.is_finite()).then_some(degrees)
}

/// The place of a site. The error is the cause of a warning.
pub fn location(
    latitude: Option<&str>,
    longitude: Option<&str>,
) -> Result<Option<Location>, String> {
    let read = || match (latitude, longitude) {
        (None, None) => Ok(None),
        (Some(latitude), Some(longitude)) => Ok(Some(Location {
            latitude: Axis::Latitude.read(latitude)?,
            longitude: Axis::Longitude.read(longitude)?,
        })),
        _ => Err("only one coordinate is given".to_owned()),
    };
    read().map_err(|cause| format!("{cause}, so the site is left off the map"))
}

/// `None` if either is at zero latitude and longitude, which GNPy and many an export write for a
/// place that is not known.
pub fn distance_if_known(from: Location, to: Location) -> Option<Km> {
    (![from, to].contains(&Location::default())).then(|| distance(from, to))
}

/// Along the great circle, by the haversine formula.
pub fn distance(from: Location, to: Location) -> Km {
    let haversine = |degrees: f64| (degrees.to_radians() / 2.0).sin().powi(2);
    let narrowing = from.latitude.to_radians().cos() * to.latitude.to_radians().cos();
    let of_arc = haversine(to.latitude - from.latitude)
        + narrowing * haversine(to.longitude - from.longitude);
    Km(2.0 * EARTH_RADIUS_KM * of_arc.sqrt().min(1.0).asin())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// 36 minutes and 36 seconds are 0.61 degrees.
    #[test]
    fn degrees_minutes_and_seconds_are_read_with_a_sign_or_a_letter() {
        let western = [
            "-8.61",
            "8,61 W",
            "8.61°w",
            "W 8° 36.6'",
            "8°36'36\"W",
            "8º 36′ 36″ W",
            "\u{2212}8:36:36",
            "-8d36m36s",
            "8 36 36 W",
        ];
        for text in western {
            let degrees = Axis::Longitude.read(text).unwrap();
            assert!((degrees + 8.61).abs() < 1e-9, "{text}");
        }
        assert_eq!(Axis::Latitude.read("-0°30'"), Ok(-0.5));
        assert_eq!(Axis::Latitude.read("33°30'S"), Ok(-33.5));
        assert_eq!(Axis::Latitude.read("33d30m0s"), Ok(33.5));
        assert_eq!(Axis::Latitude.read("33d30m0s S"), Ok(-33.5));
    }

    #[test]
    fn what_is_no_coordinate_is_not_guessed_at() {
        for text in ["tbd", "", "91", "8°61'", "8.5°30'", "8 W", "-8 S", "nan"] {
            assert!(Axis::Latitude.read(text).is_err(), "{text}");
        }
    }

    #[test]
    fn a_quarter_of_a_great_circle_is_10008_km() {
        let at = |latitude, longitude| Location {
            latitude,
            longitude,
        };
        for far in [at(90.0, 0.0), at(0.0, 90.0), at(45.0, -90.0)] {
            assert_eq!(distance(at(0.0, 0.0), far).0.round(), 10_008.0);
        }
    }
}
