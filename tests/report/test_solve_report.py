"""The report of real solves."""

import base64
import html
import io
import os
import re
import shutil
import subprocess

import numpy as np
import pytest
from matplotlib.image import imread
from processes import TCC_FEM, mpiexec
from slabs import flux, write_case

import tcc_fem

COOLED = '[boundaries.edge]\nconvection = { coefficient = 3000, ambient = "10 degC" }\n'
# Put in a page beside the report: it writes down what the browser made of the report.
INSPECTOR = """<iframe src="report.html" width="1200"></iframe><pre></pre><script>
onload = () => {
  const page = frames[0].document, images = [...page.querySelectorAll("image")];
  const drawn = [...page.querySelectorAll("figure svg")].filter(svg => svg.getBoundingClientRect().height > 30);
  const found = [`figures=${drawn.length}`, `images=${images.length}`, `bold=${page.querySelectorAll("b").length}`,
    `overflow=${page.documentElement.scrollWidth > 1200}`, `title=${page.querySelector("h1").textContent}`];
  document.querySelector("pre").textContent = found.join(" ");
};
</script>"""


def report_of(case, overrides=None):
    tcc_fem.solve(case, overrides, out=case.parent / "out")
    return (case.parent / "out/report.html").read_text(encoding="utf-8")


def words_of(page):
    return html.unescape(re.sub(r"\s+", " ", re.sub("<[^>]+>", " ", page)))


def images_of(page):
    return [imread(io.BytesIO(base64.b64decode(data))) for data in re.findall('base64,([^"]+)', page)]


@pytest.mark.parametrize("degree", [1, 2])
@pytest.mark.parametrize("solid", [False, True])
def test_the_report_of_two_slabs_has_their_exact_jump_and_heat(tmp_path, solid, degree):
    page = report_of(write_case(tmp_path, solid=solid), {"mesh.degree": degree})
    words, heat = words_of(page), f"{flux() * 1e-4:g} W" if solid else f"{flux() * 1e-2:g} W/m"
    assert f">{flux() / 2000:g} K</text>" in page and f"through hot {heat} " in words
    assert f"Uniform to 0.1 %: conductance 2000 W/(m² K); heat flux {-flux() / 1e3:g} kW/m²; jump -20 K" in words
    assert "h = 2000 W/(m² K)" in words and 'file = "slabs.geo"' in words
    assert len(images_of(page)) == 1 + solid
    assert all(address.startswith(("#", "data:")) for address in re.findall('(?:href|src)="([^"]*)', page))


def test_a_transient_has_its_histories_its_energies_and_its_warnings(tmp_path):
    case = write_case(tmp_path, f'{COOLED}[time]\nend = "4 s"\nstep = "1 s"\n')
    words = words_of(report_of(case, {"materials.steel.density": 8}))
    for text in ("At the probes.", "right, highest", "stored in right", "Temperature [°C]", "Jump [K]", "implausibly"):
        assert text in words


def test_a_fault_in_drawing_does_not_cost_the_results(tmp_path, monkeypatch):
    monkeypatch.setattr("tcc_fem.report.solve.profile", lambda *_: 1 / 0)
    with pytest.warns(tcc_fem.ContactWarning, match="ZeroDivisionError"):
        tcc_fem.solve(write_case(tmp_path), out=tmp_path / "out")
    assert (tmp_path / "out/summary.json").exists() and not (tmp_path / "out/report.html").exists()


def test_three_ranks_draw_the_same_pictures(tmp_path):
    case = write_case(tmp_path, COOLED, solid=True)
    serial = images_of(report_of(case))
    subprocess.run([*mpiexec(3), *TCC_FEM, "solve", case, "--out", tmp_path / "three"], check=True, timeout=200)
    shared = images_of((tmp_path / "three/report.html").read_text(encoding="utf-8"))
    assert len(serial) == 4  # the outside, a section, and maps of the flux and the jump
    for one, other in zip(serial, shared, strict=True):
        assert np.any(one != other, axis=2).mean() < 1e-3


def test_chromium_shows_the_report(tmp_path):
    if not (browser := shutil.which("chromium") or shutil.which("google-chrome")):
        pytest.skip("Chromium is not installed")
    report_of(write_case(tmp_path, COOLED, solid=True), {"title": "<b>A & B</b>"})
    (tmp_path / "out/inspector.html").write_text(INSPECTOR)
    options = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-sync"
    options += " --disable-component-update --allow-file-access-from-files --enable-logging=stderr --dump-dom"
    options += " --no-sandbox" * (os.geteuid() == 0)
    words = [browser, *options.split(), f"--user-data-dir={tmp_path / 'profile'}", tmp_path / "out/inspector.html"]
    done = subprocess.run(words, capture_output=True, text=True, timeout=200, check=True)
    assert "figures=7 images=4 bold=0 overflow=false title=<b>A & B</b>" in html.unescape(done.stdout)
    assert "CONSOLE" not in done.stderr  # a malformed drawing or a refused request would be logged
