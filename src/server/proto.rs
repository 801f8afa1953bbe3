//! The code that is generated from `proto/`.

#![allow(clippy::all, dead_code, deprecated, non_camel_case_types)]

pub mod gnmi {
    tonic::include_proto!("gnmi");
}

pub mod gnmi_ext {
    tonic::include_proto!("gnmi_ext");
}

pub mod v1 {
    tonic::include_proto!("lightpath.v1");
}

/// The services that pass bytes. See `build/protobuf.rs`.
pub mod raw {
    tonic::include_proto!("gnmi.gNMI");
    tonic::include_proto!("lightpath.v1.PathComputation");
    tonic::include_proto!("lightpath.v1.Observations");
}

pub const DESCRIPTORS: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/descriptors.bin"));
