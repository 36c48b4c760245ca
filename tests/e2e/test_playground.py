"""The page at `/`, in Debian's Chromium.

Every test also fails on a script error, a breach of the Content-Security-Policy, or a request to
another host.
"""

import gzip
import json
import os
import re
import subprocess

import pytest
from playwright.sync_api import expect, sync_playwright

# Long enough for a busy machine: no test measures time.
PATIENCE_MS = 60_000
GUIDE = "A guide with its PAM"
MARKUP = "<img/src=x/onerror=alert(1)><b>&amp;"
SHELL = "it's \"$(touch made)\" `touch made` $HOME !! \\ '; touch made; '\nJSON\n\x1b[0m é😀 banana"
FASTA = ">chr1 first\nTTGATTACATT\n>chr2\nCCTGTAATCGGGATTCCA\n"

expect.set_options(timeout=PATIENCE_MS)


@pytest.fixture(scope="module")
def shared_tab():
    """One tab for all, as a new one takes a second. Each test's server is an origin of its own."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path="/usr/bin/chromium")
        tab = browser.new_page(permissions=["clipboard-read", "clipboard-write"])
        tab.set_default_timeout(PATIENCE_MS)
        yield tab


@pytest.fixture
def tab(shared_tab, server):
    """A blank tab, watched for anything that the page must never do."""
    faults = []

    def on_console(message):
        # Chromium logs every answer of 4xx, even one that the page goes on to explain.
        is_refusal = "status of 4" in message.text and "/v1/" in message.location["url"]
        if message.type == "error" and not is_refusal:
            faults.append(message.text)

    def on_request(request):
        if not request.url.removeprefix("blob:").startswith(f"{server}/"):
            faults.append(request.url)

    def on_error(error):
        faults.append(error.stack)

    listeners = {"console": on_console, "request": on_request, "pageerror": on_error}
    for event, listener in listeners.items():
        shared_tab.on(event, listener)
    shared_tab.set_viewport_size({"width": 1280, "height": 900})
    shared_tab.emulate_media(color_scheme="light")
    yield shared_tab
    for event, listener in listeners.items():
        shared_tab.remove_listener(event, listener)
    shared_tab.goto("about:blank")
    assert faults == []


@pytest.fixture
def page(tab, server):
    """The page, once it has run its first example."""
    assert "default-src 'none'" in tab.goto(server).headers["content-security-policy"]
    expect_count(tab, "2 matches")
    return tab


@pytest.fixture
def keys(monkeypatch):
    """Gives keys to the server, if a test lists this before it."""
    monkeypatch.setenv("KMISMATCH_API_KEY", "key-that-writes")
    monkeypatch.setenv("KMISMATCH_READ_KEY", "key-that-reads")


def expect_count(page, count):
    """Waits until a search has ended with this heading, and its charts are drawn."""
    expect(page.locator("#results[aria-busy=false]:not(.stale) #count")).to_have_text(count)


def wait_until(page, condition):
    for _ in range(PATIENCE_MS // 50):
        if condition():
            return
        page.wait_for_timeout(50)
    pytest.fail("waited in vain")


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def search(page, count=None, **fields):
    """Sets the controls with these ids and submits the form, all in one step."""
    page.evaluate(
        """(fields) => {
          for (const [id, value] of Object.entries(fields)) {
            document.getElementById(id).value = value;
          }
          document.getElementById("job").requestSubmit();
        }""",
        fields,
    )
    if count:
        expect_count(page, count)


def drop(page, name, content):
    transfer = page.evaluate_handle(
        """([name, content]) => {
          const transfer = new DataTransfer();
          transfer.items.add(new File([content], name));
          return transfer;
        }""",
        [name, content],
    )
    page.dispatch_event("#text", "drop", {"dataTransfer": transfer})


def alignment(page, index):
    """The three lines of a hit: the pattern, the marks and the text."""
    drawn = page.locator(".alignment").nth(index)
    return [
        "".join(drawn.locator(f"> * > :nth-child({row})").all_text_contents()).rstrip()
        for row in (1, 2, 3)
    ]


def run_copied_command(page, folder, shell="bash", **variables):
    page.locator("#copy").click()
    expect(page.locator("#command")).to_be_visible()
    command = page.locator("#command").text_content()
    wait_until(page, lambda: page.evaluate("navigator.clipboard.readText()") == command)
    environment = {"PATH": os.environ["PATH"], **variables}
    output = subprocess.run(
        [shell], input=command.encode(), cwd=folder, env=environment, capture_output=True
    )
    assert output.returncode == 0, output.stderr
    return json.loads(output.stdout)


def test_typing_and_sliding_redraw_the_hits_and_charts(page):
    assert alignment(page, 0) == ["   axa", "   │×│", "  banana"]  # noqa: RUF001

    page.fill("#text", "cabana bandana")
    page.fill("#pattern", "banana")
    expect_count(page, "No matches")
    expect(page.locator("#list")).to_be_hidden()
    page.locator("#k-slider").fill("2")
    expect_count(page, "2 matches")
    expect(page.locator("#k")).to_have_value("2")
    expect(page.locator("#hits button")).to_have_text(["0–6", "2–8"])  # noqa: RUF001
    expect(page.locator("#map .bar")).to_have_count(2)
    expect(page.get_by_role("img", name="0 with 0, 0 with 1, 2 with 2")).to_be_visible()
    expect(page.get_by_role("img", name="at 9 positions, with a line at 2")).to_be_visible()
    expect(page.locator("#plot .dot")).to_have_count(2)

    page.fill("#text", "")
    expect(page.locator("#empty")).to_be_visible()
    expect(page.locator("#overview")).to_be_hidden()


def test_examples_find_their_planted_sites(page):
    for title, count in [
        ("Wildcards", "6 matches"),
        ("A degenerate primer", "3 matches"),
        (GUIDE, "4 matches"),
        ("A hex signature", "3 matches"),
        ("banana", "2 matches"),
    ]:
        press(page, title)
        expect_count(page, count)
        expect(page.locator("#plot .curve")).to_be_attached()
        assert "".join(page.locator(".error, #warnings").all_text_contents()) == ""


def test_only_the_options_of_the_alphabet_are_shown_and_sent(page):
    page.check("#ignore_case")
    search(page, text="ACACA", pattern="ACA", k="0")
    options = {"wildcard", "ignore_case", "strand", "ambiguity", "i_equals_l", "text_is_hex"}
    for alphabet, count, shown in [
        ("dna", "2 matches", {"wildcard", "strand", "ambiguity"}),
        ("protein", "2 matches", {"wildcard", "ambiguity", "i_equals_l"}),
        ("unicode", "2 matches", {"wildcard", "ignore_case"}),
        ("bytes", None, {"ignore_case", "text_is_hex"}),
    ]:
        search(page, count, alphabet=alphabet)
        assert {option for option in options if page.is_visible(f"#{option}")} == shown


def test_many_patterns_show_their_names_records_and_strands(page):
    for patterns in ["27F GATTACA\nsecond\tGGGATT", ">27F\nGATT\nACA\n>second one\nGGGATT"]:
        search(page, "3 matches", alphabet="dna", text=FASTA, pattern=patterns, k="0")
        expect(page.locator(".facts")).to_have_text(
            [
                re.compile("chr1 · forward →27F"),
                re.compile("chr2 · reverse ←27F"),
                re.compile("chr2 · forward →second"),
            ]
        )
    drawn = [line.strip() for line in alignment(page, 1)]
    assert drawn == ["GATTACA", "│" * 7, "TGGAATCCCGATTACAGG"]
    page.locator("#hits button").nth(1).click()
    expect(page.locator("#plot-note")).to_have_text("27F · chr2 · reverse strand")


def test_a_pasted_table_may_have_a_header_and_pairs_of_primers(page):
    one, other = "TTGATTACAT", "TCGGGATTCC"
    for table, name in [
        (f"name,sequence\npair,{one}\npair,{other}", "pair"),
        (f"pair\t{one}\t{other}\t60.5", "pair"),
        (f"Assay;Gene;Forward primer;Reverse primer\npair;lacZ;{one};{other};", "pair"),
        (f"{one},{other}", "pattern"),
    ]:
        search(page, "2 matches", alphabet="dna", text=FASTA, pattern=table, k="0")
        expect(page.locator(".facts")).to_contain_text([name, name])
        assert [alignment(page, index)[0].strip() for index in (0, 1)] == [one, other]
    search(page, pattern=f"pair\t{one}\t{other}!")
    expect(page.locator("#pattern-error")).to_contain_text("Pattern 2")


def test_an_empty_plot_says_why(page):
    search(page, "No matches", pattern="banana split")
    expect(page.locator("#plot-note")).to_contain_text("longer than the text")


def test_a_dropped_sequence_without_a_header_takes_the_chosen_alphabet(page, client):
    search(page, alphabet="dna", pattern="GATTACA", k="0")
    drop(page, "bare", "ttgatt\nacatgtaatc\n")
    expect(page.locator("#text_id")).to_have_text("bare · 16 bases")
    expect_count(page, "2 matches")
    drop(page, "prose", "Not a sequence.")
    expect(page.locator("#text_id")).to_have_value("prose")
    assert client.get("/v1/texts/prose").json()["alphabet"] == "unicode"


def test_a_dropped_file_shows_progress_and_is_searched(page, client):
    search(page, pattern="GATTACA", k="0")
    held = []
    page.route("**/v1/texts/my_genome.fa", lambda route: held.append(route), times=1)
    drop(page, "my genome.fa", FASTA)
    expect(page.get_by_role("progressbar", name="Uploading my genome.fa")).to_be_visible()
    wait_until(page, lambda: held)
    held[0].continue_()

    expect(page.locator("#text_id")).to_have_value("my_genome.fa")
    expect_count(page, "2 matches")
    expect(page.locator("#upload")).to_be_hidden()
    expect(page.locator("#upload-progress")).to_have_js_property("value", 1)
    expect(page.locator("#alphabet")).to_have_value("dna")
    assert client.get("/v1/texts/my_genome.fa").json()["records"] == 2


def test_stored_texts_are_picked_kept_and_deleted(page, client):
    client.put("/v1/texts/fruit", content="ananas and bananas")
    page.get_by_text("Stored", exact=True).click()
    expect(page.locator("#text_id")).to_have_text("fruit · 18 characters")
    expect_count(page, "4 matches")

    with page.expect_file_chooser() as chooser:
        page.click("#choose-file")
    chooser.value.set_files({"name": "fruit", "mimeType": "", "buffer": gzip.compress(b"papaya!")})
    expect_count(page, "2 matches")
    expect(page.locator("#text_id")).to_have_value(re.compile("fruit-.+"))

    page.once("dialog", lambda dialog: dialog.accept())
    press(page, "Delete")
    expect_count(page, "4 matches")
    assert [text["id"] for text in client.get("/v1/texts").json()["texts"]] == ["fruit"]


def test_compare_gives_each_algorithm_a_bar_or_a_reason(page, client):
    press(page, GUIDE)
    press(page, "Compare algorithms")
    expect(page.locator("#verdict")).to_contain_text("agree on 4 matches")
    names = [algorithm["name"] for algorithm in client.get("/v1/algorithms").json()["algorithms"]]
    timed = page.locator("#trials tr:has(.bar) th").all_text_contents()
    declined = ", ".join(page.locator("#reasons dd").all_text_contents()).split(", ")
    assert sorted(timed + declined) == sorted(names)
    assert "naive" in timed
    expect(page.locator("#reasons dt:has(+ dd:has-text('kmp'))")).to_contain_text("exact matches")


def test_the_copied_command_gives_the_same_answer_and_runs_nothing_else(page, client, tmp_path):
    # The longer text would not fit in one argument.
    for repeats, count, shell in [(1, "1 match", "bash"), (2000, "2,000 matches", "sh")]:
        job = {"text": SHELL * repeats, "pattern": '\'s "$(touch made)" `', "k": 1}
        search(page, count, **job)
        answer = run_copied_command(page, tmp_path, shell)
        assert answer["matches"] == client.post("/v1/search", json=job).json()["matches"]
        assert "\x1b" not in page.locator("#command").text_content()
    assert list(tmp_path.iterdir()) == []


def test_downloads_are_the_exports(page, client):
    job = {"alphabet": "dna", "text": FASTA, "pattern": "GATTACA", "k": 1}
    search(page, "3 matches", **job, order="mismatches")
    for kind in ["tsv", "bed"]:
        with page.expect_download() as download:
            press(page, f"Download as {kind.upper()}")
        exported = client.post("/v1/export", json=job | {"format": kind})
        assert download.value.suggested_filename == f"matches.{kind}"
        assert download.value.path().read_text() == exported.text


def test_errors_stand_beside_the_field_at_fault(page):
    good = {"alphabet": "dna", "text": FASTA, "pattern": "GATTACA", "k": "0"}
    good |= {"locked": "", "wildcard": ""}
    for field, value, message in [
        ("pattern", "GATTACA\nGAT!ACA", "Pattern 2"),
        ("text", "@read\nACGT\n+\nII", "line"),
        ("k", "-1", "k"),
        ("locked", "99", "99"),
        ("locked", "last", "whole numbers"),
        ("wildcard", "??", "one"),
    ]:
        search(page, **good | {field: value})
        expect(page.locator(f"#{field}-error")).to_contain_text(message)
        expect(page.locator("[aria-invalid]")).to_have_id(field)
    search(page, "2 matches", **good)
    expect(page.locator("[aria-invalid], .error:visible")).to_have_count(0)


def test_a_server_with_keys_asks_for_one(keys, tab, server, tmp_path):
    def give(key):
        expect(tab.locator("#key")).to_be_focused()
        tab.fill("#key", key)
        tab.keyboard.press("Enter")

    tab.goto(server)
    give("wrong")
    expect(tab.locator("#key-error")).to_have_text("That key was not accepted.")
    give("key-that-reads")
    expect_count(tab, "2 matches")
    expect(tab.locator("#key-form")).to_be_hidden()
    assert run_copied_command(tab, tmp_path, KMISMATCH_KEY="key-that-reads")["count"] == 2
    assert "key-that" not in tab.locator("#command").text_content()

    drop(tab, "fruit", "ananas and bananas")
    give("key-that-writes")
    expect(tab.locator("#key-form")).to_be_hidden()
    drop(tab, "fruit", "ananas and bananas")
    expect_count(tab, "4 matches")


def test_a_key_beyond_ascii_is_sent_and_refused_like_any_other(keys, tab, server):
    tab.goto(server)
    tab.fill("#key", "“key-that-reads”")
    press(tab, "Use this key")
    expect(tab.locator("#key-error")).to_have_text("That key was not accepted.")


def test_ten_thousand_hits_make_a_small_page(page):
    search(page, "12,000 matches", text="banana " * 6000)
    expect(page.locator("#map-note")).to_have_text("the first 10,000")
    expect(page.locator("#hits li")).to_have_count(25)
    assert page.locator("*").count() < 5000
    press(page, "Next")
    expect(page.locator("#page")).to_contain_text("Matches 26")
    page.locator("#map .bar").last.click()
    expect(page.locator("#page")).to_contain_text("Matches 9,9")
    expect(page.locator("#hits :focus")).to_be_in_viewport()


def test_the_keyboard_is_enough(page):
    def tab_to(selector):
        for _ in range(40):
            page.keyboard.press("Tab")
            if page.locator(f"{selector}:focus-visible").count():
                return
        pytest.fail(f"Tab never reaches {selector}")

    tab_to("#examples button:nth-of-type(4)")
    page.keyboard.press("Enter")
    expect_count(page, "4 matches")
    tab_to("#k-slider")
    page.keyboard.press("Home")
    expect_count(page, "1 match")
    tab_to("#compare")
    page.keyboard.press("Space")
    expect(page.locator("#verdict")).to_contain_text("agree on 1 match")
    tab_to("#close-comparison")
    page.keyboard.press("Enter")
    expect(page.locator("#compare")).to_be_focused()
    tab_to("#download-bed")
    tab_to("#hits button")


def test_a_phone_never_scrolls_sideways(page):
    def overflow():
        return page.evaluate("document.documentElement.scrollWidth - innerWidth")

    page.set_viewport_size({"width": 320, "height": 640})
    press(page, GUIDE)
    expect_count(page, "4 matches")
    press(page, "Compare algorithms")
    expect(page.locator("#verdict")).to_contain_text("agree")
    press(page, "Copy as curl")
    assert overflow() <= 0

    name, site = "n" * 200, "ACGGT" * 40
    search(page, "1 match", text=f">{name}\n{site}", pattern=f">{name}\n{site}")
    assert overflow() <= 0


def test_the_theme_follows_the_system_and_the_button(page):
    light, dark = "rgb(244, 245, 242)", "rgb(17, 23, 22)"
    expect(page.locator("body")).to_have_css("background-color", light)
    page.emulate_media(color_scheme="dark")
    expect(page.locator("body")).to_have_css("background-color", dark)
    press(page, "Light theme")
    expect(page.locator("body")).to_have_css("background-color", light)


def test_markup_stays_text(page):
    search(page, "1 match", text=MARKUP, pattern=f"{MARKUP}\t{MARKUP}")
    assert alignment(page, 0)[::2] == [MARKUP, MARKUP]
    expect(page.locator(".facts")).to_contain_text(MARKUP)

    search(page, pattern="GATTACA", k="0")
    drop(page, MARKUP, FASTA.replace("chr1", MARKUP))
    expect_count(page, "2 matches")
    for place in ["#upload-name", "#hits", "#plot-note"]:
        expect(page.locator(place)).to_contain_text(MARKUP)
    expect(page.locator("main :is(img, b)")).to_have_count(0)
