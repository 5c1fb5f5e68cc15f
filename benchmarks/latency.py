"""The time from moving a control to a repainted panel, in the browser."""

import statistics
import tempfile
from pathlib import Path

from benchmarks import browser

# The panel, its arguments, and the control to move. None is the handle on its first chart.
_CASES = [
    ("DetectionShapes", "", "Scale σ / w"),
    ("DistanceAnalysis", "adjustment=None", "Key"),
    ("DistanceAnalysis", "adjustment=None", None),
    ("DistanceAnalysis", "", "Key"),
    ("SurveyPlanner", "", "Lines or points"),
    ("DensityMap", "", "Family"),
    ("RegionPlanner", "", "Design"),
    ("HiddenAnalysis", "", "Data"),
    ("HiddenSimulation", "", "Mean count μ"),
    ("KTreeForest", "", "Points n"),
    ("KTreeForest", "", None),
    ("KTreeAnalysis", "", "Distance unit"),
    ("EncounterWalk", "", "Strip width (m)"),
    ("EncounterAnalysis", "", "Interval"),
    ("OneForest", "", "Clump size"),
]
# Move the control, then wait for the new page, for its charts to be drawn, and for the next frame.
_MOVE = """async input => {
  const page = input.closest('.popwidgets').querySelector('[data-turn]');
  const before = page.dataset.turn;
  const changed = new Promise(done => new MutationObserver((_, watcher) => {
    if (page.dataset.turn != before) { watcher.disconnect(); done(); }
  }).observe(page, {attributeFilter: ['data-turn']}));
  const start = performance.now();
  if (input.tagName == 'SELECT') {
    input.selectedIndex = (input.selectedIndex + 1) % Math.min(input.length, 3);
    input.dispatchEvent(new Event('change', {bubbles: true}));
  } else if (input.tagName == 'INPUT') {
    input.stepUp();
    input.dispatchEvent(new Event('input', {bubbles: true}));
  } else {
    input.dispatchEvent(new KeyboardEvent('keydown', {key: 'ArrowLeft', bubbles: true}));
  }
  await changed;
  await new Promise(requestAnimationFrame);
  return performance.now() - start;
}"""


def panels() -> None:
    """The median of 11 moves of one control in each panel, on its bundled example."""
    if not browser.chromium():
        print("Left out: Chromium is not on the PATH.")
        return
    calls = [f"{name}({arguments})" for name, arguments, _ in _CASES]
    with (
        tempfile.TemporaryDirectory() as folder,
        browser.lab(Path(folder)) as address,
        browser.page() as page,
    ):
        shown = browser.open_panels(page, address, Path(folder), calls)
        for call, (_, _, label), panel in zip(calls, _CASES, shown, strict=True):
            moved = browser.control(panel, label) if label else panel.get_by_role("application")
            panel.locator("figure").first.scroll_into_view_if_needed()
            page.wait_for_timeout(1500)  # the last panel redraws its still picture
            # Playwright's search for a label is slow, and would still be tidying up during a move.
            moved, times = moved.element_handle(), []
            for _ in range(11):
                page.wait_for_timeout(300)
                times.append(moved.evaluate(_MOVE))
            print(f"{call}, {label or 'its handle'}: {statistics.median(times):.0f} ms")
