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


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page, tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "examples", "examples")
    text, names = page.read_text(), {}
    for target in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / target).exists(), target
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
