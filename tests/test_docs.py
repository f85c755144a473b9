"""Runs the manual: its Python, its `$ uavwobble` lines and its scenario files, page by page."""

import re
import runpy
import shlex
import shutil

import pytest
from gnuradio import uavwobble as uw
from gnuradio.uavwobble._cli.main import _parser, main
from reference import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
#: These wait for peers, change the home folder or take long. Their own tests run them.
ONLY_PARSED = {"bridge", "play", "view", "install-grc", "doctor", "paper", "demo"}


def anchors(page):
    """As GitHub makes them from the headings."""
    prose = re.sub(r"^```.*?^```", "", page.read_text(), flags=re.M | re.S)
    headings = re.findall(r"^#+ (.*)", prose, re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page, tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "examples", "examples")
    text, names = page.read_text(), {}
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        assert not anchor or anchor in anchors(linked), f"{target}#{anchor}"
    for language, body in re.findall(r"^```(\w+)\n(.*?)^```", text, re.M | re.S):
        if language == "python":
            exec(body, names)
        elif language == "yaml":
            name = re.match(r"# (\S+)", body)[1]
            (tmp_path / name).write_text(body)
            assert uw.Bridge(network=name) if "radios:" in body else uw.load_swarm(name)
        elif language == "waypoints":
            (tmp_path / "mission.waypoints").write_text(body)
        elif language == "console":
            for step in body.replace("\\\n", "").split("$ ")[1:]:
                command, *shown = step.splitlines()
                program, *words = shlex.split(command, comments=True)
                assert program == "uavwobble"
                _parser(words[0]).parse_args(words)
                if words[0] not in ONLY_PARSED:
                    capfd.readouterr()
                    assert main(words) == 0
                    printed = capfd.readouterr().out
                    assert all(line in printed for line in shown), printed


def test_the_tables_and_the_reference_are_up_to_date():
    for page, text in runpy.run_path(str(ROOT / "tools/make_docs.py"))["pages"]().items():
        assert page.read_text() == text, "run ./run python tools/make_docs.py"


def test_the_readme_lists_every_page():
    listed = set(re.findall(r"\]\(docs/([\w-]+\.md)\)", PAGES[0].read_text()))
    assert listed == {page.name for page in PAGES[1:]}


def test_the_readmes_mission_loses_its_link_behind_the_ridge(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "examples", "examples")
    assert main(shlex.split(re.search(r"^\./run (link .*)", PAGES[0].read_text(), re.M)[1])) == 0
    printed = capfd.readouterr().out
    assert "Ground: the terrain of hills.tif" in printed and "waypoints 3 to 5" in printed
    assert list(tmp_path.glob("*.png"))
