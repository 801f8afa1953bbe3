//! The field numbers of `proto/gnmi.proto`, for the code that reads and writes the wire itself.

/// `GetResponse.notification` and `SubscribeResponse.update`.
pub const NOTIFICATION: u32 = 1;

/// Of `GetRequest`, `SetRequest` and `SubscriptionList`.
pub const PREFIX: u32 = 1;

pub mod get_request {
    pub const PATH: u32 = 2;
}

pub mod set_request {
    pub const DELETE: u32 = 2;
    pub const REPLACE: u32 = 3;
    pub const UPDATE: u32 = 4;
    pub const UNION_REPLACE: u32 = 6;
}

pub mod subscribe_request {
    pub const SUBSCRIBE: u32 = 1;
}

pub mod subscription_list {
    pub const SUBSCRIPTION: u32 = 2;
}

pub mod subscription {
    pub const PATH: u32 = 1;
}

pub mod notification {
    pub const TIMESTAMP: u32 = 1;
    pub const PREFIX: u32 = 2;
    pub const UPDATE: u32 = 4;
    pub const DELETE: u32 = 5;
}

pub mod update {
    pub const PATH: u32 = 1;
    pub const VAL: u32 = 3;
    pub const DUPLICATES: u32 = 4;
}

pub mod path {
    pub const ELEMENT: u32 = 1;
    pub const ELEM: u32 = 3;
}

pub mod path_elem {
    pub const NAME: u32 = 1;
    pub const KEY: u32 = 2;
}

pub mod map_entry {
    pub const KEY: u32 = 1;
    pub const VALUE: u32 = 2;
}

pub mod typed_value {
    pub const STRING: u32 = 1;
    pub const INT: u32 = 2;
    pub const UINT: u32 = 3;
    pub const BOOL: u32 = 4;
    pub const BYTES: u32 = 5;
    pub const LEAFLIST: u32 = 8;
    pub const JSON: u32 = 10;
    pub const JSON_IETF: u32 = 11;
    pub const ASCII: u32 = 12;
    pub const DOUBLE: u32 = 14;
}

pub mod scalar_array {
    pub const ELEMENT: u32 = 1;
}
