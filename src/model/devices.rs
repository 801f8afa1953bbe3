//! `lightpath-optical`: the devices that are listened to, and what their parts stand for.

use std::fmt;
use std::net::{IpAddr, SocketAddr};
use std::time::Duration;

use crate::control::{State, Subject};
use crate::hints::excerpt;
use crate::network::{Direction, Name};
use crate::physics::{Element, Part};
use crate::tree::{Container, Error, View, yang};

/// IANA's, for gNMI.
const DEFAULT_PORT: u16 = 9339;
const MAX_HOST_BYTES: usize = 253;
const MAX_MISSED_SAMPLES: u32 = 3;
/// Below this, a pause of the device or of the server would pass for silence.
const MIN_SAMPLE_TIMEOUT: Duration = Duration::from_secs(3);

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Host {
    Ip(IpAddr),
    /// In lower case.
    Name(String),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Address {
    pub host: Host,
    pub port: u16,
}

impl Address {
    /// `HOST` or `HOST:PORT`, where an IPv6 address with a port stands in brackets.
    pub fn parse(text: &str) -> Option<Self> {
        let of_ip = |ip: IpAddr, port| Self {
            host: Host::Ip(ip.to_canonical()),
            port,
        };
        if let Ok(socket) = text.parse::<SocketAddr>() {
            return Some(of_ip(socket.ip(), socket.port()));
        }
        if let Ok(ip) = text.parse() {
            return Some(of_ip(ip, DEFAULT_PORT));
        }

        let (name, port) = match text.split_once(':') {
            Some((name, port)) => (name, port.parse().ok()?),
            None => (text, DEFAULT_PORT),
        };
        let is_allowed = |own: char| own.is_ascii_alphanumeric() || "-_".contains(own);
        let is_label = |label: &str| !label.is_empty() && label.chars().all(is_allowed);
        (name.len() <= MAX_HOST_BYTES && name.split('.').all(is_label)).then(|| Self {
            host: Host::Name(name.to_ascii_lowercase()),
            port,
        })
    }
}

impl fmt::Display for Address {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.host {
            Host::Ip(ip) => SocketAddr::new(*ip, self.port).fmt(out),
            Host::Name(name) => write!(out, "{name}:{}", self.port),
        }
    }
}

/// The port at which a link's light arrives.
#[derive(Clone, Debug, PartialEq)]
pub struct InputPort {
    pub name: Name,
    pub link: Name,
}

#[derive(Clone, Debug, PartialEq)]
pub struct LineAmplifier {
    pub name: Name,
    pub link: Name,
    pub element: Name,
}

/// A logical channel that has the BER in place of its optical channel.
#[derive(Clone, Debug, PartialEq)]
pub struct LogicalChannel {
    pub index: u32,
    /// `otn` or `ethernet`.
    pub layer: Name,
}

#[derive(Clone, Debug, PartialEq)]
pub struct OpticalChannel {
    pub name: Name,
    pub subject: Subject,
    pub logical: Option<LogicalChannel>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Device {
    pub address: Address,
    pub credentials: Name,
    pub target: Option<Name>,
    pub interval: Duration,
    /// What one of its units of power is.
    pub db_per_unit: f64,
    /// At or below this, there is no light.
    pub dark_dbm: f64,
    pub ports: Vec<InputPort>,
    pub amplifiers: Vec<LineAmplifier>,
    pub channels: Vec<OpticalChannel>,
}

impl Device {
    /// How long a leaf may go without a sample. A target must send each leaf once in every
    /// interval (gNMI specification, 3.5.1.5.2), so a longer silence is a fault.
    pub fn sample_timeout(&self) -> Duration {
        (self.interval * MAX_MISSED_SAMPLES).max(MIN_SAMPLE_TIMEOUT)
    }
}

/// `None` if there is no such device.
pub fn read_device(
    config: &Container,
    network: &Name,
    name: &Name,
) -> Result<Option<Device>, Error> {
    let Some(view) = View::root(config).networks().network().entry(network) else {
        return Ok(None);
    };
    view.within(|view| {
        let entry = view.device().entry(name);
        let read = |entry: View<'_, yang::Device>| entry.within(|entry| device(entry, network));
        entry.map(read).transpose()
    })
}

/// Of one network.
pub fn device_names(config: &Container, network: &Name) -> Vec<Name> {
    let view = View::root(config).networks().network().entry(network);
    let devices = view.into_iter().flat_map(|view| view.device().entries());
    devices.filter_map(|device| device.name().text()).collect()
}

fn device(view: View<'_, yang::Device>, network: &Name) -> Result<Device, Error> {
    let text = view.address().text().unwrap_or_default();
    let Some(address) = Address::parse(&text) else {
        let why = format!("{:?} is not HOST or HOST:PORT", excerpt(&text));
        return view.address().refuse(why);
    };
    let port = |entry: View<'_, yang::InputPort>| InputPort {
        name: entry.name().text().unwrap_or_default(),
        link: entry.link_ref().text().unwrap_or_default(),
    };
    let amplifier = |entry: View<'_, yang::LineAmplifier>| LineAmplifier {
        name: entry.name().text().unwrap_or_default(),
        link: entry.link_ref().text().unwrap_or_default(),
        element: entry.element_name().text().unwrap_or_default(),
    };
    let channels = view.optical_channel();
    Ok(Device {
        address,
        credentials: view.credentials().text().unwrap_or_default(),
        target: view.target().text(),
        interval: Duration::from_secs_f64(view.sample_interval().number_or_default()),
        db_per_unit: match view.power_unit().word() {
            Some("hundredths-of-dbm") => 0.01,
            _ => 1.0,
        },
        dark_dbm: view.loss_of_light_threshold().number_or_default(),
        ports: view.input_port().entries().map(port).collect(),
        amplifiers: view.line_amplifier().entries().map(amplifier).collect(),
        channels: channels.each(|entry| optical_channel(entry, network))?,
    })
}

fn optical_channel(
    view: View<'_, yang::OpticalChannel>,
    network: &Name,
) -> Result<OpticalChannel, Error> {
    let subject = match view.tunnel_name().text() {
        Some(name) => Subject::Tunnel {
            path: None,
            name,
            direction: match view.direction().word() {
                Some("reverse") => Direction::Reverse,
                _ => Direction::Forward,
            },
        },
        None => Subject::Transponder {
            network: network.clone(),
            node: view.node_ref().text().unwrap_or_default(),
            id: view.tunnel_tp_id().bytes().unwrap_or_default(),
        },
    };
    let layer = view.logical_channel_layer().word().unwrap_or("otn");
    let logical = |index| LogicalChannel {
        index,
        layer: layer.into(),
    };
    Ok(OpticalChannel {
        name: view.name().text().unwrap_or_default(),
        subject,
        logical: view.logical_channel().integer().map(logical),
    })
}

/// What lies between an amplifier and the one before it.
#[derive(Clone, Debug, PartialEq)]
pub struct Section {
    /// The position of the amplifier before it.
    pub start: usize,
    /// Its longest fibre, to which any difference is put down.
    pub span: Name,
    /// The loss that this has now, measured or else configured.
    pub span_db: f64,
    /// That of all else in it.
    pub others_db: f64,
}

/// Where in its line an amplifier stands.
#[derive(Clone, Debug, PartialEq)]
pub struct Site {
    pub position: usize,
    /// The input of a booster is dark whenever no channel is lit, so it tells of no cut.
    pub follows_fiber: bool,
    /// `None` also where Raman gain hides the loss.
    pub section: Option<Section>,
}

fn is_amplifier(element: &Element) -> bool {
    matches!(element.part, Part::Amplifiers(_))
}

fn section_before(elements: &[Element]) -> Option<Section> {
    let start = elements.iter().rposition(is_amplifier)?;
    let mut total_db = 0.0;
    let mut fibers = Vec::new();
    for element in &elements[start + 1..] {
        match &element.part {
            Part::Fiber(fiber) if !fiber.pumps.is_empty() => return None,
            Part::Fiber(fiber) => {
                total_db += fiber.loss().0;
                fibers.push((element, fiber));
            }
            Part::Loss(loss) => total_db += loss.0,
            Part::Amplifiers(_) => {}
        }
    }
    let by_length = fibers.into_iter();
    let (element, longest) = by_length.max_by(|a, b| a.1.length.0.total_cmp(&b.1.length.0))?;
    Some(Section {
        start,
        span: element.name(),
        span_db: longest.loss().0,
        others_db: total_db - longest.loss().0,
    })
}

impl LineAmplifier {
    /// `Err` says why it stands for nothing.
    pub fn site(&self, state: &State, network: &str) -> Result<Site, String> {
        let line = state.networks.get(network).and_then(|own| {
            let link = own.topology.link_id(&self.link)?;
            own.topology.link(link).line.as_deref()
        });
        let found = line.and_then(|line| Some((line, line.element_named(&self.element)?)));
        let problem = match found {
            Some((line, (position, element))) => match &element.part {
                Part::Amplifiers(site) if site.len() == 1 => {
                    let before = &line.elements[..position];
                    return Ok(Site {
                        position,
                        follows_fiber: before.iter().any(|own| matches!(own.part, Part::Fiber(_))),
                        section: section_before(before),
                    });
                }
                Part::Amplifiers(_) => "has several bands, and one says little of the rest",
                _ => "is no amplifier",
            },
            None => "does not exist",
        };
        Err(format!(
            "element {:?} of link {:?} {problem}",
            excerpt(&self.element),
            excerpt(&self.link)
        ))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::physics::Db;
    use crate::physics::fixtures::{amplifier, assert_near, fiber, line};

    #[test]
    fn an_address_is_a_host_and_perhaps_a_port_and_nothing_else() {
        let parsed = |text| Address::parse(text).map(|address| address.to_string());
        assert_eq!(parsed("ROADM-1.example").unwrap(), "roadm-1.example:9339");
        assert_eq!(parsed("192.0.2.1:6030").unwrap(), "192.0.2.1:6030");
        assert_eq!(parsed("2001:db8::1").unwrap(), "[2001:db8::1]:9339");
        assert_eq!(parsed("[::ffff:192.0.2.1]:1").unwrap(), "192.0.2.1:1");
        for text in [
            "",
            "https://a:1",
            "a:b",
            "a:70000",
            "a@b:1",
            "a/b",
            "a..b",
            "a:1/b",
        ] {
            assert_eq!(parsed(text), None, "{text}");
        }
    }

    #[test]
    fn a_section_of_several_parts_puts_its_loss_down_to_the_longest_fibre() {
        let line = line([
            Part::Fiber(fiber(5.0)),
            Part::Amplifiers(vec![amplifier(20.0)]),
            Part::Fiber(fiber(10.0)),
            Part::Loss(Db(1.0)),
            Part::Fiber(fiber(70.0)),
        ]);
        let section = section_before(&line.elements).unwrap();
        assert_eq!((section.start, &*section.span), (1, "5"));
        assert_near(section.span_db, 14.0, 1e-9);
        assert_near(section.others_db, 3.0, 1e-9);
        assert_eq!(section_before(&line.elements[..1]), None);
    }
}
