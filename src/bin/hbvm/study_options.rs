//! The options of `hbvm study`.

use std::path::PathBuf;

use clap::Args;

use crate::arguments::LimitOptions;
use crate::problem_options::ProblemOptions;

#[derive(Args)]
pub struct Study {
    #[command(flatten)]
    pub problem: ProblemOptions,
    /// The folder for study.csv and the plots
    #[arg(long, value_name = "DIR")]
    pub out: PathBuf,
    /// Name the bits, and the quickest setting, that keep the error at the end time below this
    #[arg(long, value_name = "ERROR", allow_hyphen_values = true)]
    pub target: Option<String>,
    /// The precisions: f32, f64, dd, or numbers of bits from 16 to 1024
    #[arg(long, value_name = "P,...", value_delimiter = ',', default_value = "f32,f64,dd")]
    pub precisions: Vec<String>,
    /// The methods [default: 4:2,8:4,16:8,32:16, and more k for s = 2]
    #[arg(long, value_name = "K:S,...", value_delimiter = ',')]
    pub methods: Vec<String>,
    /// The numbers of steps [default: doubling until round-off]
    #[arg(long, value_name = "N,...", value_delimiter = ',')]
    pub steps: Vec<String>,
    #[command(flatten)]
    pub limits: LimitOptions,
}
