//! Lets a long computation learn that its answer is no longer wanted.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::{Code, Problem};

/// Its clones share one flag.
#[derive(Debug, Clone, Default)]
pub struct Cancel(Arc<AtomicBool>);

impl Cancel {
    pub fn request(&self) {
        self.0.store(true, Relaxed);
    }

    pub fn is_requested(&self) -> bool {
        self.0.load(Relaxed)
    }

    pub fn check(&self) -> Result<(), Problem> {
        if self.is_requested() { Err(Self::problem()) } else { Ok(()) }
    }

    pub fn problem() -> Problem {
        Problem::new(
            Code::DeadlineExceeded,
            "The work was stopped at the service's deadline. Ask for less, or try again when the service is less busy.",
        )
    }
}
