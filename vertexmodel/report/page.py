"""The report as one HTML page that needs no other file and no network."""

from base64 import b64encode
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import Any, NamedTuple

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1d2227; background: white;
       max-width: 62rem; margin: 0 auto; padding: 1rem 1rem 4rem; overflow-wrap: break-word; }
h1 { font-size: 1.7rem; line-height: 1.2; overflow-wrap: anywhere; }
h2 { font-size: 1.2rem; margin-top: 2.4rem; border-bottom: 1px solid #d5dae0; }
nav { margin-top: 1rem; }
nav a { margin-right: .8rem; display: inline-block; color: #1f4e9e; }
table { border-collapse: collapse; }
th, td { text-align: left; vertical-align: top; padding: .2rem 1rem .2rem 0;
         border-bottom: 1px solid #e8ebee; }
td:last-child { padding-right: 0; font-variant-numeric: tabular-nums; }
.identities td:last-child { white-space: nowrap; }
figure { margin: 0; }
img { display: block; max-width: 100%; max-height: 95vh; margin: .5rem auto; }
figcaption { color: #454d56; }
aside { background: #fff6e0; border-left: 4px solid #e0a100; padding: .1rem 1rem; margin: 1rem 0; }
@media (max-width: 40rem) { table { font-size: .85rem; } }
"""


class Picture(NamedTuple):
    """A figure that has been drawn."""

    name: str
    title: str
    caption: str
    png: bytes


def render(summary: Mapping[str, Any], pictures: Sequence[Picture]) -> str:
    """The page for the contents of `summary.json` and its figures."""
    title = escape(summary["title"])
    links = [(picture.name, picture.title) for picture in pictures] + [("identities", "Identities")]
    identities = [
        (row["name"], row["formula"], f"{row['residual']:.1e}") for row in summary["identities"]
    ]
    parts = [
        '<!doctype html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<link rel="icon" href="data:,">\n<title>{title}</title>\n<style>{_STYLE}</style>',
        f"</head>\n<body>\n<h1>{title}</h1>",
        _table(_facts(summary)),
        _aside("Notes", summary["notes"]),
        _aside("Not computed", not_computed(summary)),
        "<nav>",
        *(f'<a href="#{name}">{escape(text)}</a>' for name, text in links),
        "</nav>",
        *map(_section, pictures),
        '<h2 id="identities">Identities</h2>',
        "<p>Each residual is the largest misfit measured on this tissue, divided by the largest "
        "term if that exceeds one. Those that involve h are limited by the net force.</p>",
        _table(identities, ("Identity", "Formula", "Residual"), "identities"),
        f"<p>Made by cellular-dec {escape(summary['version'])}, after "
        "O. E. Jensen and C. K. Revell, "
        "<cite>Couple stresses and discrete potentials in the vertex model of cellular "
        "monolayers</cite> (2022).</p>\n</body>\n</html>\n",
    ]
    return "\n".join(parts)


def counts(summary: Mapping[str, Any]) -> str:
    """Such as "1 cell, 6 edges, 6 vertices"."""
    noun = "cell" if summary["cells"] == 1 else "cells"
    return ("{cells} " + noun + ", {edges} edges, {vertices} vertices").format(**summary)


def not_computed(summary: Mapping[str, Any]) -> list[str]:
    """One line for each reason why something could not be computed."""
    by_reason: dict[str, list[str]] = {}
    for what, reason in summary["not_computed"].items():
        by_reason.setdefault(reason, []).append(what)
    return [f"{', '.join(names)} ({reason})" for reason, names in by_reason.items()]


def _facts(summary: Mapping[str, Any]) -> list[tuple[str, str]]:
    model = summary["model"]
    values = {**model["parameters"], "p_ext": model["p_ext"]}
    terms = (f"{k} = {x:.6g}" if isinstance(x, float) else f"{k} {x}" for k, x in values.items())
    rest = "at rest" if summary["at_rest"] else "not at rest"
    facts = [
        ("Tissue", counts(summary) + (", periodic" if summary["box"] else "")),
        ("Betti numbers", ", ".join(map(str, summary["betti"]))),
        ("Model", f"{model['law']}: {', '.join(terms)}"),
        ("Largest net force", f"{summary['force_residual']:.2g} ({rest})"),
        ("Area", f"{summary['area']:.6g}"),
        ("Energy", f"{summary['energy']:.6g}"),
        ("Mean effective pressure", f"{summary['mean_effective_pressure']:.6g}"),
        ("Mean shear stress", f"{summary['mean_shear_stress']:.6g}"),
    ]
    return facts + ([] if summary["seed"] is None else [("Seed", str(summary["seed"]))])


def _table(rows: Iterable[Sequence[str]], header: Sequence[str] = (), kind: str = "facts") -> str:
    def line(tag: str, cells: Sequence[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>\n"

    body = "".join(line("td", row) for row in rows)
    return f'<table class="{kind}">\n{line("th", header) if header else ""}{body}</table>'


def _aside(heading: str, lines: Sequence[str]) -> str:
    items = "".join(f"<li>{escape(line)}</li>" for line in lines)
    return f"<aside><p><strong>{heading}</strong></p><ul>{items}</ul></aside>" if lines else ""


def _section(picture: Picture) -> str:
    title, source = escape(picture.title), b64encode(picture.png).decode("ascii")
    return (
        f'<h2 id="{picture.name}">{title}</h2>\n'
        f'<figure><img alt="{title}" src="data:image/png;base64,{source}">\n'
        f"<figcaption>{escape(picture.caption)}</figcaption></figure>"
    )
