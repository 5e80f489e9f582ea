//! The service's settings, as flags and variables.

use std::path::PathBuf;
use std::time::Duration;

use axum::http::{HeaderValue, Uri};
use clap::builder::RangedU64ValueParser;
use tracing::level_filters::LevelFilter;

use super::Failure;
use super::variables::{DEFAULT_PORT, level, port};
use crate::http::{Settings, Token};

#[derive(clap::Args)]
pub struct Address {
    /// The address to listen on; 0.0.0.0 for every interface
    #[arg(long, env = "PLATOON_HOST", default_value = "127.0.0.1")]
    pub host: String,
    /// The port; 0 for any that is free
    #[arg(long, env = "PLATOON_PORT", value_parser = port, default_value_t = DEFAULT_PORT)]
    pub port: u16,
}

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum LogFormat {
    Text,
    Json,
}

#[derive(clap::Args)]
pub struct ServeArguments {
    #[command(flatten)]
    pub address: Address,
    /// Searches, fits, simulations and imports that run at once [default: one for each core]
    #[arg(long, env = "PLATOON_WORKERS", value_parser = count(1, 1024))]
    workers: Option<usize>,
    /// Those that may wait besides; more get 503
    #[arg(long, env = "PLATOON_QUEUE", value_parser = count(0, 100_000), default_value_t = Settings::default().queue)]
    queue: usize,
    /// Threads that all searches and fits share [default: one for each core]
    #[arg(long, env = "PLATOON_THREADS", value_parser = count(1, 1024))]
    pub threads: Option<usize>,
    /// Seconds from a request's admission until its work is stopped
    #[arg(long, env = "PLATOON_DEADLINE_S", value_parser = seconds, default_value_t = Settings::default().deadline.as_secs_f64())]
    deadline_s: f64,
    /// Seconds that a client may keep the service waiting, or a connection idle
    #[arg(long, env = "PLATOON_CLIENT_TIMEOUT_S", value_parser = seconds, default_value_t = Settings::default().client_timeout.as_secs_f64())]
    client_timeout_s: f64,
    /// Seconds that running requests get after SIGTERM
    #[arg(long, env = "PLATOON_SHUTDOWN_GRACE_S", value_parser = seconds, default_value_t = Settings::default().shutdown_grace.as_secs_f64())]
    shutdown_grace_s: f64,
    /// A bearer token that /v1 and /metrics then need. Other users can see a flag, so prefer the variable
    #[arg(
        long,
        env = "PLATOON_TOKEN",
        hide_env_values = true,
        allow_hyphen_values = true,
        conflicts_with = "token_file"
    )]
    token: Option<String>,
    /// A file that holds the token, such as a container's secret
    #[arg(long, env = "PLATOON_TOKEN_FILE")]
    token_file: Option<PathBuf>,
    /// Other sites whose pages may call the service, between commas, or * for all
    #[arg(long, env = "PLATOON_CORS_ORIGINS", value_delimiter = ',')]
    cors_origins: Vec<String>,
    /// How the log is written to standard error
    #[arg(long, env = "PLATOON_LOG_FORMAT", value_enum, default_value_t = LogFormat::Text)]
    pub log_format: LogFormat,
    /// off, error, warn, info (a line for each request) or debug [default: RUST_LOG, or info]
    #[arg(long, env = "PLATOON_LOG_LEVEL", value_parser = level)]
    pub log_level: Option<LevelFilter>,
}

fn count(least: u64, most: u64) -> RangedU64ValueParser<usize> {
    RangedU64ValueParser::new().range(least..=most)
}

fn seconds(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|seconds| (0.01..=86_400.0).contains(seconds))
        .ok_or("use a number of seconds from 0.01 to 86400")
}

/// As a browser spells it: in lower case, and with no path.
fn origin(text: &str) -> Result<HeaderValue, Failure> {
    let spelled = text.trim().trim_end_matches('/').to_ascii_lowercase();
    let is_site = |uri: Uri| {
        uri.scheme().is_some() && uri.path() == "/" && !spelled.contains(['*', '?', '#'])
    };
    HeaderValue::from_str(&spelled)
        .ok()
        .filter(|_| spelled == "*" || spelled.parse().is_ok_and(is_site))
        .ok_or_else(|| format!("{text:?} in --cors-origins is not an origin. Write it as https://example.org, or as * for all."))
}

impl ServeArguments {
    pub fn settings(&self) -> Result<Settings, Failure> {
        let origins = self.cors_origins.iter().filter(|text| !text.trim().is_empty());
        Ok(Settings {
            workers: self.workers.unwrap_or(Settings::default().workers),
            queue: self.queue,
            deadline: Duration::from_secs_f64(self.deadline_s),
            client_timeout: Duration::from_secs_f64(self.client_timeout_s),
            shutdown_grace: Duration::from_secs_f64(self.shutdown_grace_s),
            token: self.token()?,
            cors_origins: origins.map(|text| origin(text)).collect::<Result<_, _>>()?,
        })
    }

    /// It is checked here because clap would print a value that it refuses. An empty one is refused,
    /// so that a secret that failed to arrive does not leave the service open.
    fn token(&self) -> Result<Option<Token>, Failure> {
        let read = |path: &PathBuf| {
            std::fs::read_to_string(path)
                .map_err(|error| format!("cannot read the token from {}: {error}", path.display()))
        };
        let text = self.token_file.as_ref().map(read).transpose()?.or(self.token.clone());
        let unusable = "the token is empty, or holds a space or a character that is not ASCII. Choose another, or set none.";
        text.map(|text| Token::new(text.trim_start_matches('\u{feff}')).ok_or(unusable.into()))
            .transpose()
    }
}
