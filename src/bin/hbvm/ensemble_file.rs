//! The CSV file of an ensemble, from which an interrupted one continues.

use std::fs::{File, OpenOptions};
use std::io::{BufRead, BufReader, Seek, SeekFrom};

use hbvm::RealField;
use hbvm::ensemble::{EnergyStatistics, Outcome as MemberOutcome};
use hbvm::scalar::{format, parse};

use crate::stop::{Outcome, Stop};

const OK: &str = "ok";

/// The members so far, in the file and summed up.
pub struct EnsembleFile<T> {
    path: String,
    writer: csv::Writer<File>,
    /// A checksum of the settings, which every row carries.
    settings: String,
    columns: usize,
    samples: usize,
    pub members: usize,
    pub failures: usize,
    pub energy: EnergyStatistics<T>,
}

impl<T: RealField> EnsembleFile<T> {
    /// With `resume`, keeps the whole rows of a file with the same settings.
    pub fn open(
        path: &str,
        variables: &[String],
        times: &[T],
        settings: String,
        resume: bool,
    ) -> Outcome<Self> {
        let mut header = ["member", "settings", "status", "t"].map(String::from).to_vec();
        header.extend(
            variables
                .iter()
                .cloned()
                .chain(["energy_error", "steps", "iterations"].map(String::from)),
        );
        header.extend(times.iter().map(|time| format!("energy_change@{}", format(time))));

        let refuse = |error| Stop::cannot_create(path, error);
        let mut file = OpenOptions::new()
            .read(resume)
            .write(true)
            .create(true)
            .truncate(!resume)
            .open(path)
            .map_err(refuse)?;
        let mut this = Self {
            path: path.into(),
            writer: csv::Writer::from_writer(file.try_clone().map_err(refuse)?),
            settings,
            columns: header.len(),
            samples: times.len(),
            members: 0,
            failures: 0,
            energy: EnergyStatistics::default(),
        };
        let mut kept = 0;
        if resume && file.metadata().map_err(refuse)?.is_file() {
            kept = this
                .read(&file, &header.join(","))
                .map_err(|reason| Stop::refused(format!("cannot resume {path}: {reason}")))?;
            file.set_len(kept).and_then(|()| file.seek(SeekFrom::End(0))).map_err(refuse)?;
        }
        if kept == 0 {
            this.write(&header)?;
        }
        Ok(this)
    }

    /// Takes in the rows, and returns their bytes. A last line without its end was cut short.
    fn read(&mut self, file: &File, header: &str) -> Result<u64, String> {
        let (mut reader, mut line, mut length) = (BufReader::new(file), Vec::new(), 0);
        loop {
            line.clear();
            reader.read_until(b'\n', &mut line).map_err(|error| error.to_string())?;
            if length == 0 && !format!("{header}\n").as_bytes().starts_with(&line) {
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
            .filter(|record| record.len() == self.columns)
            .ok_or(DAMAGED)?;
        if record[1] != self.settings {
            return Err("was made with another problem, seed or method");
        } else if record[0] != self.members.to_string() {
            return Err("is not the next member");
        }
        let history =
            record.iter().skip(self.columns - self.samples).filter(|field| !field.is_empty());
        self.count(
            &record[2] == OK,
            &history.map(parse).collect::<Result<Vec<T>, _>>().map_err(|_| DAMAGED)?,
        );
        Ok(())
    }

    fn count(&mut self, is_ok: bool, history: &[T]) {
        self.members += 1;
        self.failures += usize::from(!is_ok);
        self.energy.add(history);
    }

    pub fn add(&mut self, outcome: &MemberOutcome<T>) -> Outcome {
        let status = outcome.failure.as_ref().map_or(OK.into(), |reason| reason.replace('\n', " "));
        let mut row =
            vec![self.members.to_string(), self.settings.clone(), status, format(&outcome.time)];
        row.extend(outcome.state.iter().map(format));
        row.push(if self.samples > 0 { format(&outcome.energy_error) } else { String::new() });
        row.extend(
            [outcome.statistics.steps, outcome.statistics.iterations]
                .map(|count| count.to_string()),
        );
        row.extend(outcome.energy_history.iter().map(format));
        row.resize(self.columns, String::new());
        self.count(outcome.failure.is_none(), &outcome.energy_history);
        self.write(&row)
    }

    fn write(&mut self, row: &[String]) -> Outcome {
        let written =
            self.writer.write_record(row).map_err(Into::into).and_then(|()| self.writer.flush());
        written.map_err(|error| Stop::cannot_write(&self.path, &error))
    }
}
