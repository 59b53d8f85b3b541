//! The text of a checkpoint: a line `hbvm-checkpoint VERSION LENGTH CRC32`, then that many bytes
//! of JSON.

use std::fmt;
use std::fs::File;
use std::io::{Read, Write};
use std::path::Path;
use std::str::FromStr;

use super::record::VersionOne;
use super::{Checkpoint, CheckpointError as Error, Content};

const MAGIC: &str = "hbvm-checkpoint ";
const VERSION: u32 = 2;

impl Checkpoint {
    /// Writes a file atomically: whenever the process dies or the power fails, `path` holds this checkpoint or what
    /// it held before.
    ///
    /// # Errors
    /// If the file cannot be written.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        let path = path.as_ref().canonicalize().unwrap_or_else(|_| path.as_ref().into());
        if path.exists() && !path.is_file() {
            return Err(std::io::Error::other("it is not a regular file").into());
        }
        // One name, so that killed runs leave at most one stray file.
        let mut partial = path.clone().into_os_string();
        partial.push(".partial");
        let written = File::create(&partial).and_then(|mut file| {
            file.write_all(self.to_string().as_bytes())?;
            file.sync_all()?;
            std::fs::rename(&partial, &path)?;
            sync_folder_of(&path);
            Ok(())
        });
        Ok(written.inspect_err(|_| drop(std::fs::remove_file(&partial)))?)
    }

    /// Reads a file.
    ///
    /// # Errors
    /// If it cannot be read, is no checkpoint, or is truncated, altered or of a newer format.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        let mut bytes = Vec::new();
        let read = File::open(&path).and_then(|mut file| {
            (&mut file).take(MAGIC.len() as u64).read_to_end(&mut bytes)?;
            if bytes == MAGIC.as_bytes() { file.read_to_end(&mut bytes) } else { Ok(0) }
        });
        let name = path.as_ref().display();
        read.map_err(|error| std::io::Error::new(error.kind(), format!("{name}: {error}")))?;
        String::from_utf8_lossy(&bytes).parse()
    }
}

/// Makes a new name last. Not every platform and file system can, and the old file is whole too.
fn sync_folder_of(path: &Path) {
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
    let _ = File::open(folder.unwrap_or(Path::new("."))).and_then(|folder| folder.sync_all());
}

impl fmt::Display for Checkpoint {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let body = serde_json::to_string(&self.0).map_err(|_| fmt::Error)? + "\n";
        let checksum = crc32fast::hash(body.as_bytes());
        write!(formatter, "{MAGIC}{VERSION} {} {checksum:08x}\n{body}", body.len())
    }
}

impl FromStr for Checkpoint {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let unmarked =
            if MAGIC.starts_with(text) { Error::Truncated } else { Error::NotACheckpoint };
        let (header, body) =
            text.strip_prefix(MAGIC).ok_or(unmarked)?.split_once('\n').ok_or(Error::Truncated)?;
        let mut fields = header.split(' ');
        let mut number =
            |radix| fields.next().and_then(|field| u64::from_str_radix(field, radix).ok());
        let version = match number(10).and_then(|version| u32::try_from(version).ok()) {
            Some(version @ 1..=VERSION) => version,
            Some(version) if version > VERSION => return Err(Error::Newer(version)),
            _ => return Err(Error::Altered),
        };
        let (length, checksum) = number(10).zip(number(16)).ok_or(Error::Altered)?;
        if (body.len() as u64) < length && !body.ends_with('\n') {
            return Err(Error::Truncated);
        }
        if body.len() as u64 != length || u64::from(crc32fast::hash(body.as_bytes())) != checksum {
            return Err(Error::Altered);
        }
        let content = match version {
            1 => serde_json::from_str(body)
                .map(|old: Content<VersionOne>| Content { notes: old.notes, run: old.run.into() }),
            _ => serde_json::from_str(body),
        };
        content.map(Self).map_err(|error| Error::Malformed(error.to_string()))
    }
}

impl TryFrom<String> for Checkpoint {
    type Error = Error;

    fn try_from(text: String) -> Result<Self, Error> {
        text.parse()
    }
}

impl From<Checkpoint> for String {
    fn from(checkpoint: Checkpoint) -> Self {
        checkpoint.to_string()
    }
}
