"""The tutorial's commands run as they are written, and print what it shows."""

from pathlib import Path

from pages import blocks, commands


def save_its_files():
    Path("beliefs").mkdir()
    for name, text in zip(("design.toml", "beliefs/study.toml"), blocks("tutorial.md", "toml"), strict=True):
        Path(name).write_text(text, encoding="utf-8")


def test_from_the_design_to_a_table_for_a_paper(cli):
    save_its_files()
    unattended = [command for command in commands("tutorial.md") if command[0] != "run"]
    printed = "".join(cli(*command, *["--port", 0] * (command[0] == "serve")) for command in unattended)
    shown = [line for block in blocks("tutorial.md", "text") for line in block.splitlines() if line != "..."]
    assert [line for line in shown if line not in printed] == []
    report = Path("beliefs/report.html").read_text("utf-8")
    assert "1 further subject was excluded from analysis (used a phone: 1). 1 further subject withdrew" in report
    assert r"\toprule" in next(Path("paper/tables").glob("*.tex")).read_text("utf-8")
    for file in ("accounts-from-2026-01-01.xlsx", "export-dta/choices.dta", "monday/statements.html"):
        assert Path("beliefs", file).is_file()


def test_the_pilot_opens_its_window(desk):
    save_its_files()
    (command,) = (command for command in commands("tutorial.md") if command[0] == "run")
    desk.start(*command)
    desk.expect("ConfirmIdScreen")
