import json
import os
import re
import subprocess
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote

import pytest

from tests.cli.commands import PAPER, STORED, json_file, lotplan, paper_with_ids, text_file
from tests.support.programs import need

pytestmark = pytest.mark.usefixtures("folder")

NAMES = ("<script>alert(1)</script>", "=1+1 [red] $x^$", "초코파이 アイス")
# Runs in a frame around the page, and writes what the browser laid out into the document.
PROBE = """<iframe src="plan.html" width="1000" height="800" onload="
  const page = this.contentDocument, box = node => node.getBoundingClientRect();
  const sticksOut = text => box(text).left < box(text.ownerSVGElement).left - 1
    || box(text).right > box(text.ownerSVGElement).right + 1;
  const texts = [...page.querySelectorAll('svg text')];
  document.body.textContent = encodeURIComponent(JSON.stringify({
    headline: page.querySelector('h1').innerText,
    scripts: page.scripts.length,
    labels: texts.map(text => text.textContent),
    clipped: texts.filter(sticksOut).map(text => text.textContent),
    setups: [...page.querySelector('section svg').querySelectorAll('[style*=e08a1e]')]
      .map(bar => box(bar).width),
    heights: [...page.querySelectorAll('svg')].map(svg => box(svg).height),
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
  }));
"></iframe>"""


class Page(HTMLParser):
    def __init__(self, *arguments, exits=0):
        super().__init__()
        self.tags, self.links, self._texts = set(), [], []
        lotplan(*arguments, "-o", "plan.html", exits=exits)
        self.source = Path("plan.html").read_text(encoding="utf-8")
        self.feed(self.source)
        self.text = " ".join("".join(self._texts).split())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href", "xlink:href")]

    def handle_data(self, data):
        self._texts.append(data)


def chromium(folder, *arguments):
    command = [need("chromium"), "--headless", "--disable-gpu", "--disable-quic", "--no-first-run"]
    command += ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
    command += [f"--user-data-dir={folder / 'profile'}", "--allow-file-access-from-files"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        command.append("--no-sandbox")
    return subprocess.run(
        [*command, *arguments], capture_output=True, text=True, check=True, timeout=300
    ).stdout


def test_in_a_browser(folder):
    lotplan("solve", paper_with_ids(*NAMES), "-o", "plan.html")
    dom = chromium(folder, "--dump-dom", (folder / text_file(PROBE, name="probe.html")).as_uri())
    seen = json.loads(unquote(re.search(r"<body>(.*)</body>", dom, re.DOTALL)[1]))
    assert seen["headline"].startswith("This plan saves")
    assert set(NAMES) <= set(seen["labels"])
    assert (seen["scripts"], seen["clipped"], seen["overflow"]) == (0, [], 0)
    assert len(seen["heights"]) == 6
    assert min(seen["heights"]) > 50
    assert sum(width > 2 for width in seen["setups"]) == 6  # though they take no time


def test_it_is_self_contained_and_names_stay_text():
    page = Page("solve", paper_with_ids(*NAMES))
    assert all(name in page.text for name in NAMES)
    assert not page.tags & {"script", "link", "img", "iframe"}
    assert all(link.startswith("#") for link in page.links)
    assert all(target.startswith("#") for target in re.findall(r"url\((.*?)\)", page.source))


def test_the_count_of_sequences_never_visited():
    page = Page("solve", PAPER, "-o", "answer.json")
    search = json.loads(Path("answer.json").read_text())["search"]
    rest = int(search["possibleSequences"]) - int(search["generated"])
    assert f"At least {rest:,} sequences were never visited" in page.text


def test_the_figures_add_up_as_shown():
    text = Page("solve", PAPER).text
    assert "saves 2 (0.71%)" in text
    assert "come to 277.9, against 279.9" in text
    assert "724.10.075.9" in text  # the hours: producing, set-up and idle
    assert "made before the start, in 176 line hours" in text


def test_a_season_shows_closing_days_and_payments():
    page = Page("evaluate", STORED / "plant-0.1.xlsx", STORED / "plan-0.1.csv")
    # Closed on 20 January and due on 28 February, a Sunday, so paid on the Friday before.
    assert all(text in page.text for text in ("Closing day", "20 Jan", "20 Mar", "2027-01-202027-02-26"))


def test_against_the_planners_own_plan():
    own = text_file("Lot,Product,Quantity\npre-build,A,200\npre-build,B,300\n1,C,400\n", name="mine.csv")
    # 17 for one set-up and 500 of interest, against 277.949.
    assert "saves 239.1 (46.2%) against your own plan" in Page("solve", PAPER, "--compare", own).text


def test_no_saving_is_claimed_against_a_plan_that_breaks_rules():
    own = text_file("Product,Quantity\nA,200\n", name="mine.csv")
    text = Page("solve", PAPER, "--compare", own).text
    assert "No saving is claimed against your own plan" in text
    assert "saves" not in text


def test_a_plan_that_breaks_rules_says_so_first():
    own = text_file("Product,Quantity\nA,2000\n", name="mine.csv")
    page = Page("evaluate", PAPER, own, exits=1)
    assert "<h1>This plan cannot be run as it is</h1>" in page.source
    assert "rotation" not in page.text


def test_it_says_when_no_rotation_is_valid():
    """The line is full, and demand forces the order A B C B A."""
    products = [
        {"id": name, "demand": [10 * (due == name) for due in "ABCBA"], "setupCost": 1} for name in "ABC"
    ]
    problem = json_file({"products": products, "periods": [{"hours": 10}] * 5, "maxPrebuildHours": 0})
    own = text_file("Product,Quantity\n" + "".join(f"{name},10\n" for name in "ABCBA"), name="mine.csv")
    assert "no equal-lot rotation was found" in Page("evaluate", problem, own).text


def test_a_problem_with_nothing_to_make():
    problem = json_file({"products": [{"id": "A", "demand": [0], "setupCost": 1}], "periods": [{"hours": 1}]})
    assert "The plan has no lot" in Page("solve", problem).text
