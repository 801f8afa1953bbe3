//! The nodes of the schema at which the tree is cut into entries.

use std::sync::LazyLock;

use crate::tree::{SchemaId, View};

pub struct Landmarks {
    pub networks: SchemaId,
    pub network: SchemaId,
    pub node: SchemaId,
    pub link: SchemaId,
    pub device: SchemaId,
    pub spectrum: SchemaId,
    pub tributary_slots: SchemaId,
    /// Where a link's free ranges are shown.
    pub advertised: SchemaId,
    pub te: SchemaId,
    pub tunnels: SchemaId,
    pub tunnel: SchemaId,
    pub summary: SchemaId,
    pub lsps: SchemaId,
    pub lsp: SchemaId,
    /// Where an LSP's live GSNR is shown.
    pub live: SchemaId,
    pub system: SchemaId,
}

pub static AT: LazyLock<Landmarks> = LazyLock::new(|| {
    let root = View::of_schema();
    let network = root.networks().network().blank();
    let link = network.link().blank();
    let lsp = root.te().lsps().lsp().blank();
    Landmarks {
        networks: root.networks().schema(),
        network: network.schema(),
        node: network.node().schema(),
        link: link.schema(),
        device: network.device().schema(),
        spectrum: link.spectrum().schema(),
        tributary_slots: link.tributary_slots().schema(),
        advertised: link.te().information_source_entry().schema(),
        te: root.te().schema(),
        tunnels: root.te().tunnels().schema(),
        tunnel: root.te().tunnels().tunnel().schema(),
        summary: root.te().tunnels().tunnel().blank().summary().schema(),
        lsps: root.te().lsps().schema(),
        lsp: lsp.schema(),
        live: lsp.lsp_actual_route_information().wdm_path_state().schema(),
        system: root.system().schema(),
    }
});
