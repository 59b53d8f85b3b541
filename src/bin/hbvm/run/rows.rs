//! A CSV file of a run, which a resumed run can go on writing.

use std::fs::{File, OpenOptions};
use std::io::{self, BufRead, BufReader, BufWriter, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use super::job::Written;
use crate::files::{self, STANDARD_OUTPUT};
use crate::stop::{Outcome, Stop};

pub struct Rows {
    pub path: PathBuf,
    writer: BufWriter<Box<dyn Write>>,
    /// `None` for a stream.
    file: Option<File>,
    length: u64,
    checksum: crc32fast::Hasher,
}

/// What a file holds beyond the rows that a checkpoint counts.
#[derive(PartialEq)]
pub enum Tail {
    None,
    /// With the time of the last.
    Rows(String),
    Other,
}

impl Rows {
    /// The file is as it was until [`begin`](Self::begin).
    pub fn open(path: &Path) -> io::Result<Self> {
        let (writer, file): (Box<dyn Write>, _) = if path == STANDARD_OUTPUT.as_ref() as &Path {
            (Box::new(io::stdout()), None)
        } else if files::is_stream(path) {
            (Box::new(OpenOptions::new().write(true).open(path)?), None)
        } else {
            let file = OpenOptions::new().write(true).create(true).truncate(false).open(path)?;
            files::claim(&file)?;
            (Box::new(file.try_clone()?), Some(file))
        };
        let (path, writer) = (path.into(), BufWriter::new(writer));
        Ok(Self { path, writer, file, length: 0, checksum: Default::default() })
    }

    /// Opens a file to go on after what was `written`. `None` if it does not begin with that.
    pub fn reopen(path: &Path, written: &Written) -> io::Result<Option<(Self, Tail)>> {
        if !path.is_file() {
            return Ok(None);
        }
        let (mut reader, mut checksum) =
            (BufReader::new(File::open(path)?).take(written.length), crc32fast::Hasher::new());
        // A header is on disk before any checkpoint, so one that counts none points at some other file.
        if !reader.fill_buf()?.starts_with(b"t,") {
            return Ok(None);
        }
        while let bytes @ [_, ..] = reader.fill_buf()? {
            checksum.update(bytes);
            let count = bytes.len();
            reader.consume(count);
        }
        if reader.limit() > 0 || checksum.clone().finalize() != written.checksum {
            return Ok(None);
        }
        let rows = Self { length: written.length, checksum, ..Self::open(path)? };
        Ok(Some((rows, read_tail(reader.into_inner())?)))
    }

    /// Writes whatever follows the rows that are kept to a new file.
    pub fn copy_tail(&self, path: &Path) -> io::Result<()> {
        let mut file = File::open(&self.path)?;
        file.seek(SeekFrom::Start(self.length))?;
        io::copy(&mut file, &mut File::create_new(path)?).map(drop)
    }

    /// Drops whatever follows the rows that are kept, and gives a new file its header.
    pub fn begin(&mut self, header: impl FnOnce() -> String) -> Outcome {
        if let Some(file) = &mut self.file {
            let cut = file.set_len(self.length).and_then(|()| file.seek(SeekFrom::End(0)));
            cut.map_err(|error| Stop::cannot_create(self.path.display(), error))?;
        }
        if self.length == 0 { self.write(&header()) } else { Ok(()) }
    }

    pub fn write(&mut self, line: &str) -> Outcome {
        self.checksum.update(line.as_bytes());
        self.length += line.len() as u64;
        self.writer.write_all(line.as_bytes()).map_err(|error| self.failure(&error))
    }

    pub fn flush(&mut self) -> Outcome {
        self.writer.flush().map_err(|error| self.failure(&error))
    }

    /// Waits until the rows and the file's name would outlast a loss of power.
    pub fn sync(&mut self) -> Outcome<Option<Written>> {
        let Some(file) = &self.file else { return Ok(None) };
        file.sync_data().map_err(|error| self.failure(&error))?;
        // Not every system can open a folder, or sync one.
        let _ = files::resolved(&self.path).parent().map(|path| File::open(path)?.sync_all());
        Ok(Some(Written { length: self.length, checksum: self.checksum.clone().finalize() }))
    }

    pub fn is_file(&self) -> bool {
        self.file.is_some()
    }

    fn failure(&self, error: &io::Error) -> Stop {
        Stop::cannot_write(self.path.display(), error)
    }
}

fn read_tail(mut reader: impl BufRead) -> io::Result<Tail> {
    let (mut tail, mut line) = (Tail::None, Vec::new());
    while reader.read_until(b'\n', &mut line)? > 0 {
        let text = String::from_utf8_lossy(&line);
        let time = text.split(',').next().unwrap_or_default();
        // A kill can cut the last row short, and a loss of power can leave zeros.
        let is_torn = text.contains('\0') || !text.ends_with('\n');
        if !text.starts_with(|c: char| c.is_ascii_digit() || c == '-' || c == '\0') {
            return Ok(Tail::Other);
        } else if !is_torn {
            tail = Tail::Rows(time.into());
        }
        line.clear();
    }
    Ok(tail)
}
