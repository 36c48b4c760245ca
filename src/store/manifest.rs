//! What is known of a stored text, and how it is written down.

use std::fmt;

use object_store::path::Path;
use serde::{Deserialize, Serialize};

use crate::model::{Alphabet, Code, Error, Named, Result};

/// The version of the layout that this build writes. It must go on reading every earlier one.
const FORMAT: u64 = 1;
/// Where the manifests are.
pub(super) const FOLDER: &str = "texts";

/// The name of a stored text. It is safe as part of a path or a URL.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct TextId(String);

impl TextId {
    /// `field` names the id in an error.
    pub fn new(id: &str, field: &str) -> Result<Self> {
        let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() || b"._-".contains(&byte);
        if id.len() <= 128
            && id.starts_with(|first: char| first.is_ascii_alphanumeric())
            && id.bytes().all(is_allowed)
        {
            return Ok(Self(id.to_owned()));
        }
        Err(Error::invalid(
            field,
            "an id is 1 to 128 of A-Z a-z 0-9 . _ - and starts with a letter or digit; choose one like `ecoli`",
        ))
    }

    pub(super) fn manifest_path(&self) -> Path {
        Path::from(FOLDER).join(format!("{self}.json"))
    }

    pub(super) fn of_manifest(path: &Path) -> Option<Self> {
        Self::new(path.filename()?.strip_suffix(".json")?, "id").ok()
    }

    /// A name for the folder of one upload's files.
    pub(super) fn new_folder(&self) -> String {
        let mut random = [0; 16];
        ring::rand::SecureRandom::fill(&ring::rand::SystemRandom::new(), &mut random)
            .expect("the system has randomness");
        format!("{self}.{:032x}", u128::from_le_bytes(random))
    }

    pub(super) fn of_folder(folder: &str) -> Option<Self> {
        let (id, random) = folder.rsplit_once('.')?;
        Self::new(id, "id")
            .ok()
            .filter(|_| random.len() == 32 && random.bytes().all(|byte| byte.is_ascii_hexdigit()))
    }
}

impl fmt::Display for TextId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

/// The facts of one text. The order of the fields is part of the format: see [`Envelope::crc32`].
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Manifest {
    pub id: String,
    #[serde(with = "by_name")]
    pub alphabet: Alphabet,
    /// In symbols.
    pub length: u64,
    /// `None` for a text without headers.
    pub records: Option<u64>,
    /// How many symbols are outside the alphabet.
    pub foreign: u64,
    /// Of the file `symbols`.
    pub sha256: String,
    pub created_at: String,
    pub(super) folder: String,
    pub(super) symbols: Seal,
    pub(super) ends: Seal,
    pub(super) names: Seal,
}

/// What one file must be.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Seal {
    pub bytes: u64,
    pub crc32: u32,
}

#[derive(Serialize, Deserialize)]
struct Envelope<T> {
    format: u64,
    text: T,
    /// Of `text` as compact JSON.
    crc32: u32,
}

impl Manifest {
    /// The name and the seal of each file. An empty one is not written.
    pub(super) fn files(&self) -> [(&'static str, Seal); 3] {
        [("symbols", self.symbols), ("ends", self.ends), ("names", self.names)]
    }

    pub(super) fn has_content_of(&self, other: &Self) -> bool {
        (self.alphabet, &self.sha256, self.files())
            == (other.alphabet, &other.sha256, other.files())
    }

    pub(super) fn encode(&self) -> Vec<u8> {
        serde_json::to_vec_pretty(&Envelope { format: FORMAT, text: self, crc32: self.crc32() })
            .expect("a manifest is plain data")
    }

    pub(super) fn decode(id: &TextId, bytes: &[u8]) -> Result<Self> {
        #[derive(Deserialize)]
        struct Version {
            format: u64,
        }
        if let Ok(Version { format }) = serde_json::from_slice(bytes)
            && format > FORMAT
        {
            let detail = format!(
                "the text `{id}` is in format {format}, and this server reads up to {FORMAT}; upgrade the server"
            );
            return Err(Code::Unavailable.because(detail));
        }
        match serde_json::from_slice::<Envelope<Self>>(bytes) {
            Ok(Envelope { format: FORMAT, text, crc32 })
                if crc32 == text.crc32()
                    && TextId::of_folder(&text.folder).as_ref() == Some(id) =>
            {
                Ok(text)
            }
            _ => Err(damaged(&id.0, "its manifest fails its checksum")),
        }
    }

    fn crc32(&self) -> u32 {
        crc32fast::hash(&serde_json::to_vec(self).expect("a manifest is plain data"))
    }
}

pub(super) fn damaged(id: &str, how: &str) -> Error {
    tracing::error!(id, how, "a stored text is damaged");
    Code::Internal.because(format!("the stored text `{id}` is damaged: {how}; delete it and upload it again, or restore it from a backup"))
}

/// The model does not depend on serde, so the alphabet is written by its name.
mod by_name {
    use super::{Alphabet, Deserialize, Named};

    pub fn serialize<S: serde::Serializer>(
        alphabet: &Alphabet,
        serializer: S,
    ) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(alphabet.name())
    }

    pub fn deserialize<'de, D: serde::Deserializer<'de>>(
        deserializer: D,
    ) -> Result<Alphabet, D::Error> {
        Alphabet::parse(&String::deserialize(deserializer)?).map_err(serde::de::Error::custom)
    }
}
