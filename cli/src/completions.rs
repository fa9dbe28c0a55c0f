//! `fmu-qss completions`.

use clap::CommandFactory;
use clap::builder::PossibleValuesParser;
use clap_complete::Shell;

use crate::args::Arguments;
use crate::example;
use crate::failure::{Result, print};

pub(crate) fn completions(shell: Shell) -> Result {
    let mut command = Arguments::command().mut_subcommand("example", |command| {
        command
            .mut_arg("name", |name| name.value_parser(PossibleValuesParser::new(example::names())))
    });
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut command, "fmu-qss", &mut script);
    // For bash, clap_complete spells the hyphen in two ways, and so would match no subcommand.
    print(&String::from_utf8_lossy(&script).replace("fmu__subcmd__qss", "fmu__qss"))
}
