"""Uses the generated Python client, and prints what it saw as JSON.

Arguments: the server's URL, a gzipped genome, and patterns.
"""

import json
import sys
from pathlib import Path

from kmismatch_client import Client
from kmismatch_client.api.search import export, search
from kmismatch_client.api.texts import upload_text
from kmismatch_client.models import ExportRequest, Format, Pattern, Problem, SearchRequest, Strands
from kmismatch_client.types import File

url, genome, *probes = sys.argv[1:]
client = Client(base_url=url, raise_on_unexpected_status=True, httpx_args={"trust_env": False})

inline = search.sync(client=client, body=SearchRequest(text="banana", pattern="axa", k=1))

with Path(genome).open("rb") as file:
    text = upload_text.sync("genome", client=client, body=File(payload=file))

patterns = [Pattern(pattern=probe) for probe in probes]
job = {"text_id": text.id, "patterns": patterns, "k": 1, "strand": Strands.FORWARD}
found = search.sync(client=client, body=SearchRequest(**job))
bed = export.sync(client=client, body=ExportRequest(**job, format_=Format.BED))

problem = search.sync(client=client, body=SearchRequest(text_id="absent", pattern="ACGT"))
assert isinstance(problem, Problem)

seen = {
    "inline": [match.position for match in inline.matches],
    "text": [text.alphabet, text.length],
    "matches": [[match.record, match.position, match.pattern] for match in found.matches],
    "bed": bed.payload.read().decode(),
    "problem": [problem.status, problem.code],
}
print(json.dumps(seen))
