import io

import numpy as np
import pandas as pd
import pytest
from bs4 import BeautifulSoup

from codedaccess import present as pr

TABLE = pd.DataFrame({"x": [2, 1], "p": [0, 0.1], "p_low": [0, 0.05], "p_high": [0.003, 0.2]})
MARKUP = '<script>alert("x")</script> & $x$'


def draw(a=0, b=0):
    fig, ax = pr.figure(height=1, xlim=(0, 3), ylim=(0, 3))
    ax.plot(a, b, "o")
    return fig


def page(output):
    return BeautifulSoup(output[0]["text/html"], "html.parser")


def test_no_errors_is_drawn_as_an_upper_limit_and_exported_as_zero(shown):
    fig, ax = pr.figure(yscale="log")
    pr.curve(ax, TABLE, "x", "p", label="ours")
    line, limit = ax.lines
    assert np.array_equal(line.get_ydata(), [0.1, np.nan], equal_nan=True)
    assert limit.get_xydata().tolist() == [[2, 0.003]]
    pr.show(fig, "Figure 1", "A curve.", alt="It falls.")
    data = pd.read_csv(io.StringIO(shown[0][1]["csv"]))
    assert data[["x", "y", "low", "high"]].to_numpy().tolist() == [
        [1, 0.1, 0.05, 0.2],
        [2, 0, 0, 0.003],
    ]


def test_a_readers_text_stays_text(shown, monkeypatch):
    monkeypatch.setenv("CODEDACCESS_STATIC", "1")
    pr.show(draw(), MARKUP, MARKUP, alt=MARKUP)
    pr.show_table(pd.DataFrame({MARKUP: [MARKUP]}), MARKUP, MARKUP)
    pr.slider(draw, a=pr.Knob(MARKUP, {MARKUP: 0, "other": 1}), alt=MARKUP)
    claims = pr.Claims()
    claims.add(MARKUP, MARKUP, 1, pr.above(0), note=MARKUP)
    claims.show()
    for html in map(page, shown):
        assert not html.find("script")
        assert MARKUP in html.get_text()
        assert all(image["alt"] == MARKUP for image in html("img"))


def test_a_spreadsheet_gets_no_formula(shown):
    pr.show_table(pd.DataFrame({"=name": ["=1+1"], "value": [-1]}), "Table", "Text.")
    assert shown[0][1]["csv"].split() == ["'=name,value", "'=1+1,-1"]


def test_a_static_slider_holds_every_combination_and_shows_the_start(shown, monkeypatch):
    monkeypatch.setenv("CODEDACCESS_STATIC", "1")
    pr.slider(draw, a=pr.Knob("a", [1, 2], start=2), b=pr.Knob("b", [0, 1, 2], start=1), alt="Dot.")
    images = page(shown[0])("img")
    assert len({image["src"] for image in images}) == 6
    assert [index for index, image in enumerate(images) if "block" in image["style"]] == [4]


def test_a_live_slider_redraws_and_reports_a_failure(shown):
    pr.slider(lambda a: draw(2 / a), a=pr.Knob("a", [1, 2, 0]), alt="A dot.")
    control, problem, image = shown[0][0].children
    first = bytes(image.value)
    control.value = 1
    assert bytes(image.value) != first and "Error" not in problem.value
    control.value = 2
    assert "ZeroDivisionError" in problem.value


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: pr.show(draw(), "Figure", "Text.", alt=" "), "alt must be some text"),
        (lambda: pr.curve(draw().axes[0], TABLE, "x", "q"), "metric must be one of"),
        (lambda: pr.Knob("a", [1]), "at least two"),
        (lambda: pr.Knob("a", [1, 2], start=3), "start must be one of"),
        (lambda: pr.slider(draw, a=[1, 2], alt="A dot."), "needs a Knob"),
        (lambda: pr.slider(lambda a: None, a=pr.Knob("a", [1, 2]), alt="-"), "must return a"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()
