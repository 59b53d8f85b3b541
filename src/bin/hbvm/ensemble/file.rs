//! The CSV file of an ensemble, from which an interrupted one continues.

use std::fs::{File, OpenOptions};
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom, Write};
use std::ops::Range;

use hbvm::Problem;
use hbvm::ensemble::Outcome as MemberOutcome;
use hbvm::runtime::{EnergyStatistics, Number, Precision, Run};

use crate::columns::{self, invariant_columns, output_names};
use crate::files::{self, STANDARD_OUTPUT};
use crate::stop::{Outcome, Stop};
use crate::terminal::{printable, tell};

const OK: &str = "ok";
const FIRST: [&str; 4] = ["member", "settings", "status", "t"];
/// Of these, a plot keeps the end states.
const MOST_DOTS: usize = 10_000;

/// The columns of the file.
pub struct Columns {
    names: Vec<String>,
    /// The one that is written, then those of earlier releases. They left names as they were, and 0.1.0
    /// repeated one that a variable shared.
    headers: [String; 3],
    variables: usize,
    /// Their errors follow the outputs, and that of any constraints follows them.
    pub invariants: Vec<String>,
    errors: Range<usize>,
    events: Vec<String>,
    samples: usize,
}

impl Columns {
    /// `run` is any of the problem, and `times` are those of the energy's history.
    pub fn new(problem: &Problem, (run, events): (&Run, &[String]), times: &[Number]) -> Self {
        let (events, is_constrained) = (events.to_vec(), run.constraint_error().is_some());
        let times = if run.energy().is_some() { times } else { &[] };
        let mut last: Vec<_> =
            is_constrained.then(|| "constraint_error".into()).into_iter().collect();
        last.extend(["steps", "iterations"].map(String::from));
        last.extend((!events.is_empty()).then(|| "stopped_by".into()));
        last.extend(events.iter().map(|name| format!("events@{name}")));
        last.extend(times.iter().map(|time| format!("energy_change@{time}")));
        let last = || last.iter().map(String::as_str);
        let fixed: Vec<_> = FIRST.into_iter().chain(["energy_error"]).chain(last()).collect();
        let variables = || problem.variables().iter().map(String::as_str);
        let invariants = invariant_columns(problem);
        let others = output_names(problem).chain(invariants.iter().map(String::as_str));
        let mut names = columns::distinct(&fixed, variables().chain(others));
        names.insert(variables().len(), "energy_error".into());
        names.splice(..0, FIRST.map(String::from));
        let errors = names.len() - invariants.len()..names.len() + usize::from(is_constrained);
        names.extend(last().map(String::from));
        let former = FIRST.into_iter().chain(variables()).chain(["energy_error"]).chain(last());
        let plain = |names: &mut dyn Iterator<Item = &str>| {
            Vec::from_iter(names.map(|name| columns::quoted(&printable(name)))).join(",") + "\n"
        };
        let unescaped = plain(&mut names.iter().map(String::as_str));
        let headers = [columns::header(&names), unescaped, plain(&mut { former })];
        let variables = variables().len();
        let invariants = run.invariant_names().into_iter().map(String::from).collect();
        Self { names, headers, variables, invariants, errors, events, samples: times.len() }
    }

    /// Whether the file at `path` begins with these columns.
    pub fn are_those_of(&self, path: &str) -> bool {
        let begins_with = |header: &String| {
            let mut start = vec![0; header.len()];
            let read = File::open(path).and_then(|mut file| file.read_exact(&mut start));
            read.is_ok() && start == header.as_bytes()
        };
        !files::is_stream(path) && self.headers.iter().any(begins_with)
    }

    /// The column of the variable or the output at this place in the list of both.
    pub fn of_quantity(&self, place: usize) -> usize {
        FIRST.len() + place + usize::from(place >= self.variables)
    }

    pub fn of_time(&self) -> usize {
        FIRST.len() - 1
    }

    pub fn name(&self, column: usize) -> &str {
        &self.names[column]
    }

    fn of_stopper(&self) -> Option<usize> {
        let count = self.events.len();
        (count > 0).then(|| self.names.len() - self.samples - count - 1)
    }
}

/// The members so far, in the file and summed up.
pub struct EnsembleFile {
    path: String,
    writer: Box<dyn Write>,
    /// A checksum of the settings, which every row carries.
    settings: String,
    pub columns: Columns,
    pub members: usize,
    pub failures: usize,
    pub stopped: usize,
    precision: Precision,
    pub energy: EnergyStatistics,
    /// The largest of each invariant, and then of any constraints.
    pub errors: Vec<f64>,
    /// Two columns, and their values for the members that did not fail.
    pub plane: [usize; 2],
    pub dots: Vec<(f64, f64)>,
}

impl EnsembleFile {
    /// With `resume`, keeps the whole rows of a file with the same settings. Without it, a former
    /// file gets another name.
    pub fn open(
        path: &str,
        (columns, plane, precision): (Columns, [usize; 2], Precision),
        settings: String,
        resume: bool,
    ) -> Outcome<Self> {
        let mut this = Self {
            path: path.into(),
            writer: Box::new(io::stdout()),
            settings,
            errors: vec![0.0; columns.errors.len()],
            columns,
            members: 0,
            failures: 0,
            stopped: 0,
            precision,
            energy: EnergyStatistics::new(precision),
            plane,
            dots: Vec::new(),
        };
        let (refuse, mut kept) = (|error| Stop::cannot_create(path, error), 0);
        let open =
            || OpenOptions::new().read(resume).write(true).create(true).truncate(false).open(path);
        if files::is_stream(path) {
            this.writer = Box::new(OpenOptions::new().write(true).open(path).map_err(refuse)?);
        } else if path != STANDARD_OUTPUT {
            let claimed =
                || open().and_then(|file| files::claim(&file).map(|()| file)).map_err(refuse);
            let mut file = claimed()?;
            if resume {
                let refuse = |reason| Stop::refused(format!("cannot resume {path}: {reason}"));
                kept = this.read(&file).map_err(refuse)?;
            } else if let Some(former) = files::set_aside(path).map_err(refuse)? {
                tell(format!(
                    "note: the former {path} is now {}; --resume would add to it",
                    former.display()
                ));
                file = claimed()?;
            }
            file.set_len(kept).and_then(|()| file.seek(SeekFrom::End(0))).map_err(refuse)?;
            this.writer = Box::new(file);
        }
        if kept == 0 {
            this.write(&this.columns.headers[0].clone())?;
        }
        Ok(this)
    }

    /// Takes in the rows, and returns their bytes. A last line without its end was cut short.
    fn read(&mut self, file: &File) -> Result<u64, String> {
        let headers = self.columns.headers.clone();
        let (mut reader, mut line, mut length) = (BufReader::new(file), Vec::new(), 0);
        loop {
            line.clear();
            reader.read_until(b'\n', &mut line).map_err(|error| error.to_string())?;
            if length == 0 && !headers.iter().any(|header| header.as_bytes().starts_with(&line)) {
                return Err("its columns are not those of this ensemble".into());
            } else if !line.ends_with(b"\n") {
                return Ok(length);
            } else if length > 0 {
                self.read_row(&line)
                    .map_err(|reason| format!("line {} {reason}", self.members + 2))?;
            }
            length += line.len() as u64;
        }
    }

    fn read_row(&mut self, line: &[u8]) -> Result<(), &'static str> {
        const DAMAGED: &str = "is damaged";
        let record =
            csv::ReaderBuilder::new().has_headers(false).from_reader(line).records().next();
        let record = record
            .and_then(Result::ok)
            .filter(|record| record.len() == self.columns.names.len())
            .ok_or(DAMAGED)?;
        if record[1] != self.settings {
            return Err("was made with another problem, seed or method");
        } else if record[0] != self.members.to_string() {
            return Err("is not the next member");
        }
        let row: Vec<_> = record.iter().map(String::from).collect();
        let history =
            row[row.len() - self.columns.samples..].iter().filter(|field| !field.is_empty());
        let history =
            history.map(|field| self.precision.parse(field)).collect::<Result<Vec<_>, _>>();
        self.count(&row, &history.map_err(|_| DAMAGED)?);
        Ok(())
    }

    fn count(&mut self, row: &[String], history: &[Number]) {
        self.members += 1;
        self.failures += usize::from(row[2] != OK);
        self.stopped += usize::from(self.columns.of_stopper().is_some_and(|i| !row[i].is_empty()));
        self.energy.add(history);
        for (largest, field) in self.errors.iter_mut().zip(&row[self.columns.errors.clone()]) {
            *largest = largest.max(field.parse().unwrap_or(0.0));
        }
        if row[2] == OK && self.dots.len() < MOST_DOTS {
            self.dots.push(self.plane.map(|i| row[i].parse().unwrap_or(f64::NAN)).into());
        }
    }

    pub fn add(&mut self, outcome: &MemberOutcome<Number>, outputs: Vec<String>) -> Outcome {
        let Columns { names, variables, errors, events, samples, .. } = &self.columns;
        let status = outcome.failure.as_deref().map_or(OK.into(), columns::field);
        let mut row =
            vec![self.members.to_string(), self.settings.clone(), status, outcome.time.to_string()];
        row.extend(outcome.state.iter().map(Number::to_string));
        row.resize(FIRST.len() + variables, String::new());
        row.push(if *samples > 0 { outcome.energy_error.to_string() } else { String::new() });
        row.extend(outputs);
        row.extend(
            outcome.invariant_errors.iter().chain(&outcome.constraint_error).map(Number::to_string),
        );
        row.resize(errors.end, String::new());
        row.extend(
            [outcome.statistics.steps, outcome.statistics.iterations].map(|n| n.to_string()),
        );
        if !events.is_empty() {
            row.push(
                outcome.stopped_by.map(|event| columns::field(&events[event])).unwrap_or_default(),
            );
            row.extend(outcome.event_counts.iter().take(events.len()).map(u64::to_string));
        }
        row.extend(outcome.energy_history.iter().map(Number::to_string));
        row.resize(names.len(), String::new());
        self.count(&row, &outcome.energy_history);
        self.write(&(row.join(",") + "\n"))
    }

    fn write(&mut self, line: &str) -> Outcome {
        let written = self.writer.write_all(line.as_bytes()).and_then(|()| self.writer.flush());
        written.map_err(|error| Stop::cannot_write(&self.path, &error))
    }
}
