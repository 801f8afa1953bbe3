//! Compiles `proto/` with protox, so that no protoc is needed.

use std::path::Path;

use prost::Message;
use tonic_build::manual::{Builder, Method, Service};

pub fn compile(out: &Path) -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo:rerun-if-changed=proto");

    let descriptors = protox::compile(["gnmi.proto", "lightpath.proto"], ["proto"])?;
    std::fs::write(out.join("descriptors.bin"), descriptors.encode_to_vec())?;
    let mut messages = tonic_prost_build::configure();
    for choice in ["StatusReport.element", "Reading.value", "SpanLoss.value"] {
        let derive = "#[derive(serde::Serialize, serde::Deserialize)]";
        messages = messages.enum_attribute(format!(".lightpath.v1.{choice}"), derive);
    }
    messages
        .message_attribute(
            ".lightpath.v1",
            "#[derive(serde::Serialize, serde::Deserialize)] #[serde(default)]",
        )
        .compile_fds(descriptors)?;

    // The server's own services pass bytes, so that they can count a request's parts before they
    // decode them, and write notifications without building messages first.
    let method = |name: &str, route: &str| {
        let bytes = Method::builder()
            .name(name)
            .route_name(route)
            .input_type("bytes::Bytes")
            .output_type("crate::server::gnmi::Encoded");
        bytes.codec_path("crate::server::gnmi::RawCodec")
    };
    let gnmi = Service::builder()
        .package("gnmi")
        .name("gNMI")
        .method(method("capabilities", "Capabilities").build())
        .method(method("get", "Get").build())
        .method(method("set", "Set").build())
        .method(
            method("subscribe", "Subscribe")
                .client_streaming()
                .server_streaming()
                .build(),
        );
    let computation = Service::builder()
        .package("lightpath.v1")
        .name("PathComputation")
        .method(method("compute", "Compute").build())
        .method(method("trace", "Trace").build())
        .method(method("advise", "Advise").build())
        .method(method("what_if", "WhatIf").server_streaming().build())
        .method(method("defrag", "Defrag").build())
        .method(method("invoke", "Invoke").build());
    let observations = Service::builder()
        .package("lightpath.v1")
        .name("Observations")
        .method(method("report", "Report").build());
    Builder::new().build_client(false).compile(&[
        gnmi.build(),
        computation.build(),
        observations.build(),
    ]);
    Ok(())
}
