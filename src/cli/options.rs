//! A route's options as flags, so that their names, bounds and help are written once.

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::error::ErrorKind;
use clap::{Arg, ArgAction, ArgMatches, Command};

use crate::api::{self, Field, Request, Shape};

/// The option `min_cycle_s` is the flag `--min-cycle-s`.
pub struct Flags<T>(pub T);

impl<T: Request> clap::Args for Flags<T> {
    fn augment_args(command: Command) -> Command {
        command.args(T::shape().fields().iter().map(flag))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl<T: Request> clap::FromArgMatches for Flags<T> {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        api::read_options(given(T::shape(), matches)).map(Self).map_err(|problem| {
            clap::Error::raw(
                ErrorKind::ValueValidation,
                with_flags(problem.to_string(), T::shape()),
            )
        })
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|flags| *self = flags)
    }
}

fn flag(Field { name, description, default, shape, .. }: &Field) -> Arg {
    let help = description.replace('\n', " ").replace('`', "");
    let flag = Arg::new(name).long(name.replace('_', "-")).help(match default.is_number() {
        true => format!("{help} [default: {default}]"),
        false => help,
    });
    let flag =
        flag.value_name(if name.ends_with("_s") { "SECONDS".into() } else { name.to_uppercase() });
    match *shape {
        Shape::Boolean => flag
            .action(ArgAction::SetTrue)
            .value_parser(clap::value_parser!(String))
            .value_name(None),
        // A seed has more digits than a float holds.
        Shape::Number { whole: true, least, most } => {
            let whole = clap::value_parser!(u64).range(least as u64..=most as u64);
            flag.value_parser(whole.map(|number| number.to_string()))
        }
        Shape::Number { least, most, .. } => {
            flag.value_parser(number_within(least, most).map(|number: f64| number.to_string()))
        }
        Shape::Choice(ref words) => flag.value_parser(PossibleValuesParser::new(words)),
        _ => flag.action(ArgAction::Append),
    }
}

/// A list's flag may be repeated.
fn given(shape: &Shape, matches: &ArgMatches) -> Vec<(String, String)> {
    let pair = |Field { name, .. }: &Field| {
        let values: Vec<&str> = matches.get_many::<String>(name)?.map(String::as_str).collect();
        Some((name.clone(), values.join(","))).filter(|(_, value)| !value.is_empty())
    };
    shape.fields().iter().filter_map(pair).collect()
}

/// A refusal names a route's options, which here are flags.
pub fn with_flags(mut text: String, options: &Shape) -> String {
    for Field { name, .. } in options.fields() {
        let flag = format!("--{}", name.replace('_', "-"));
        text = text.replace(&format!("/{name}:"), &format!("{flag}:"));
        if name.ends_with("_s") {
            text = text.replace(name, &flag);
        }
    }
    text
}

pub fn number_within(least: f64, most: f64) -> impl Fn(&str) -> Result<f64, String> + Clone {
    move |text| {
        text.parse()
            .ok()
            .filter(|number| (least..=most).contains(number))
            .ok_or(format!("use a number from {least} to {most}"))
    }
}
