//! Stores a text as it is read.

use std::sync::Arc;
use std::time::{Duration, SystemTime};

use object_store::{ObjectStore, PutMode};
use ring::digest;
use tokio::runtime::Handle;

use super::backend::{blob_path, failure};
use super::blob::BlobWriter;
use super::{Manifest, Store, TextId};
use crate::formats::{TextReader, TextSink};
use crate::model::{Code, Meter, Records, Result};

/// After this long, the files of a failed upload are left to the sweep.
const CLEAN_UP_TIME: Duration = Duration::from_secs(10);

/// A thread that may block, and lets others compute while it does.
pub(crate) trait Wait {
    /// Fails if the job is stopped first.
    fn wait<T>(&self, future: impl Future<Output = T>) -> Result<T>;
}

impl Store {
    /// Reads a text to its end and stores it durably. Returns its manifest and whether it is new;
    /// an id that holds the same content already is no conflict.
    pub fn upload(
        self: &Arc<Self>,
        id: &TextId,
        reader: TextReader,
        worker: &impl Wait,
        meter: Meter,
    ) -> Result<(Manifest, bool)> {
        let lock = self.backend.lock_file()?;
        lock.iter().try_for_each(std::fs::File::lock_shared).map_err(|error| failure(&error))?;
        let folder = id.new_folder();
        let writers = ["symbols", "ends", "names"]
            .map(|name| BlobWriter::new(self.backend.objects.clone(), blob_path(&folder, name)));
        let sha256 = digest::Context::new(&digest::SHA256);
        let mut upload = Upload {
            store: self,
            folder: folder.clone(),
            writers,
            sha256,
            worker,
            meter,
            may_be_in_use: false,
        };

        let summary = reader.read_into(&mut upload)?;
        let [symbols, ends, names] = &mut upload.writers;
        let (symbols, ends, names) = worker
            .wait(async { tokio::try_join!(symbols.finish(), ends.finish(), names.finish()) })??;
        let manifest = Manifest {
            id: id.to_string(),
            alphabet: summary.alphabet,
            length: summary.length,
            records: summary.records,
            foreign: summary.foreign,
            sha256: upload
                .sha256
                .clone()
                .finish()
                .as_ref()
                .iter()
                .map(|byte| format!("{byte:02x}"))
                .collect::<Vec<_>>()
                .concat(),
            created_at: humantime::format_rfc3339_seconds(SystemTime::now()).to_string(),
            folder,
            symbols,
            ends,
            names,
        };

        // From here a failure may hide a manifest that was written, so the files are left to the
        // sweep. And a client that leaves must not cut this short.
        upload.may_be_in_use = true;
        let holder = Handle::current().block_on(self.publish(id, &manifest));
        upload.may_be_in_use =
            !holder.as_ref().is_ok_and(|holder| holder.folder != manifest.folder);
        match holder? {
            holder if upload.may_be_in_use => Ok((holder, true)),
            // To say that the text is there already, it must be sound.
            holder if holder.has_content_of(&manifest) => match worker.wait(self.open(id))? {
                Err(damage) if damage.kind() == Code::Internal => Err(damage),
                _ => Ok((holder, false)),
            },
            _ => Err(Code::TextExists.because(format!(
                "the id `{id}` holds another text; delete that first, or choose another id"
            ))),
        }
    }

    /// Writes `manifest` unless the id has one, and returns the one that it then has.
    async fn publish(&self, id: &TextId, manifest: &Manifest) -> Result<Manifest> {
        match self
            .backend
            .objects
            .put_opts(&id.manifest_path(), manifest.encode().into(), PutMode::Create.into())
            .await
        {
            Ok(_) => {
                self.cache.forget(id, None);
                Ok(manifest.clone())
            }
            Err(
                object_store::Error::AlreadyExists { .. }
                | object_store::Error::Precondition { .. },
            ) => self.manifest(id).await.map_err(|error| match error.kind() {
                Code::TextNotFound => Code::TextExists
                    .because(format!("another request was changing `{id}`; try again")),
                _ => error,
            }),
            Err(error) => Err(failure(&error)),
        }
    }
}

/// The files of an upload. They are removed when this is dropped, unless a manifest may name them.
struct Upload<'a, W> {
    store: &'a Store,
    folder: String,
    writers: [BlobWriter; 3],
    sha256: digest::Context,
    worker: &'a W,
    meter: Meter<'a>,
    may_be_in_use: bool,
}

impl<W: Wait> Upload<'_, W> {
    fn write(&mut self, file: usize, bytes: &[u8]) -> Result<u64> {
        let writer = &mut self.writers[file];
        self.meter.reserve(writer.growth(bytes.len()))?;
        writer.write(bytes, self.worker)?;
        Ok(writer.len)
    }
}

impl<W: Wait> TextSink for Upload<'_, W> {
    fn symbols(&mut self, symbols: &[u8]) -> Result<()> {
        self.sha256.update(symbols);
        self.write(0, symbols).map(drop)
    }

    fn end_record(&mut self, name: &str) -> Result<()> {
        let name_end = self.write(2, name.as_bytes())?;
        self.write(1, &Records::row(self.writers[0].len, name_end)).map(drop)
    }
}

impl<W> Drop for Upload<'_, W> {
    fn drop(&mut self) {
        if self.may_be_in_use {
            return;
        }
        let clean_up = async {
            for writer in &mut self.writers {
                writer.abort().await;
            }
            self.store.backend.remove_folder(&self.folder).await;
        };
        let _ = Handle::current()
            .block_on(async { tokio::time::timeout(CLEAN_UP_TIME, clean_up).await });
    }
}
