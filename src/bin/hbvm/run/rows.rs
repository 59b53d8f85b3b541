//! The CSV file of a run. Names and numbers need no quoting.

use std::fs::{File, OpenOptions};
use std::io::{self, BufRead, BufReader, BufWriter, Read, Write};

use hbvm::RealField;
use hbvm::scalar::format;

use super::job::Written;
use crate::stop::{Outcome, Stop};

pub const STANDARD_OUTPUT: &str = "-";

pub struct Rows {
    path: String,
    writer: BufWriter<Box<dyn Write>>,
    length: u64,
    checksum: crc32fast::Hasher,
}

impl Rows {
    pub fn create(path: &str, variables: &[String]) -> Outcome<Self> {
        let writer: Box<dyn Write> = match path {
            STANDARD_OUTPUT => Box::new(io::stdout()),
            _ => Box::new(File::create(path).map_err(|error| Stop::cannot_create(path, error))?),
        };
        let mut rows = Self {
            path: path.into(),
            writer: BufWriter::new(writer),
            length: 0,
            checksum: Default::default(),
        };
        rows.line(format!("t,{},energy_error", variables.join(",")))?;
        Ok(rows)
    }

    /// Continues a file that still begins with what was `written`. The rows after that are
    /// dropped, since the run is about to write them again.
    pub fn reopen(path: &str, written: &Written) -> io::Result<Self> {
        let changed = || io::Error::other("it is not the file that the run wrote");
        if !std::fs::metadata(path)?.is_file() {
            return Err(changed());
        }
        let file = OpenOptions::new().read(true).write(true).open(path)?;
        let (mut reader, mut checksum) =
            (BufReader::new((&file).take(written.length)), crc32fast::Hasher::new());
        while let bytes @ [_, ..] = reader.fill_buf()? {
            checksum.update(bytes);
            let count = bytes.len();
            reader.consume(count);
        }
        if checksum.clone().finalize() != written.checksum {
            return Err(changed());
        }
        file.set_len(written.length)?;
        Ok(Self {
            path: path.into(),
            writer: BufWriter::new(Box::new(file)),
            length: written.length,
            checksum,
        })
    }

    pub fn write<T: RealField>(
        &mut self,
        time: &T,
        state: &[T],
        energy_error: Option<&T>,
    ) -> Outcome {
        let mut line = String::new();
        for value in std::iter::once(time).chain(state) {
            line += &format(value);
            line.push(',');
        }
        line.extend(energy_error.map(format));
        self.line(line)
    }

    fn line(&mut self, mut line: String) -> Outcome {
        line.push('\n');
        self.checksum.update(line.as_bytes());
        self.length += line.len() as u64;
        self.writer
            .write_all(line.as_bytes())
            .map_err(|error| Stop::cannot_write(&self.path, &error))
    }

    pub fn flush(&mut self) -> Outcome<Written> {
        self.writer.flush().map_err(|error| Stop::cannot_write(&self.path, &error))?;
        Ok(Written { length: self.length, checksum: self.checksum.clone().finalize() })
    }
}
