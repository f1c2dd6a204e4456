"""The neural language model, with tiny random weights and no network."""

import json
import math
import shutil

import numpy as np
import pytest

from bci_online.errors import BciError
from bci_online.speller.language.neural import loading
from bci_online.speller.language.neural.gpt2 import GPT2, Config
from bci_online.speller.language.neural.loading import load_neural_words
from bci_online.speller.language.ngrams import ngram_model
from tests.support.tiny_gpt2 import CONFIG, HEADS, LAYERS, WIDTH, random_weights, save_tiny_gpt2


def plainly(tokens):
    """Return the next token's probabilities by the paper's formulas, a token and head at a time."""
    w = {name: array.astype(float) for name, array in random_weights().items()}

    def norm(name, x):
        return (x - x.mean()) / math.sqrt(x.var() + 1e-5) * w[f"{name}.weight"] + w[f"{name}.bias"]

    def linear(name, x):
        return x @ w[f"{name}.weight"] + w[f"{name}.bias"]

    def softmax(x):
        return np.exp(x) / np.exp(x).sum()

    states = [w["wte.weight"][token] + w["wpe.weight"][i] for i, token in enumerate(tokens)]
    for h in (f"h.{n}" for n in range(LAYERS)):
        packed = [linear(f"{h}.attn.c_attn", norm(f"{h}.ln_1", x)) for x in states]
        q, k, v = np.split(np.array(packed), 3, axis=1)
        for i, x in enumerate(states):
            heads = [
                softmax(k[: i + 1, c] @ q[i, c] / math.sqrt(len(c))) @ v[: i + 1, c]
                for c in np.split(np.arange(WIDTH), HEADS)
            ]
            x = x + linear(f"{h}.attn.c_proj", np.concatenate(heads))
            u = linear(f"{h}.mlp.c_fc", norm(f"{h}.ln_2", x))
            gelu = u / 2 * (1 + np.tanh(math.sqrt(2 / math.pi) * (u + 0.044715 * u**3)))
            states[i] = x + linear(f"{h}.mlp.c_proj", gelu)
    return softmax(w["wte.weight"] @ norm("ln_f", states[-1]))


def test_the_cache_gives_what_a_pass_from_the_start_gives():
    model = GPT2(Config(**CONFIG), random_weights())
    for tokens in ([5, 9, 2], [5, 9, 2, 70, 8], [5, 9, 2, 70, 8], [5, 9], [5, 1, 2], [7]):
        assert model.next_token(tokens) == pytest.approx(plainly(tokens), rel=1e-3)
        for option, probabilities in zip([3, 40], model.after_each([3, 40]), strict=True):
            assert probabilities == pytest.approx(plainly([*tokens, option]), rel=1e-3)


@pytest.fixture
def folder(tmp_path):
    return save_tiny_gpt2(tmp_path / "tiny")


def test_a_downloaded_model_is_found_by_name_and_predicts_words(folder, tmp_path, monkeypatch):
    cached = tmp_path / "hub" / "models--someone--tiny"
    shutil.copytree(folder, cached / "snapshots" / ("a" * 40))
    (cached / "refs").mkdir()
    (cached / "refs" / "main").write_text("a" * 40)
    monkeypatch.setattr("huggingface_hub.constants.HF_HUB_CACHE", str(tmp_path / "hub"))
    monkeypatch.setattr("huggingface_hub.constants.HF_HUB_OFFLINE", True)
    model = load_neural_words("someone/tiny")
    first, second = model.after(("open", "the")), model.after(("far", "too", "long") * 10)
    assert first.shape == (len(ngram_model("en").words),) and first.min() > 0
    assert first.sum() == pytest.approx(1) and np.abs(first - second).sum() > 0.01
    with pytest.raises(BciError, match="could not be downloaded"):
        load_neural_words("someone/other")


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("model.safetensors", None, "lacks model.safetensors"),
        ("model.safetensors", "cut short", r"model\.safetensors is damaged"),
        ("tokenizer.json", "{}", r"tokenizer\.json is damaged"),
        ("config.json", "[", r"config\.json is damaged"),
        ("config.json", json.dumps(CONFIG | {"model_type": "llama"}), "model_type is llama"),
        ("config.json", json.dumps(CONFIG | {"n_layer": 3}), "does not fit the other files"),
    ],
)
def test_a_broken_model_is_refused_with_its_cause(folder, name, content, cause):
    (folder / name).unlink()
    if content:
        (folder / name).write_text(content, "utf-8")
    with pytest.raises(BciError, match=cause):
        load_neural_words(str(folder))


def test_a_missing_folder_or_package_is_named(folder, monkeypatch):
    with pytest.raises(BciError, match="neither a folder"):
        load_neural_words(str(folder / "absent"))
    monkeypatch.setattr(loading, "find_spec", lambda name: None)
    with pytest.raises(BciError, match=r"bci-online\[language\]"):
        load_neural_words(str(folder))
