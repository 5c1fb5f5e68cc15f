"""The time from moving a control to a repainted panel, in the browser."""

import statistics
import tempfile
from pathlib import Path

from benchmarks import browser

_CONTROLS = {
    "DetectionShapes": "Scale σ / w",
    "DistanceAnalysis": "Key",
    "SurveyPlanner": "Lines or points",
    "HiddenAnalysis": "Data",
    "HiddenSimulation": "Mean count μ",
    "KTreeForest": "Points n",
    "KTreeAnalysis": "Distance unit",
    "EncounterWalk": "Strip width (m)",
    "EncounterAnalysis": "Interval",
    "OneForest": "Clump size",
}
# Move the control, then wait for new content, for its pictures to decode, and for the next frame.
_MOVE = """async row => {
  const panel = row.closest('.popwidgets'), turn = () => panel.querySelector('[data-turn]');
  const before = turn().dataset.turn, list = row.querySelector('select');
  const changed = new Promise(done => new MutationObserver((_, watcher) => {
    if (turn().dataset.turn != before) { watcher.disconnect(); done(); }
  }).observe(panel, {childList: true, subtree: true}));
  const start = performance.now();
  if (list) {
    list.selectedIndex = (list.selectedIndex + 1) % Math.min(list.length, 3);
    list.dispatchEvent(new Event('change', {bubbles: true}));
  } else {
    const key = new KeyboardEvent('keydown', {key: 'ArrowRight', bubbles: true});
    row.querySelector('.noUi-handle').dispatchEvent(key);
  }
  await changed;
  await Promise.all([...turn().querySelectorAll('img')].map(image => image.decode()));
  await new Promise(requestAnimationFrame);
  return performance.now() - start;
}"""


def panels() -> None:
    """The median of 11 moves of one control in each panel, on its bundled example."""
    if not browser.chromium():
        print("Left out: Chromium is not on the PATH.")
        return
    with (
        tempfile.TemporaryDirectory() as folder,
        browser.lab(Path(folder)) as address,
        browser.page() as page,
    ):
        for name, panel in browser.open_panels(
            page, address, Path(folder), list(_CONTROLS)
        ).items():
            row, times = browser.control(panel, _CONTROLS[name]), []
            row.scroll_into_view_if_needed()
            for _ in range(11):
                page.wait_for_timeout(300)
                times.append(row.evaluate(_MOVE))
            print(f"{name}, {_CONTROLS[name]}: {statistics.median(times):.0f} ms")
