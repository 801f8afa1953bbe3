//! What `compute` and `tunnel add` may ask of a path.

use clap::Args;

use super::direction::DirectionFlags;
use super::policy::Policy;
use super::rate::gbps;
use crate::server::proto::v1::ComputeRequest;

#[derive(Args)]
pub struct PathFlags {
    /// A node's id, TE id or alias
    source: String,
    /// The same for the other end
    destination: String,
    /// Such as 400G or 1.2T [default: the fastest feasible mode]
    #[arg(long, value_parser = gbps)]
    rate: Option<f64>,
    /// Allow only these modes
    #[arg(long, value_name = "NAME")]
    mode: Vec<String>,
    #[command(flatten)]
    direction: DirectionFlags,
    /// Margin on top of the system's
    #[arg(long, value_name = "DB", default_value_t = 0.0)]
    margin: f64,
    /// Pass these nodes, in order
    #[arg(long, value_name = "NODE")]
    via: Vec<String>,
    /// Keep clear of these nodes
    #[arg(long, value_name = "NODE")]
    exclude_node: Vec<String>,
    /// Keep clear of these links
    #[arg(long, value_name = "LINK")]
    exclude_link: Vec<String>,
    /// Keep clear of these risk groups
    #[arg(long, value_name = "SRLG")]
    exclude_srlg: Vec<u32>,
    /// How the route and the slot are chosen
    #[arg(long, default_value = "shortest")]
    policy: Policy,
    /// Allow regenerators
    #[arg(long)]
    regenerate: bool,
    /// Allow regenerators, and let them change the frequency
    #[arg(long)]
    convert: bool,
    /// An OTN path of this type, such as ODU2e
    #[arg(long, value_name = "TYPE")]
    odu: Option<String>,
    /// An OTN path for this client signal, such as 10GbE-LAN
    #[arg(long, value_name = "SIGNAL")]
    client_signal: Option<String>,
}

impl PathFlags {
    pub fn request(&self, network: Option<String>) -> ComputeRequest {
        ComputeRequest {
            source: self.source.clone(),
            destination: self.destination.clone(),
            network_id: network.unwrap_or_default(),
            rate_gbps: self.rate.unwrap_or(0.0),
            modes: self.mode.clone(),
            bidirectional: !self.direction.is_one_way(),
            gsnr_margin_db: self.margin,
            include_nodes: self.via.clone(),
            exclude_nodes: self.exclude_node.clone(),
            exclude_links: self.exclude_link.clone(),
            exclude_srlgs: self.exclude_srlg.clone(),
            objective: self.policy.objective().into(),
            use_regenerators: self.regenerate,
            wavelength_conversion: self.convert,
            odu_type: self.odu.clone().unwrap_or_default(),
            client_signal: self.client_signal.clone().unwrap_or_default(),
            ..ComputeRequest::default()
        }
    }
}
