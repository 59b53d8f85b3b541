//! The options that name a problem and its span.

use clap::Args;

#[derive(Args, Default)]
pub struct ProblemOptions {
    /// A problem file, or a name from `hbvm problems`
    pub problem: String,
    /// Override a parameter or an initial value; repeatable
    #[arg(long, value_name = "NAME=VALUE")]
    pub set: Vec<String>,
    /// Start time [default: the problem's, or 0]
    #[arg(long, value_name = "T", allow_hyphen_values = true)]
    pub t_start: Option<String>,
    /// End time, which may precede the start [default: the problem's]
    #[arg(long, value_name = "T", allow_hyphen_values = true)]
    pub t_end: Option<String>,
}
