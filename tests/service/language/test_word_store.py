"""The files of users' own words."""

from pathlib import Path

import pytest

from bci_online.service.language.store import WordStore, pack, unpack
from bci_online.speller.language.own_words import OwnWords

FIXTURE = Path(__file__).parents[2] / "fixtures" / "format-1-words.json"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_format_1_opens_however_an_editor_saved_it(encoding):
    counts = unpack(FIXTURE.read_text("utf-8").replace("\n", "\r\n").encode(encoding))
    words = {"please": 1, "call": 2, "zebedee": 2, "now": 1, "سلام": 1, "مهسا": 1}
    assert OwnWords(counts).words == words and counts["<s> call zebedee"] == 1
    assert list(unpack(pack(counts)).items()) == list(counts.items())


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"format_version": 1, "counts": {"cut', "not valid JSON"),
        ("[" * 1000, "no format_version"),
        ('{"format_version": 2}', "a newer release"),
        ('{"format_version": 1, "counts": {"tea": -1}}', "'tea' is not"),
        ('{"format_version": 1, "counts": {"": 1}}', "'' is not"),
        ('{"format_version": 1, "counts": {"\\ud800": 1}}', "is not one to three"),
    ],
)
def test_an_unusable_file_is_kept_until_the_words_are_deleted(tmp_path, text, cause):
    (tmp_path / "words.json").write_text(text, "utf-8")
    store = WordStore()
    assert store.read(tmp_path) == {} and cause in store.read_problems[tmp_path].message
    store.put(tmp_path, {"tea": 1})
    store.flush()
    assert [path.read_text("utf-8") for path in tmp_path.glob("*.set-aside")] == [text]
    assert store.read(tmp_path) == {"tea": 1}
    store.purge(tmp_path)
    assert not list(tmp_path.iterdir()) and not store.read_problems


def test_a_failed_write_is_reported_and_tried_again(tmp_path):
    folder, store = tmp_path / "sam", WordStore()
    folder.write_text("A file stands where the folder should.")
    store.put(folder, {"tea": 1})
    store.flush()
    assert store.write_problem.code == "words_not_kept"
    folder.unlink()
    store.flush()
    assert store.write_problem is None and store.read(folder) == {"tea": 1}
