//! Streams one file into the store, in bounded memory.

use std::sync::Arc;

use object_store::path::Path;
use object_store::{MultipartUpload, ObjectStore, ObjectStoreExt};
use tokio::task::JoinHandle;

use super::backend::failure;
use super::manifest::Seal;
use super::upload::Wait;
use crate::model::Result;

/// S3 takes parts of 5 MiB or more, and 10,000 of them: 78 GiB at this size.
const PART: usize = 8 << 20;

/// Fills one part while the one before it is being written.
pub(super) struct BlobWriter {
    objects: Arc<dyn ObjectStore>,
    path: Path,
    part: Vec<u8>,
    multipart: Option<Box<dyn MultipartUpload>>,
    in_flight: Option<JoinHandle<object_store::Result<()>>>,
    crc32: crc32fast::Hasher,
    pub len: u64,
}

impl BlobWriter {
    pub fn new(objects: Arc<dyn ObjectStore>, path: Path) -> Self {
        Self {
            objects,
            path,
            part: Vec::new(),
            multipart: None,
            in_flight: None,
            crc32: crc32fast::Hasher::new(),
            len: 0,
        }
    }

    /// How much more memory it will hold once `bytes` more are written.
    pub fn growth(&self, bytes: usize) -> usize {
        (2 * PART as u64).saturating_sub(self.len).min(bytes as u64) as usize
    }

    pub fn write(&mut self, mut bytes: &[u8], worker: &impl Wait) -> Result<()> {
        self.len += bytes.len() as u64;
        // Some stores want every part but the last to be of one size.
        while let Some((fill, rest)) = bytes.split_at_checked(PART - self.part.len()) {
            self.part.extend_from_slice(fill);
            self.crc32.update(&self.part);
            worker.wait(self.send_part())??;
            self.part.reserve_exact(PART);
            bytes = rest;
        }
        self.part.extend_from_slice(bytes);
        Ok(())
    }

    /// Returns once the file is durable.
    pub async fn finish(&mut self) -> Result<Seal> {
        self.crc32.update(&self.part);
        if self.multipart.is_some() && !self.part.is_empty() {
            self.send_part().await?;
        }
        self.settle().await?;
        let written = match &mut self.multipart {
            Some(multipart) => multipart.complete().await.map(drop),
            None if self.len == 0 => Ok(()),
            None => {
                self.objects.put(&self.path, std::mem::take(&mut self.part).into()).await.map(drop)
            }
        };
        written.map_err(|error| failure(&error))?;
        self.multipart = None;
        Ok(Seal { bytes: self.len, crc32: self.crc32.clone().finalize() })
    }

    /// Discards the parts of a file that was not finished.
    pub async fn abort(&mut self) {
        let _ = self.settle().await;
        if let Some(mut multipart) = self.multipart.take()
            && let Err(error) = multipart.abort().await
        {
            tracing::warn!(%error, "cannot abort an upload");
        }
    }

    async fn send_part(&mut self) -> Result<()> {
        self.settle().await?;
        let multipart = match &mut self.multipart {
            Some(multipart) => multipart,
            none => none.insert(
                self.objects.put_multipart(&self.path).await.map_err(|error| failure(&error))?,
            ),
        };
        self.in_flight =
            Some(tokio::spawn(multipart.put_part(std::mem::take(&mut self.part).into())));
        Ok(())
    }

    /// Waits for the part that is being written.
    async fn settle(&mut self) -> Result<()> {
        let Some(task) = &mut self.in_flight else { return Ok(()) };
        let outcome = task.await;
        self.in_flight = None;
        outcome.map_err(|panic| failure(&panic))?.map_err(|error| failure(&error))
    }
}
