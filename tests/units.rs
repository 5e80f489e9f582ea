//! The unit tests. As the library's own, they would have all of it compiled a second time.
#![allow(dead_code, unused_imports, reason = "the rest of the library uses them")]

#[path = "../src/model/mod.rs"]
mod model;

#[path = "../src/api"]
mod api {
    mod cancel;
    mod problem;

    pub use cancel::Cancel;
    pub use problem::{Code, Problem};
}

#[path = "../src/http"]
mod http {
    mod lane;
}

#[path = "../src/cli"]
mod cli {
    mod runtime;
    mod variables;

    type Failure = String;
}
