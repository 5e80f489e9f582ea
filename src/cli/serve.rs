//! `platoon serve` and `platoon health`.

use std::io::{IsTerminal, Read, Write};
use std::net::TcpStream;
use std::time::Duration;

use tracing_subscriber::EnvFilter;

use super::Failure;
use super::runtime::run_and_leave;
use super::settings::{Address, LogFormat, ServeArguments};

pub fn serve(arguments: &ServeArguments) -> Result<(), Failure> {
    let (Address { host, port }, settings) = (&arguments.address, arguments.settings()?);
    start_log(arguments);
    if let Some(threads) = arguments.threads {
        rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build_global()
            .map_err(|error| format!("cannot start {threads} threads: {error}"))?;
    }
    run_and_leave(async {
        let stop = stop_signal().map_err(|error| format!("cannot listen for signals: {error}"))?;
        let bound = tokio::net::TcpListener::bind((host.as_str(), *port)).await;
        let (address, listener) =
            bound.and_then(|listener| Ok((listener.local_addr()?, listener))).map_err(|error| {
                format!("cannot listen on {host}:{port}: {error}. Choose another --host or --port.")
            })?;
        super::print(&format!("Platoon is listening on http://{address}\n"))?;
        crate::http::serve(listener, settings, stop).await;
        Ok(())
    })
}

fn start_log(arguments: &ServeArguments) {
    let filter = match arguments.log_level {
        Some(level) => EnvFilter::default().add_directive(level.into()),
        None => EnvFilter::try_from_default_env().unwrap_or_else(|_| "info".into()),
    };
    let log = tracing_subscriber::fmt()
        .with_env_filter(filter)
        .with_writer(std::io::stderr)
        .with_target(false);
    match arguments.log_format {
        LogFormat::Text => log.with_ansi(std::io::stderr().is_terminal()).init(),
        LogFormat::Json => log.json().flatten_event(true).with_span_list(false).init(),
    }
    // So that a defect is logged in the same form, with its request's id.
    std::panic::set_hook(Box::new(|panic| tracing::error!(%panic, "a request failed")));
}

/// Registers at once, so that a signal sent just after the address is printed is not missed.
#[cfg(unix)]
fn stop_signal() -> std::io::Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};
    let (mut interrupt, mut terminate) =
        (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?);
    Ok(async move {
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
        }
        // A further Ctrl-C does not wait for running requests.
        tokio::spawn(async move {
            interrupt.recv().await;
            std::process::exit(130)
        });
    })
}

#[cfg(not(unix))]
fn stop_signal() -> std::io::Result<impl Future<Output = ()>> {
    Ok(async { drop(tokio::signal::ctrl_c().await) })
}

pub fn check_health(Address { host, port }: &Address) -> Result<(), Failure> {
    let host = match host.as_str() {
        "0.0.0.0" => "127.0.0.1",
        "::" => "::1",
        host => host,
    };
    let ask = || -> std::io::Result<[u8; 12]> {
        let mut stream = TcpStream::connect((host, *port))?;
        stream.set_read_timeout(Some(Duration::from_secs(3)))?;
        stream
            .write_all(b"GET /healthz HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\r\n")?;
        let mut status_line = [0; 12];
        stream.read_exact(&mut status_line)?;
        Ok(status_line)
    };
    match ask() {
        Ok(status_line) if status_line.ends_with(b" 200") => Ok(()),
        Ok(status_line) => {
            Err(format!("{host}:{port} answered {}", String::from_utf8_lossy(&status_line)))
        }
        Err(error) => Err(format!("{host}:{port} does not answer: {error}")),
    }
}
