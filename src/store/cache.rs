//! Opens stored texts: each is checked and mapped once, however many requests ask for it.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::time::{Duration, Instant, SystemTime};

use bytes::Bytes;
use quick_cache::{OptionsBuilder, Weighter};

use super::backend::{Place, failure};
use super::manifest::{Seal, damaged};
use super::{Manifest, Store, TextId};
use crate::model::{Code, Records, Result, Text};

/// How long a manifest is trusted without asking the store. A text that another process deletes
/// or replaces is answered from for at most this long.
const FRESH_FOR: Duration = Duration::from_secs(2);
/// The most texts that stay mapped.
const MOST_TEXTS: u64 = 1024;

/// A text that has passed its checksums.
pub(crate) struct Loaded {
    pub text: Text<'static>,
    /// The files, as they were then.
    stamps: Vec<(PathBuf, Stamp)>,
    weight: u64,
}

type Stamp = Option<(u64, SystemTime)>;

fn stamp(path: &Path) -> Stamp {
    let metadata = path.metadata().ok()?;
    Some((metadata.len(), metadata.modified().ok()?))
}

pub(crate) struct Cache {
    /// By folder, which is never reused.
    texts: quick_cache::sync::Cache<String, Arc<Loaded>, ByWeight>,
    sightings: quick_cache::sync::Cache<TextId, Sighting>,
    /// Counts this process's uploads and deletes, each of which outdates the sightings before it.
    changes: AtomicU64,
    capacity: u64,
    pub hits: AtomicU64,
    pub misses: AtomicU64,
}

/// Which folder an id stood for, and when that was asked.
#[derive(Clone)]
struct Sighting {
    folder: String,
    asked: Instant,
    changes: u64,
}

#[derive(Clone)]
struct ByWeight;

impl Weighter<String, Arc<Loaded>> for ByWeight {
    fn weight(&self, _: &String, loaded: &Arc<Loaded>) -> u64 {
        loaded.weight
    }
}

impl Cache {
    pub(super) fn new(capacity: u64) -> Self {
        let capacity = capacity.max(MOST_TEXTS);
        // One shard, so that one text may take most of the room.
        let options = OptionsBuilder::new()
            .shards(1)
            .estimated_items_capacity(64)
            .weight_capacity(capacity)
            .build();
        Self {
            texts: quick_cache::sync::Cache::with_options(
                options.expect("all options are set"),
                ByWeight,
                Default::default(),
                Default::default(),
            ),
            sightings: quick_cache::sync::Cache::new(MOST_TEXTS as usize),
            changes: AtomicU64::new(0),
            capacity,
            hits: AtomicU64::new(0),
            misses: AtomicU64::new(0),
        }
    }

    pub(super) fn forget(&self, id: &TextId, folder: Option<&str>) {
        self.changes.fetch_add(1, SeqCst);
        let sighted = self.sightings.remove(id).map(|(_, sighting)| sighting.folder);
        for folder in folder.into_iter().chain(sighted.as_deref()) {
            self.texts.remove(folder);
        }
    }

    pub(super) fn evict(&self, folder: &str) {
        self.texts.remove(folder);
    }

    /// The text in `folder` if it is mapped, and its files have not been touched since.
    fn intact(&self, folder: &str) -> Option<Arc<Loaded>> {
        let loaded = self.texts.get(folder)?;
        if loaded.stamps.iter().any(|(path, then)| stamp(path) != *then) {
            self.texts.remove(folder);
            return None;
        }
        self.hits.fetch_add(1, SeqCst);
        Some(loaded)
    }
}

impl Store {
    /// The text with this id. The future is ready at once for one that is in use.
    pub async fn open(self: &Arc<Self>, id: &TextId) -> Result<Arc<Loaded>> {
        let (cache, asked) = (&self.cache, Instant::now());
        let changes = cache.changes.load(SeqCst);
        let sighting = cache.sightings.get(id);
        let fresh = sighting
            .as_ref()
            .filter(|sighting| sighting.changes == changes && asked < sighting.asked + FRESH_FOR);
        if let Some(loaded) = fresh.and_then(|sighting| cache.intact(&sighting.folder)) {
            return Ok(loaded);
        }

        let manifest = self.manifest(id).await;
        let is_gone = |old: &Sighting| {
            manifest.as_ref().map_or_else(
                |error| error.kind() == Code::TextNotFound,
                |new| new.folder != old.folder,
            )
        };
        if let Some(old) = sighting.filter(is_gone) {
            cache.texts.remove(&old.folder);
        }
        let manifest = manifest?;
        let folder = manifest.folder.clone();
        cache.sightings.insert(id.clone(), Sighting { folder: folder.clone(), asked, changes });
        if let Some(loaded) = cache.intact(&folder) {
            return Ok(loaded);
        }

        // The load goes on if this request gives up, so that a huge text does open in the end.
        let store = self.clone();
        let load = async move {
            store
                .cache
                .texts
                .get_or_insert_async(&manifest.folder.clone(), store.load(manifest))
                .await
        };
        let loaded = tokio::spawn(load).await.map_err(|panic| failure(&panic))?;
        match loaded {
            // Files that vanish under a delete are no damage.
            Err(_) if self.manifest(id).await?.folder != folder => {
                Err(Code::Unavailable.because(format!("`{id}` was replaced just now; try again")))
            }
            loaded => loaded,
        }
    }

    async fn load(&self, manifest: Manifest) -> Result<Arc<Loaded>> {
        self.cache.misses.fetch_add(1, SeqCst);
        let Place::Bucket(copies) = &self.backend.place else { return self.map(&manifest).await };
        loop {
            let is_fresh = copies
                .fetch(&self.backend.objects, &manifest, |folder| self.cache.evict(folder))
                .await?;
            let mapped = self.map(&manifest).await;
            if mapped.is_err() {
                self.backend.remove_local_folder(&manifest.folder).await;
            }
            // An older copy may have rotted on this disk while the bucket's is sound.
            if mapped.is_ok() || is_fresh {
                return mapped;
            }
        }
    }

    async fn map(&self, manifest: &Manifest) -> Result<Arc<Loaded>> {
        let (manifest, folder, capacity) =
            (manifest.clone(), self.backend.local_folder(&manifest.folder), self.cache.capacity);
        let mapped = tokio::task::spawn_blocking(move || Loaded::map(&manifest, &folder, capacity));
        mapped.await.map_err(|panic| failure(&panic))?.map(Arc::new)
    }
}

impl Loaded {
    fn map(manifest: &Manifest, folder: &Path, capacity: u64) -> Result<Self> {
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
        // A text whose tiles would not fit the cache has them packed anew by each search.
        let (least, tiles) = (capacity / MOST_TEXTS, text.tile_bytes() as u64);
        let (text, weight) = if tiles <= capacity / 10 * 9 {
            (text.keeping_tiles(), tiles.max(least))
        } else {
            (text, least)
        };
        Ok(Self { text, stamps, weight })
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
