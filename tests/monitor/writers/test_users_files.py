"""Nothing that a user wrote is ever replaced or deleted, and our own output always can be."""

import random
import shutil
from pathlib import Path

import openpyxl
import pytest

import monitor
from monitor.case import threshold_sets
from monitor.cli.program import command_names
from monitor.importers.mapping.layout import load_mapping
from monitor.whatif.scenario import load_scenario
from tests import harbour, writers
from tests.harbour import contents

pytestmark = pytest.mark.usefixtures("blank_charts")
NEW_SINCE_RELEASE = ("references", "new", "state")
BYSTANDERS = ["notes.txt", "downloads/.big.iso.part", ".draft.part", "chunks/001.csv"]
BYSTANDERS += ["chunks/1 plan.json", "flags.parquet/2025 mine.parquet"]
BYSTANDERS += ["chunks/2025 notes/a.txt", "inputs/chunks/2025/b.txt", "flags.parquet/1 mine.txt"]


@pytest.fixture(autouse=True)
def desk_folder(tmp_path, monkeypatch):
    writers.prepare(tmp_path)
    monkeypatch.chdir(tmp_path)


def plant(folder, names, rng):
    texts = ["unit,owner\nA,B\n", "interval,unit,mw,price,available_mw\n", "{}", "mine", ""]
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(rng.choice(texts))
    return contents(folder)


def test_every_command_that_writes_is_tried():
    tried = {command.split()[0] for command in writers.COMMANDS.values()}
    assert command_names() - tried == {"check", "settings", "decisions", "thresholds"}


@pytest.mark.parametrize("name", writers.COMMANDS)
def test_a_users_files_are_intact_after_any_command(name, mpmon):
    rng = random.Random(name)
    assert mpmon(*writers.words(name, "ours"))[0] == 0
    written = sorted(str(p.relative_to("ours")) for p in contents(Path("ours")))
    written = [each for each in written if not each.startswith(".")]
    for trial, clash in enumerate(rng.sample(written, min(len(written), 2))):
        theirs = plant(Path(f"theirs{trial}"), [clash, *rng.sample(BYSTANDERS[:3], 2)], rng)
        status, said = mpmon(*writers.words(name, f"theirs{trial}"))
        assert theirs.items() <= contents(Path(f"theirs{trial}")).items()
        assert clash == "case.toml" or (status == 2 and f"theirs{trial}" in said)
    theirs = plant(Path("ours"), BYSTANDERS, rng)
    (Path("case") / "case.toml").write_text("markup_threshold = 9")  # so every chunk is replaced
    assert mpmon(*writers.words(name, "ours"))[0] == (2 if name == "new" else 0)
    assert all(Path("ours", each).read_bytes() == theirs[Path("ours", each)] for each in BYSTANDERS)


@pytest.mark.parametrize("name", [n for n in writers.COMMANDS if n not in NEW_SINCE_RELEASE])
def test_what_the_last_release_wrote_can_be_written_over(name, mpmon, released):
    status, said = mpmon(*writers.words(name, released / name))
    assert status == 0, said


def test_small_files_replace_only_their_own_kind(released, user_folder):
    scenario, mapping = load_scenario(Path("scenario.toml")), load_mapping(Path("mapping.toml"))
    scenario.save(released / "scenario.toml")
    mapping.save(released / "mapping.toml")
    (user_folder / "thresholds").mkdir(parents=True)
    (user_folder / "thresholds" / "mine.toml").write_text("format = 1\neci_threshold = 9 # agreed")
    for save in (
        lambda: scenario.save(Path("scenario.toml")),
        lambda: scenario.save(released / "mapping.toml"),
        lambda: mapping.save(released / "scenario.toml"),
        lambda: threshold_sets.save_set("mine", monitor.load_case("case").settings),
    ):
        with pytest.raises(monitor.InputError, match="did not write it"):
            save()


def test_output_that_a_user_has_edited_is_theirs(mpmon):
    for name, file in (("references", "costs.csv"), ("csv", "flags.csv"), ("import", "loads.csv")):
        mpmon(*writers.words(name, name))
        Path(name, file).write_text(Path(name, file).read_text().replace("0", "1"))
        before = contents(Path(name))
        assert mpmon(*writers.words(name, name))[0] == 2 and contents(Path(name)) == before
    mpmon(*writers.words("xlsx", "."))
    openpyxl.load_workbook("report.xlsx").save("report.xlsx")
    assert mpmon(*writers.words("xlsx", "."))[0] == 2


def test_a_what_if_never_mixes_into_an_analysis(mpmon, released):
    before = contents(released / "csv")
    status, said = mpmon(*writers.words("whatif", released / "csv"))
    assert status == 2 and "an analysis" in said and contents(released / "csv") == before


@pytest.mark.parametrize("name", ["csv", "whatif"])
def test_a_locked_table_leaves_the_whole_set_as_it_was(name, mpmon, monkeypatch):
    mpmon(*writers.words(name, "out"))
    before, replace = contents(Path("out")), Path.replace

    def locked(source, target):
        if Path(target).name == "owners.csv":
            raise PermissionError(13, "in use")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", locked)
    status, said = mpmon(*writers.words(name, "out"), "--set", "price_cap=50")
    assert status == 2 and "owners.csv: it is locked" in said and contents(Path("out")) == before


def test_a_report_neither_replaces_nor_hides_a_workbook_case(mpmon, tmp_path):
    book = harbour.as_workbook(tmp_path / "books" / "book.xlsx")
    before = book.read_bytes()
    for name in ("book.xlsx", "units.csv"):
        assert mpmon("report", "books", "--out", f"books/{name}")[0] == 2
    assert mpmon("report", "books", "--out", "books/report.xlsx")[0] == 0
    assert book.read_bytes() == before and "5 units" in mpmon("check", "books")[1]


def test_nothing_is_written_among_a_cases_history(mpmon):
    shutil.copytree("case", "earlier")
    Path("case/history").mkdir()
    shutil.move("earlier", "case/history/earlier")
    for out in ("case/history/earlier", "case/history/out"):
        assert "a case's own files" in mpmon(*writers.words("csv", out))[1]


def test_a_table_that_only_resembles_ours_is_theirs(mpmon):
    Path("theirs").mkdir()
    Path("theirs/revenue.csv").write_text("period,mw,revenue\n2025Q1,100,5000\n")
    assert "revenue.csv: it exists" in mpmon(*writers.words("auction", "theirs"))[1]


def test_a_folder_with_files_named_like_a_case_is_not_one(mpmon):
    plant(Path("out"), ["network.png", "offers.pdf"], random.Random(1))
    assert [mpmon("study", "offer-curve", "--out", "out")[0] for _ in range(2)] == [0, 0]


@pytest.mark.parametrize(("row", "status"), [("7,100.0", 0), ("7,100", 2)])
def test_an_older_import_of_the_last_release_is_known_by_its_layout(row, status, mpmon, released):
    (released / "import" / "loads.csv").write_text(f"bus,mw\n{row}\n", newline="")
    account = released / "import" / "import.txt"
    account.write_text(account.read_text().replace("loads (", "units ("))
    assert mpmon(*writers.words("import", released / "import"))[0] == status
