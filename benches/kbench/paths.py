"""Where `benches/run` puts things."""

from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
SCRATCH = ROOT / "target" / "bench"
DATA = SCRATCH / "data"
PEERS = SCRATCH / "peers" / "release" / "peers"
