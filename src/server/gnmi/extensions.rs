//! The extensions that a request carries.

use tonic::Status;

use crate::server::proto::gnmi_ext::Extension;
use crate::server::proto::gnmi_ext::extension::Ext;

/// Hands each extension to `take`, which says whether it belongs in this RPC.
pub fn read_extensions(
    extensions: Vec<Extension>,
    rpc: &str,
    mut take: impl FnMut(Ext) -> Result<bool, Status>,
) -> Result<(), Status> {
    for extension in extensions.into_iter().filter_map(|extension| extension.ext) {
        let name = match &extension {
            Ext::RegisteredExt(registered) => {
                let why = format!(
                    "the registered extension {} is not supported",
                    registered.id
                );
                return Err(Status::unimplemented(why));
            }
            // Clients attach their election id to every call, and only Set is arbitrated.
            Ext::MasterArbitration(_) if rpc != "Set" => continue,
            Ext::MasterArbitration(_) => "master arbitration",
            Ext::History(_) => "history",
            Ext::Commit(_) => "commit",
            Ext::Depth(_) => "depth",
            Ext::ConfigSubscription(_) => "config subscription",
        };
        if !take(extension)? {
            let why = format!("the {name} extension cannot be used like this in {rpc}");
            return Err(Status::invalid_argument(why));
        }
    }
    Ok(())
}
