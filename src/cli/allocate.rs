//! `ealp allocate`: the worker's job, on files.

use std::io::{self, Write};
use std::sync::Once;

use clap::builder::{PossibleValuesParser, TypedValueParser};

use super::files::FileArguments;
use super::format::FormatFlag;
use super::{Outcome, Settings};
use crate::book::Book;
use crate::model::{Method, Output, Reason};
use crate::output::{self, Occasion, Printer};

#[derive(clap::Args)]
pub struct Arguments {
    /// How to print the results
    #[arg(long, value_enum, default_value_t, value_name = "FORMAT")]
    output: FormatFlag,

    /// How to share prices, where an instruction does not say [default: allocation.method]
    #[arg(long, value_parser = methods())]
    method: Option<Method>,

    #[command(flatten)]
    files: FileArguments,
}

fn methods() -> impl TypedValueParser<Value = Method> {
    PossibleValuesParser::new(Method::ALL.map(Method::name)).map(|name| {
        let named = Method::ALL.into_iter().find(|it| it.name() == name);
        named.expect("clap has checked the name")
    })
}

pub fn execute(arguments: &Arguments, mut settings: Settings) -> anyhow::Result<Outcome> {
    settings.allocation.method = arguments.method.unwrap_or(settings.allocation.method);
    let inputs = arguments.files.open(&settings)?;
    let mut book = Book::new(settings.rules());
    let mut printer =
        Printer::new(arguments.output.into(), io::stdout().lock()).with_settings(&settings.output);
    let mut faults = 0;
    inputs.read(|event, origin| {
        // A file has no record times, so nothing in it expires.
        if let Err(rejection) = event.and_then(|event| book.apply(&event, 0)) {
            faults += 1;
            printer.dead_letter(&rejection, origin)?;
        }
        faults += print_outputs(&mut book, &mut printer)?;
        Ok(())
    })?;
    book.close();
    faults += print_outputs(&mut book, &mut printer)?;
    printer.flush()?;
    Ok(Outcome::of(faults))
}

/// Returns how many of them are exceptions.
fn print_outputs(book: &mut Book, printer: &mut Printer<impl Write>) -> io::Result<u64> {
    static ADVICE: Once = Once::new();
    let mut exceptions = 0;
    for output in book.take_outputs() {
        match output {
            Output::Allocation(it) => {
                let occasion = Occasion {
                    follows_cancel: it.block.follows_cancel,
                    time: jiff::Timestamp::now().as_millisecond(),
                };
                printer.allocation(&output::allocation_message(&it), occasion)?;
            }
            Output::Exception(it) => {
                exceptions += 1;
                if it.reason == Reason::OddLot {
                    ADVICE.call_once(|| tracing::info!("--trade-unit, as in --trade-unit 0.0001, gives a unit to the instructions that have none"));
                }
                let events = it.events.iter().map(|it| output::event_message(&it));
                printer.exception_with(&output::exception_message(&it), events)?;
            }
        }
    }
    Ok(exceptions)
}
