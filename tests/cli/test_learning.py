"""`decode` and `evaluate` learn through their files."""

import json
from dataclasses import replace
from pathlib import Path

import pytest

from bci_online import load_model
from bci_online.decoding.settings import DecoderSettings
from bci_online.errors import BciError
from bci_online.model.saving import learner_of
from bci_online.paradigms.ssvep.evaluation import make_evaluation
from bci_online.signals.recording import Protocol
from bci_online.training.starter import make_starter
from tests.paradigms.ssvep.support import CHANNELS, RATE, looking, starter
from tests.support.commands import invoke, mistake

FIXTURES = Path(__file__).parents[1] / "fixtures"
FILE = FIXTURES / "format-1-ssvep-live.xdf"


def test_decode_saves_a_new_model_and_evaluate_knows_its_eeg(tmp_path):
    model, saved = tmp_path / "starter.bci", tmp_path / "saved.bci"
    model.write_bytes(original := (FIXTURES / "format-2-ssvep-starter.bci").read_bytes())
    assert "Name another file" in mistake("decode", model, FILE, "--save-learned", model)
    decisions = invoke("decode", model, FILE, "--json", "--save-learned", saved).stdout
    assert load_model(saved).lessons == len([*map(json.loads, decisions.splitlines())]) == 3
    assert model.read_bytes() == original
    assert "flatters" in invoke("evaluate", saved, FILE, "--one-sitting").stderr


def test_a_model_is_not_saved_from_another_users_recording():
    kims = replace(looking([0]), protocol=Protocol({}, None, None, "ssvep", user="Kim"))
    assert learner_of(starter(), kims) == "Kim"
    with pytest.raises(BciError, match="belongs to Sam"):
        learner_of(make_starter("ssvep", CHANNELS, RATE, user="Sam"), kims)


def test_only_one_sitting_carries_learning_into_the_next_file():
    first, second = looking([0, 1, 2, 3, 4]), looking([4, 3, 2, 1, 0], seed=2)

    def seconds(files, one_sitting, **settings):
        evaluation = make_evaluation(starter(), DecoderSettings(**settings), None)
        evaluation.one_sitting = one_sitting
        for file in files:
            evaluation.add(file)
        return sum(outcome.seconds for outcome in evaluation.outcomes[-5:])

    alone = seconds([second], False)
    assert seconds([first, second], True) < alone == seconds([first, second], False)
    assert seconds([first, second], True, adapt=False) > alone
