"""Prometheus's own linter accepts `/metrics`."""

import subprocess

SEARCH = {"text": "banana", "pattern": "axa", "k": 1}
# Most series exist only once something has been counted in them.
TRAFFIC = [
    ("POST", "/v1/search", {"json": SEARCH}, 200),
    ("POST", "/v1/search", {"json": {**SEARCH, "algorithm": "convolution"}}, 200),
    ("POST", "/v1/compare", {"json": SEARCH}, 200),
    ("POST", "/v1/export", {"json": SEARCH}, 200),
    ("PUT", "/v1/texts/tiny", {"content": ">tiny\nGATTACA\n"}, 201),
    ("POST", "/v1/search", {"json": {"text_id": "tiny", "pattern": "TTA"}}, 200),
    ("POST", "/v1/search", {"content": "{"}, 400),
    ("POST", "/v1/search", {"json": SEARCH, "headers": {"Origin": "https://example.org"}}, 403),
    ("GET", "/v1/texts/absent", {}, 404),
    ("GET", "/no%22such%0Aroute", {}, 404),
    ("PATCH", "/v1/search", {}, 405),
    ("PUT", "/v1/texts/tiny", {"content": "other"}, 409),
    ("POST", "/v1/sumset", {"json": {"a": [0, 2**40], "b": [0]}}, 413),
    ("POST", "/v1/search", {"json": {**SEARCH, "algorithm": "kmp"}}, 422),
]


def test_promtool_accepts_the_metrics(client):
    for method, path, options, status in TRAFFIC:
        response = client.request(method, path, **options)
        assert response.status_code == status, response.text

    metrics = client.get("/metrics").raise_for_status().text
    assert 'kmismatch_refusals_total{code="unsupported"} 1' in metrics
    assert 'kmismatch_request_duration_seconds_count{algorithm="convolution"' in metrics
    check = subprocess.run(
        ["promtool", "check", "metrics"], input=metrics, capture_output=True, text=True
    )
    assert (check.returncode, check.stdout + check.stderr) == (0, "")
