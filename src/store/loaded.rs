//! Checks the files of a stored text, and maps them.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use bytes::Bytes;

use super::Manifest;
use super::backend::failure;
use super::manifest::{Seal, damaged};
use crate::model::{Records, Result, Text};

/// A text that has passed its checksums.
pub(crate) struct Loaded {
    pub text: Text<'static>,
    /// The files, as they were then.
    stamps: Vec<(PathBuf, Stamp)>,
    /// The most memory that its tiles come to take.
    pub(super) tile_bytes: u64,
}

type Stamp = Option<(u64, SystemTime)>;

fn stamp(path: &Path) -> Stamp {
    let metadata = path.metadata().ok()?;
    Some((metadata.len(), metadata.modified().ok()?))
}

impl Loaded {
    /// A text whose tiles would take more than `room` has them packed anew by each search.
    pub(super) fn map(manifest: &Manifest, folder: &Path, room: u64) -> Result<Self> {
        let mut stamps = Vec::new();
        let [symbols, ends, names] = manifest.files().map(|(name, seal)| {
            if seal.bytes == 0 {
                return Ok(Bytes::new());
            }
            let path = folder.join(name);
            stamps.push((path.clone(), stamp(&path)));
            match map_checked(&path, seal) {
                Ok(Some(bytes)) => Ok(bytes),
                Ok(None) => {
                    Err(damaged(&manifest.id, &format!("its file `{name}` fails its checksum")))
                }
                Err(error) if error.kind() == io::ErrorKind::NotFound => {
                    Err(damaged(&manifest.id, &format!("its file `{name}` is missing")))
                }
                Err(error) => Err(failure(&error)),
            }
        });
        let records = Records::new(ends?, names?);
        let text = Text::shared(manifest.alphabet, symbols?)
            .with_records(manifest.records.map(|_| records), manifest.foreign);
        let tile_bytes = Some(text.tile_bytes() as u64).filter(|&bytes| bytes <= room);
        let text = if tile_bytes.is_some() { text.keeping_tiles() } else { text };
        Ok(Self { text, stamps, tile_bytes: tile_bytes.unwrap_or(0) })
    }

    pub(super) fn is_untouched(&self) -> bool {
        self.stamps.iter().all(|(path, then)| stamp(path) == *then)
    }
}

/// Maps a file, unless it breaks its seal.
fn map_checked(path: &Path, seal: Seal) -> io::Result<Option<Bytes>> {
    // The check reads the file: through the map, a bad sector would be a signal and not an error.
    let (mut file, mut buffer) = (File::open(path)?, vec![0; 256 << 10]);
    let (mut crc32, mut bytes) = (crc32fast::Hasher::new(), 0);
    while let len @ 1.. = file.read(&mut buffer)? {
        crc32.update(&buffer[..len]);
        bytes += len as u64;
    }
    if (Seal { bytes, crc32: crc32.finalize() }) != seal {
        return Ok(None);
    }
    #[allow(unsafe_code)]
    // SAFETY: the store never writes to a file that a manifest names, and deleting one leaves its
    // mappings valid. A change from outside is looked for before each use; the manual forbids it.
    let map = unsafe { memmap2::Mmap::map(&file) }?;
    Ok(Some(Bytes::from_owner(map)))
}
