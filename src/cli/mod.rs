//! The command line.

mod counts;
mod diagram;
mod files;
mod flags;
mod input;
mod logs;
mod optimize;
mod options;
mod progress;
mod report;
mod runtime;
mod serve;
mod settings;
mod street;
mod variables;

use std::io::{ErrorKind, Write};
use std::process::ExitCode;

use clap::{Parser, Subcommand};

/// A message for the user, who has to change something.
type Failure = String;

/// Retimes traffic signals. With no command, it starts the workbench and the API.
#[derive(Parser)]
#[command(name = "platoon", version, args_conflicts_with_subcommands = true)]
struct Arguments {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    serve: settings::ServeArguments,
}

#[derive(Subcommand)]
enum Command {
    /// Run the HTTP service
    Serve(Box<settings::ServeArguments>),
    /// Find a whole plan for a file: cycles, splits, lead or lag, and offsets
    Retime(Box<street::RetimeArguments>),
    /// Write a report for a client, with timing sheets: as one HTML page, or as xlsx
    Report(Box<street::ReportArguments>),
    /// Print capacity, v/c, delay, queues and level of service under a file's plan
    Evaluate(Box<street::EvaluateArguments>),
    /// Run single vehicles under a file's plan
    Simulate(Box<street::SimulateArguments>),
    /// Write a file as a street document or a SUMO scenario
    Convert(Box<street::ConvertArguments>),
    /// Read turning counts: their peak hour, where they do not balance, and a street to retime
    Counts(Box<counts::CountsArguments>),
    /// Find the best offsets for a file, and change nothing else
    Optimize(Box<flags::OptimizeArguments>),
    /// Draw a file's time-space diagram, or a link's profiles, as SVG
    Diagram(Box<flags::DiagramArguments>),
    /// Compare arrivals on green in controller logs from before and after a change
    Compare(Box<logs::CompareArguments>),
    /// Print the OpenAPI specification
    Openapi,
    /// Exit with 0 if the service at this address is up, as a container's health check
    Health(settings::Address),
}

/// Runs the command line on this process's arguments.
pub fn run() -> ExitCode {
    let Arguments { command, serve } = Arguments::parse();
    let outcome = match command.unwrap_or(Command::Serve(Box::new(serve))) {
        Command::Serve(arguments) => serve::serve(&arguments),
        Command::Retime(arguments) => street::retime(&arguments),
        Command::Report(arguments) => street::write_report(&arguments),
        Command::Evaluate(arguments) => street::evaluate(&arguments),
        Command::Simulate(arguments) => street::simulate(&arguments),
        Command::Convert(arguments) => street::convert(&arguments),
        Command::Counts(arguments) => counts::run(&arguments),
        Command::Optimize(arguments) if arguments.logs.is_used() => logs::optimize(&arguments),
        Command::Diagram(arguments) if arguments.logs.is_used() => diagram::of_logs(&arguments),
        Command::Compare(arguments) => logs::compare(&arguments),
        Command::Optimize(arguments) => optimize::run(&arguments),
        Command::Diagram(arguments) => diagram::run(&arguments),
        Command::Openapi => print(crate::http::specification()),
        Command::Health(address) => serve::check_health(&address),
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => {
            eprintln!("error: {failure}");
            ExitCode::FAILURE
        }
    }
}

/// Unlike `print!`, it does not panic when the reader, such as `head`, has had enough.
fn print(text: &str) -> Result<(), Failure> {
    match std::io::stdout().write_all(text.as_bytes()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(format!("cannot write the output: {error}"))
        }
        _ => Ok(()),
    }
}
