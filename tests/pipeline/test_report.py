"""What the page of draw-report says and shows."""
import base64
import html.parser
import io
import json
import pathlib
import re
from xml.etree import ElementTree

import mrcfile
import numpy as np
import pytest
from PIL import Image

from shell import ROOT, attempt, inspect, refuse, run, write_disagreeing_halves

MAP = ROOT / "tests/fixtures/v3/signal-map.orb"
ODD = ["<script>alert(1)</script>", "a & b's \"c\" --> ]]>", "名前" * 150, "x is marked as no fit: y", "left out part of \uffff"]


class Page(html.parser.HTMLParser):
    """The texts, the elements and the links of a page in HTML or SVG."""

    def __init__(self, path):
        super().__init__()
        self.texts, self.tags, self.links = [], set(), []
        self.feed(pathlib.Path(path).read_text())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name.endswith(("href", "src"))]

    def handle_data(self, data):
        if data.strip() and self.lasttag != "style":
            self.texts.append(data)

    def pictures(self):
        return [np.array(Image.open(io.BytesIO(base64.b64decode(link.split(",")[1]))).convert("L")) for link in self.links]

    def correlations(self):
        return [float(text.split()[1]) for text in self.texts if text.startswith("correlation ")]


@pytest.mark.parametrize("symmetry", ["C1", "C3"])
def test_the_data_by_view_agree_with_their_map_and_not_with_a_wrong_one(symmetry):
    run(f"gen-obs --signal beads3d --symmetry {symmetry} --project --radius 8 --count 200 --snr 20 --ctf 5 --truth truth.orb | "
        f"whiten-obs -o copies.orb; accum-slices --symmetry {symmetry} --reference truth.orb --passes 1 copies.orb "
        "--poses poses.csv | average-aligned -o map.orb", warning="nothing has checked" if symmetry != "C1" else None)
    run("sharpen-map --flip map.orb -o mirror.orb")
    for name in "map", "mirror":
        run(f"draw-report {name}.orb --poses poses.csv --copies copies.orb -o {name}.html")
    right, wrong = Page("map.html"), Page("mirror.html")
    assert right.texts[0] == f"A map at {5 * inspect('map.orb')['resolution']:.1f} Å"
    assert len(right.correlations()) >= 4 and min(right.correlations()) > 0.9
    assert 1 - np.median(wrong.correlations()) > 3 * (1 - np.median(right.correlations()))
    assert len(right.links) == 3 + 6 + 2 + 2 * len(right.correlations()) and all(image.std() > 5 for image in right.pictures())
    run("gen-obs --signal beads3d --project --radius 8 --count 50 -o other.orb")
    refuse("draw-report map.orb --poses poses.csv --copies other.orb -o other.html", "not listed from it")


def test_two_thousand_odd_names_stay_text_and_out_of_the_way():
    names = ODD + [f"micrograph {number}.mrc" for number in range(2000)]
    reasons = ["it shows no Thon rings"] * (len(names) - 2) + ["no copy was found in it", "in part"]
    events = [{"event": "warning", "filter": "estimate-ctf", "text": "any words", "left_out": name, "reason": reason}
              for name, reason in zip(names, reasons)]
    events += [{"event": "note", "filter": "find-start", "text": "a note"}, {"event": "of a later release"}]
    pathlib.Path("events").write_text("\n".join(map(json.dumps, 2 * events)))
    pathlib.Path("messages").write_text(2 * "whiten-obs: warning: <i>\u202e</i>\n")
    pathlib.Path("commands").write_text(f"recover-signal {' '.join(names)} -o last.mrc")
    for name in "page.svg", "page.HTML":
        run(f"draw-report {MAP} --messages messages --events events --commands commands -o {name}")
        page = Page(name)
        assert not page.tags & {"script", "i"} and all(link.startswith("data:image/png;") for link in page.links)
        warnings = [text for text in page.texts[:10] if text.startswith("Warning")]
        assert warnings[:2] == [r"Warning: <i>\xe2\x80\xae</i>", "Warning: 2,005 micrographs were left out, as listed below"]
        assert "".join(page.texts).endswith("-o last.mrc") and page.texts.count("find-start: a note") == 1
    assert {f"{name}: it shows no Thon rings".replace("\uffff", "?") for name in names[:-3]} < set(page.texts)
    assert f"{names[-2]}: no copy was found in it" in page.texts and "details" in page.tags
    assert any(text.startswith(f"{names[-1]}: in part") for text in page.texts)
    drawing = ElementTree.parse("page.svg").getroot()
    rows = [text.text for text in drawing.findall("{*}text")]
    assert float(drawing.get("height")) < 2500 and max(len(row) for row in rows) < 150 and "1975 more" in "".join(rows)
    assert all(re.fullmatch(r"(micrograph ?|\d+\.mrc ?|-o |last.mrc)+", row) for row in rows[-2:]), "words stay whole"


def test_a_doubt_leads_the_page_even_without_messages():
    write_disagreeing_halves("copies.orb")
    run("find-start --trials 1 --provisional copies.orb -o start.orb; "
        "accum-slices --reference start.orb --passes 1 copies.orb | average-aligned --provisional | draw-report -o page.html")
    texts = Page("page.html").texts
    assert re.fullmatch(r"A doubtful map at a resolution of \S+ pixels", texts[0]) and "not confirmed" in texts[4]


def test_each_class_has_its_share():
    result = ROOT / "tests/fixtures/v3/signal-classes.orb"
    run(f"draw-report {result} -o page.svg")
    labels = {f"{number}: {100 * share:.1f}%" for number, share in enumerate(inspect(result)["class_shares"], 1)}
    assert len(labels) > 1 and labels < set(Page("page.svg").texts)


def test_recover_signal_shows_the_picks_the_ctf_and_what_it_left_out():
    run("gen-obs --signal beads2d --radius 8 --model mtd --field 200 --separation 2.2 --count 1 --ctf 4 --ice 0.5 --snr 8 | "
        "export-frames -o 'good <1>.mrc'")
    mrcfile.write("plain & noise.mrc", np.random.default_rng(0).normal(size=(200, 200)).astype("f4"), voxel_size=4)
    result = attempt("recover-signal --quiet --model mtd --radius 8 --voltage 300 --cs 2.7 *.mrc --report page.html "
                     "--sharpened sharp.npy -o plain.npy")
    assert result.returncode == 0, result.stderr
    page = Page("page.html")
    assert "circle" in page.tags and "Warning: 1 micrograph was left out, as listed below" in page.texts
    assert any(text.startswith("plain & noise.mrc: it") for text in page.texts)
    assert any("corner of good <1>.mrc" in text for text in page.texts) and any("defocus of" in text for text in page.texts)
    spectrum = page.pictures()[1].astype(float)
    middle = len(spectrum) // 2
    measured, fitted = spectrum[middle + 1:, 1:middle][:, ::-1], spectrum[1:middle, middle + 1:][::-1]
    assert np.corrcoef(measured.ravel(), fitted.ravel())[0, 1] > 0.5, "the rings meet"
    assert 0.5 < np.corrcoef(np.load("sharp.npy").ravel(), np.load("plain.npy").ravel())[0, 1] < 0.9999


def test_views_are_averaged_past_blanks_and_repeats():
    run("gen-obs --signal beads3d --project --radius 6 --count 200 --snr 20 --truth truth.orb | export-frames -o all.npy")
    copies = np.load("all.npy")
    copies[[0, 50]] = 0
    np.save("dirty.npy", np.concatenate([copies[:60], copies[10:30], copies[60:]]))
    result = attempt("import-obs --dim 2 dirty.npy | whiten-obs -o copies.orb; "
                     "accum-slices --reference truth.orb --passes 1 copies.orb --poses poses.csv | average-aligned | "
                     "draw-report --poses poses.csv --copies copies.orb -o page.svg")
    assert result.returncode == 0 and "repeat" in result.stderr and "blank" in result.stderr, result.stderr
    assert min(Page("page.svg").correlations()) > 0.9
