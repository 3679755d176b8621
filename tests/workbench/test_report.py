import base64
import html
import os
import re
import shutil
import subprocess
from xml.etree import ElementTree

import numpy as np
import pytest

import mortkit
from mortkit import MortkitError, Observations
from mortkit_workbench import dataset, read, report
from mortkit_workbench._presenting.report.page import printed_values
from support import CASES, command

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
MARKUP = '</title><script>document.title="x"</script><img src=x> {{ 7*7 }} $\\frac$'
AGE = np.arange(50.0, 80)


def text_of(path):
    page = re.sub(r"(?s)<style>.*?</style>|</?(b|a|span)\b[^>]*>", "", path.read_text("utf-8"))
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page)).split())


def population(seed=0, **keywords):
    deaths = np.random.default_rng(seed).poisson(0.3 * np.exp(0.1 * AGE))
    return Observations(AGE, deaths=deaths, exposure=np.full(AGE.size, 1e4), **keywords)


@pytest.fixture(scope="module")
def swiss(tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "swiss.html"
    laws = ["frechet", "heligman-pollard"]
    comparison = mortkit.compare(dataset("swiss-1921-counts"), laws, ages=(0, None))
    report(comparison, path, title=MARKUP)
    return path, comparison


def test_frechet_misses_the_swiss_hump_and_heligman_pollard_does_not(swiss):
    text = text_of(swiss[0])
    assert "frechet misses the young-adult hump." in text
    assert "heligman-pollard follows the young-adult hump." in text
    assert "heligman-pollard misses" not in text


def test_it_holds_every_part(swiss):
    text, best = text_of(swiss[0]), swiss[1][0]
    for part in (
        "heligman-pollard is the best of 2 laws",
        "4,870 deaths",
        "exposures are reconstructed",
        "too low at 18-27",
        best.law.formula,
        f"F {best.parameters['F']:.6g}",
        "Not scaled for the dispersion",
        "Life table of heligman-pollard",
        "at other ages are extrapolated",
        f"numpy {np.__version__}",
        *(test.name for test in mortkit.diagnostics()),
    ):
        assert part in text


def test_the_call_that_it_prints_repeats_the_comparison(swiss):
    call = html.unescape(
        re.search(r"<pre>(mortkit\.compare.*)</pre>", swiss[0].read_text("utf-8"))[1]
    )
    assert eval(call, {"mortkit": mortkit, "data": swiss[1].data}) == swiss[1]


def test_it_refers_to_nothing_outside_itself(swiss):
    page = swiss[0].read_text("utf-8")
    targets = re.findall(r'\b(?:src|href)="([^"]*)"', page)
    assert all(target.startswith(("data:", "#")) for target in targets)
    assert all(f'id="{target[1:]}"' in page for target in targets if target[0] == "#")
    pictures = [target.partition(",")[2] for target in targets if "image/svg" in target]
    assert len(pictures) == 6
    assert all(ElementTree.fromstring(base64.b64decode(p)).tag.endswith("svg") for p in pictures)


@pytest.mark.skipif(not CHROMIUM, reason="chromium is not on PATH")
def test_a_browser_shows_it_with_no_network(swiss, tmp_path):
    # The report runs no script, so a page beside it looks into it and writes down what it finds.
    shutil.copy(swiss[0], tmp_path / "report.html")
    (tmp_path / "probe.html").write_text(
        """<meta charset="utf-8"><pre id="found"></pre>
        <iframe src="report.html" width="1000" onload="
          const page = this.contentDocument, root = page.documentElement;
          found.textContent = [
            'drawn ' + [...page.images].filter(image => image.naturalWidth > 0).length,
            'requests ' + this.contentWindow.performance.getEntriesByType('resource').length,
            'scripts ' + page.scripts.length,
            'overflows ' + (root.scrollWidth > root.clientWidth),
            page.body.innerText].join('; ')"></iframe>
        <pre id="narrow"></pre><iframe src="report.html" width="375" height="667" onload="
          const all = this.contentDocument.documentElement;
          const top = this.contentDocument.images[0].getBoundingClientRect();
          narrow.textContent = ['narrow overflows ' + (all.scrollWidth > all.clientWidth),
            'cut pictures ' + [...this.contentDocument.images].filter(i => i.width > 375).length,
            'picture on the first screen ' + (top.height > 200 && top.bottom < 667)].join('; ')
        "></iframe>"""
    )
    flags = """--headless --disable-gpu --disable-quic --no-first-run --disable-sync --dump-dom
        --disable-background-networking --disable-component-update --allow-file-access-from-files"""
    as_root = hasattr(os, "geteuid") and os.geteuid() == 0
    arguments = [CHROMIUM, *flags.split(), *["--no-sandbox"] * as_root]
    arguments += [
        f"--user-data-dir={tmp_path / 'profile'}",
        "--host-resolver-rules=MAP * ~NOTFOUND",
    ]
    result = subprocess.run(
        [*arguments, (tmp_path / "probe.html").as_uri()], capture_output=True, timeout=120
    )
    seen = html.unescape(result.stdout.decode())
    assert "drawn 6; requests 0; scripts 0; overflows false" in seen, result.stderr.decode()
    assert "The curve to use is heligman-pollard" in seen
    assert "frechet misses the young-adult hump" not in seen  # the comparison is folded
    assert MARKUP in seen
    assert "narrow overflows false; cut pictures 0; picture on the first screen true" in seen


def test_many_populations_get_a_line_each_and_their_text_stays_text(tmp_path):
    populations = [
        population(year, group={"year": year, MARKUP: MARKUP}, source=MARKUP) for year in range(7)
    ]
    populations.append(Observations(AGE, mx=np.nan * AGE, group={"year": 7, MARKUP: MARKUP}))
    report(mortkit.compare_many(populations, ["gompertz", "exponential"]), tmp_path / "r.html")
    text = text_of(tmp_path / "r.html")
    assert "No curve could be fitted to 1 more" in text
    assert "gompertz 2 7 1 " in text  # its parameters, the times that it ranks first, and its rank
    assert all(f"year={year}, {MARKUP}={MARKUP}" in text for year in range(8))
    assert "<script" not in (tmp_path / "r.html").read_text("utf-8")


def test_rates_alone_with_a_failed_law_and_no_life_table(tmp_path):
    # A hazard that dies away leaves some alive for ever.
    fading = mortkit.Law(name="fading", parameters={"a": 5.0}, hazard=lambda x, a: a * 0.9**x)
    data = Observations([50, 55, 60, 65], mx=[0.02, 0.012, 0.007, 0.004], source=MARKUP)
    report(mortkit.compare(data, [fading, "siler"]), tmp_path / "r.html")
    text = text_of(tmp_path / "r.html")
    for part in ("without counts", "siler has 5 parameters", "fading gives no life table", MARKUP):
        assert part in text


def test_printed_values_give_the_curve_back_where_terms_cancel():
    fit = mortkit.fit("frechet", population())
    printed = [float(text) for text in printed_values(fit).values()]
    q = 10 ** np.polynomial.polynomial.polyval(np.log10(AGE + 2), printed)
    assert q == pytest.approx(fit.curve.q(AGE), rel=1e-3)


def test_refusals_write_nothing(tmp_path):
    empty = mortkit.compare_many([Observations(AGE, mx=np.nan * AGE)], "gompertz")
    for subject, words in ((3.5, "result of mortkit.compare"), (empty, "nothing to")):
        with pytest.raises(MortkitError, match=words):
            report(subject, tmp_path / "r.html")
    assert not list(tmp_path.iterdir())


def test_it_opens_with_the_graduation_and_counts_the_open_group(tmp_path):
    (area,) = read(CASES / "answers" / "small_area.csv")
    report(mortkit.compare(area, ["gram-charlier", "edmonds"]), tmp_path / "r.html")
    text = text_of(tmp_path / "r.html")
    assert text.index("89 deaths, the open group") < text.index("2 laws, ranked by AIC")
    assert "gram-charlier is the best" not in text
    for part in ("leaves out 33 (open interval)", "Life table of edmonds", "Not usable: its rate"):
        assert part in text


def test_a_chosen_ranking_gets_its_winners_table_and_a_caution(tmp_path):
    arguments = ["--laws", "risser-2,makeham", "--rank-by", "aic", "-o", tmp_path / "r.html"]
    command("report", CASES / "answers" / "adult_6089_dies.csv", *arguments)
    text = text_of(tmp_path / "r.html")
    assert "Life table of risser-2" in text
    assert "It cannot be used to the end of life: it leaves nobody alive" in text
