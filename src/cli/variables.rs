//! Reads the settings in whose variables an orchestrator may leave something else.

use tracing::level_filters::LevelFilter;

pub const DEFAULT_PORT: u16 = 8080;

/// Kubernetes sets PLATOON_PORT to `tcp://…` beside a Service named platoon. That is no setting.
pub fn port(text: &str) -> Result<u16, &'static str> {
    if text.starts_with("tcp://") {
        Ok(DEFAULT_PORT)
    } else {
        text.parse().map_err(|_| "use a number from 0 to 65535")
    }
}

/// tracing itself reads an empty one as `error`.
pub fn level(text: &str) -> Result<LevelFilter, &'static str> {
    if text.is_empty() {
        Ok(LevelFilter::INFO)
    } else {
        text.parse().map_err(|_| "use off, error, warn, info or debug")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_an_orchestrator_leaves_in_a_variable_is_no_setting() {
        assert_eq!((port("tcp://platoon:80"), port("80")), (Ok(8080), Ok(80)));
        assert_eq!((level(""), level("warn")), (Ok(LevelFilter::INFO), Ok(LevelFilter::WARN)));
        assert!(port("65536").is_err() && level("loud").is_err());
    }
}
