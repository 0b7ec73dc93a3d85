"""Every lecture's deck, on a projector of 1280 × 720 with no network."""

import pytest
from running import LECTURES

pytestmark = pytest.mark.slow

# The present slide's title, the size of its text, and whatever is wrong with it.
INSPECT = """() => {
  const slide = Reveal.getCurrentSlide(), text = slide.querySelector('.words');
  const outside = (each) => {
    const box = each.getBoundingClientRect();
    return box.width > 0 && (box.left < 0 || box.top < 0 || box.right > 1280 || box.bottom > 720);
  };
  const spills = (x) => x.scrollHeight > x.clientHeight + 1 || x.scrollWidth > x.clientWidth + 1;
  const all = (selector) => [...slide.querySelectorAll(selector)];
  const faults = {
    outside: all('h2, .words > *, img, table, mjx-math, .explorer').some(outside),
    'cut off': all('.words, .words div.math, .words pre, .explorer').some(spills),
    'small text': text && parseFloat(getComputedStyle(text).fontSize) < 20,
    'bad formula': all('mjx-merror, merror, .face .math:not(:has(mjx-container))').length,
    'no picture': all('.face img').some((each) => !each.naturalWidth),
    empty: !slide.querySelector('.face > *'),
    'no notes': !slide.querySelector('aside.notes').textContent.trim(),
  };
  const title = slide.querySelector('h2').textContent;
  return Object.keys(faults).filter((key) => faults[key]).map((key) => `${title}: ${key}`);
}"""
GO_TO_EXPLORER = """() => Reveal.slide(
  Reveal.getSlides().findIndex((slide) => slide.querySelector('.explorer')), 0, -1)"""


@pytest.fixture
def deck(open_deck, request):
    return open_deck(request.param)


@pytest.mark.parametrize("deck", LECTURES, indirect=True)
def test_every_slide_fits_and_a_slider_keeps_the_arrows(deck):
    count = deck.evaluate("Reveal.getTotalSlides()")
    assert 15 <= count <= 30
    faults = []
    for k in range(count):
        deck.evaluate("k => Reveal.slide(k)", k)
        deck.evaluate("document.fonts.ready.then(() => new Promise(requestAnimationFrame))")
        faults += deck.evaluate(INSPECT)
    assert faults == []
    assert deck.locator(".face .box.result").count() > 0
    assert deck.locator(".face .box.exercise").count() > 0

    deck.evaluate(GO_TO_EXPLORER)
    slide = deck.locator("section.present > section.present")
    assert "?" in slide.locator(".words").inner_text()
    slide.locator(".js-plotly-plot").first.wait_for()
    place = deck.evaluate("Reveal.getIndices()")
    shown = "() => JSON.stringify([...Reveal.getCurrentSlide().querySelectorAll('.js-plotly-plot')]"
    shown += ".map((plot) => [plot.data, plot.layout.shapes]))"
    for control in slide.locator(".explorer-controls :is(input, select)").all():
        before, start = deck.evaluate(shown), control.input_value()
        control.press("ArrowDown")
        if control.input_value() == start:
            control.press("ArrowUp")
        assert deck.evaluate(shown) != before
        control.press("ArrowRight")
        assert deck.evaluate("Reveal.getIndices()") == place


def test_the_keys_of_a_talk(open_deck):
    deck = open_deck("gordy-juneja-tranche")
    slide = deck.locator("section.present > section.present")
    for _ in range(3):
        deck.keyboard.press("ArrowRight")
    answer = slide.get_by_text("Here that is")
    assert not answer.is_visible()
    deck.keyboard.press("ArrowRight")
    answer.wait_for()

    with deck.expect_popup() as opening:
        deck.keyboard.press("s")
    notes = opening.value.locator(".speaker-controls-notes .value")
    notes.get_by_text("The two streams of cash").wait_for()
    assert notes.locator("math").count() > 0

    deck.evaluate(GO_TO_EXPLORER)
    first, second, _ = slide.locator(".questions > li").all()
    assert (first.is_visible(), second.is_visible()) == (True, False)
    slider = slide.locator("input").first
    slider.press("PageDown")  # a clicker's key
    second.wait_for()
    first.wait_for(state="hidden")
    assert slider.input_value() == "0"
