"""An executed notebook as one HTML page that needs no scripts and no network."""

import base64
from functools import cache
from html import escape
from typing import Any

from nbformat import NotebookNode

FOLDED = "hide-input"
"""The tag of a cell that only words a result or a verdict, and whose code is folded away."""
_STYLE = """
body {font: 15px/1.5 system-ui, sans-serif; color: #1c2329; background: white; max-width: 50rem;
      margin: 2rem auto; padding: 0 1rem}
h1 {font-size: 1.7em; line-height: 1.2; margin-bottom: 0; overflow-wrap: anywhere}
h2 {font-size: 1.25em; margin-top: 1.6em; border-bottom: 1px solid #d5dbe0; break-after: avoid}
p, li {overflow-wrap: anywhere}
table {border-collapse: collapse; font-size: 0.87em; margin: 6px 0}
td, th {padding: 3px 8px; border-bottom: 1px solid #d5dbe0; text-align: left; vertical-align: top}
th {vertical-align: bottom}
td:first-child, .record td {overflow-wrap: anywhere; min-width: 7em}
table:has(th:nth-child(12)) :is(td, th) {padding: 3px 5px; min-width: 0; overflow-wrap: normal}
pre {font-size: 12.5px; white-space: pre-wrap; overflow-wrap: anywhere}
pre.code {background: #f3f5f7; padding: 8px 10px}
img {max-width: calc(100% - 8px) !important}
div {overflow-x: auto}
.maths {text-align: center; margin: 12px 0}
.byline {color: #55606b; margin-top: 4px}
.answer {font-size: 1.2em; line-height: 1.35}
.verdict {border-left: 5px solid #009e73; background: #f3f8f6; padding: 1px 14px; margin: 12px 0}
.verdict.caution {border-color: #e69f00; background: #fdf7ea}
.verdict p, .verdict ul {margin: 8px 0}
.verdict ul {padding-left: 20px}
@page {margin: 16mm}
@media print {
  body {font-size: 10pt; line-height: 1.4; max-width: none; margin: 0; padding: 0}
  div {overflow: visible}
  .first-page {break-after: page}
  .first-page h1 {margin-top: 0}
  table {font-size: 8.5pt}
  td, th {padding: 2px 4px}
  tr, img, li {break-inside: avoid}
  table:not(:has(tr:nth-child(16))) {break-inside: avoid}
  p:has(> b:only-child) {break-after: avoid}
}
"""
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def page(title: str, body: str) -> str:
    """Wrap HTML as a page."""
    return (
        f'<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
        f'<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{escape(title)}</title><style>{_STYLE}</style></head>\n<body>\n{body}\n</body></html>\n"
    )


def notebook_html(notebook: NotebookNode, *, code: bool) -> str:
    """A notebook's prose and outputs, with its `code` if wanted."""
    parts = []
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            parts.append(_markdown().render(cell.source))
        elif cell.cell_type == "code":
            if code and FOLDED not in cell.metadata.get("tags", []):
                parts.append(f'<pre class="code">{escape(cell.source)}</pre>')
            parts += [f"<div>{_output(output)}</div>" for output in cell.outputs]
    return "\n".join(parts)


def _output(output: NotebookNode) -> str:
    views = output.get("data", {})
    text = escape(views.get("text/plain", output.get("text", "")))
    if "text/html" in views:
        return views["text/html"]
    if "image/png" in views:
        width = output.metadata.get("image/png", {}).get("width", "")
        return (
            f'<img alt="{text}" width="{width}" src="data:image/png;base64,{views["image/png"]}">'
        )
    if "image/svg+xml" in views:
        return (
            f'<img alt="{text}" '
            f'src="data:image/svg+xml;base64,{base64.b64encode(views["image/svg+xml"].encode()).decode()}">'
        )
    return f"<pre>{text}</pre>"


@cache
def _markdown() -> Any:
    """Jupyter's Markdown, with maths drawn as SVG."""
    from nbconvert.filters.markdown_mistune import IPythonRenderer, MarkdownWithMath

    def draw(tex: str, inline: bool) -> str:
        import ziamath

        ziamath.config.svg2 = False
        maths = ziamath.Latex(" ".join(tex.split()), size=16, inline=inline)
        style = (
            f'role="img" aria-label="{escape(tex)}" '
            f'style="vertical-align:{maths.getyofst() - 1:.1f}px"'
        )
        return maths.svg().replace("<svg ", f"<svg {style} ", 1)

    class Renderer(IPythonRenderer):
        def inline_math(self, body: str) -> str:
            return draw(body, True)

        def block_math(self, body: str) -> str:
            return f'<div class="maths">{draw(body, False)}</div>'

    return MarkdownWithMath(renderer=Renderer(escape=False, exclude_anchor_links=True))
