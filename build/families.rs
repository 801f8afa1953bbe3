//! Nodes of different names that one piece of code reads or writes.
//!
//! A family has the children of all its members, and `widen` turns a member into its family. A
//! member may be a family that is listed before it.

pub struct Family {
    pub name: &'static str,
    pub members: &'static [&'static str],
}

const fn family(name: &'static str, members: &'static [&'static str]) -> Family {
    Family { name, members }
}

pub const FAMILIES: &[Family] = &[
    family("AnyTunnel", &["Tunnel", "TunnelAttributes", "PathRequest"]),
    family(
        "AnyPath",
        &[
            "PrimaryPath",
            "PrimaryReversePath",
            "SecondaryPath",
            "SecondaryReversePath",
            "NamedPathConstraint",
            "PathRequest",
        ],
    ),
    family("AnyService", &["AnyTunnel", "AnyPath"]),
    family("AnyOtnService", &["AnyTunnel", "Request"]),
    family("AnyOtnPath", &["P2pPrimaryPath", "P2pSecondaryPath"]),
    family("AnyEnd", &["Source", "Destination"]),
    family(
        "AnyRouteObject",
        &[
            "RouteObjectExcludeAlways",
            "RouteObjectIncludeExclude",
            "RouteObjectExcludeObject",
            "RouteObjectIncludeObject",
            "Excludes",
            "ExplicitRouteObject",
            "PathRouteObject",
            "LspActualRouteInformation",
        ],
    ),
    family(
        "AnyHop",
        &[
            "NumberedNodeHop",
            "NumberedLinkHop",
            "UnnumberedLinkHop",
            "NumUnnumHop",
        ],
    ),
    family(
        "AnyTransceiver",
        &["PathInTransceiver", "PathOutTransceiver"],
    ),
    family(
        "AnyFrequencySlot",
        &["TeLabel", "SubcarrierFlexiN", "FrequencySlot"],
    ),
    family("AnyWdmOptions", &["WdmConstraint", "PathRequest"]),
    family(
        "AnyConnectivity",
        &["ConnectivityMatrices", "LocalLinkConnectivities"],
    ),
    family("AnyAmplifier", &["Amplifier", "BandAmplifier"]),
    family("AnyCubic", &["Polynomial", "Openroadm"]),
    family("AnyLevelled", &["Roadm", "Line"]),
    family("AnyPenalty", &["CdPenalty", "PmdPenalty", "PdlPenalty"]),
    family(
        "AnyRipple",
        &["GainRipple", "NoiseFigureRipple", "DynamicGainTilt"],
    ),
];
