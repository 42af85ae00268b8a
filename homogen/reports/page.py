"""The page of a report."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial

import matplotlib.style
from matplotlib.figure import Figure

from homogen.core.arrays import AXES
from homogen.core.tables import Table
from homogen.driver.page import element, escaped, fragment, picture_html, table_html
from homogen.driver.sheet import Content, Failure, Headline
from homogen.reports import pictures
from homogen.reports.findings import Findings, brief, in_words
from homogen.reports.sample import MOST_LABELS, size_text
from homogen.reports.subvolumes import ROUGH, SETTLED
from homogen.study.versions import all_versions

_DPI = 170
_STYLE = """
.homogen p, .homogen li { max-width: 52em }
.homogen .quiet { color: #52606d; font-size: .9em }
.homogen .cards { display: grid; gap: .7em; margin: 1.2em 0;
  grid-template-columns: repeat(auto-fit, minmax(min(14em, 100%), 1fr)) }
.homogen .card { background: #f3f6f9; border-radius: 8px; padding: .7em .9em; break-inside: avoid }
.homogen .card h3 { margin: 0; font-size: .95em }
.homogen .card p { margin: .1em 0; font-size: .85em }
.homogen .card h3 span, .homogen .values i { font-weight: 400; color: #52606d }
.homogen .values { display: flex; flex-wrap: wrap; gap: 0 .7em; font-size: 1.3em; font-weight: 600 }
.homogen .values i { font-size: .7em; margin-right: .25em }
.homogen .panels { display: grid; gap: .4em .6em; margin: .8em 0; break-inside: avoid;
  grid-template-columns: repeat(auto-fill, minmax(min(19em, 100%), 1fr)) }
.homogen .panels img { display: block; width: 100%; max-width: 460px }
.homogen .panels p { margin: .2em .5em .6em; font-size: .9em }
.homogen .tables { display: flex; flex-wrap: wrap; gap: 0 2.5em; align-items: start }
.homogen .tables .table { max-width: 100% }
.homogen td + td { white-space: nowrap }
.homogen .key { display: inline-block; width: .9em; height: .9em; margin: 0 .3em -.1em .7em }
.homogen .settled { color: #1b6e2d } .homogen .roughly { color: #8a5a00 }
.homogen .not, .homogen .card a.not { color: #b3261e } .homogen a { color: #1f6fb2 }
.homogen .failure { background: #fdf0ef; border-left: 4px solid #b3261e; padding: .5em .8em }
.homogen pre { background: #f3f6f9; padding: .7em .9em; white-space: pre-wrap; font-size: .9em }
@media (max-width: 450px) {
  .homogen th, .homogen td { font-size: .78em; padding: .2em .35em }
}
@media print {
  .homogen .panels { grid-template-columns: repeat(3, 1fr) }
  .homogen .cards { grid-template-columns: repeat(3, 1fr) }
}
"""


def _group(style: str, parts: Iterable[str]) -> str:
    content = "".join(parts)
    return f'<div class="{style}">{content}</div>' if content else ""


def _failure(failure: Failure) -> str:
    return element("p", f"{failure.part} failed: {failure.reason}", "failure")


def _drawn(found: Findings, draw: Callable[[], Figure], description: str) -> str:
    """Neither a picture that cannot be drawn, nor Ctrl-C while drawing, loses the page."""
    try:
        if found.stopped_drawing:
            raise KeyboardInterrupt
        with matplotlib.style.context(["default", pictures.LOOKS]):
            return picture_html(draw(), description, _DPI)
    except (Exception, KeyboardInterrupt) as error:
        if isinstance(error, KeyboardInterrupt):
            found.interruption, found.stopped_drawing = error, True
        failure = Failure(f"The picture of {description}", error)
    found.undrawn.append(failure)
    return _failure(failure)


def _blocks(found: Findings, content: Content) -> Iterator[str]:
    """Tables that follow one another stand side by side where there is room."""
    tables: list[str] = []
    for block in content.blocks:
        if isinstance(block, Table):
            tables.append(table_html(block))
            continue
        yield _group("tables", tables)
        tables = []
        if isinstance(block, Failure):
            yield _failure(block)
        elif isinstance(block, Figure):
            yield _drawn(
                found, partial(lambda figure: figure, block), f"the {content.title.lower()}"
            )
        else:
            yield element("p", block)
    yield _group("tables", tables)


def _card(found: Findings, content: Content, one: Headline) -> str:
    values = (
        f"<span>{element('i', axis)}{escaped(brief(value, one.tol))}</span>"
        for axis, value in one.values.items()
    )
    parts = [f"<h3>{escaped(one.name)} {element('span', one.unit and f'({one.unit})')}</h3>"]
    parts += [_group("values", values), element("p", one.remark, "quiet")]
    if study := found.size.record.get(one.name):
        along = f" ({study['axis']})" if study["axis"] else ""
        text = f"{study['verdict']} with size{along}"
        parts.append(element("p", text, study["verdict"].split()[0]))
    # A solve repeats the reader's notes.
    if own := {n for n in content.notes if content is found.sample or n not in found.sample.notes}:
        style, word = ("not", "warning") if own & content.warned else ("", "note")
        parts.append(f'<p><a class="{style}" href="#homogen-notes">see the {word}</a></p>')
    return _group("card", parts)


def _top(found: Findings) -> Iterator[str]:
    yield element("h1", found.name)
    about = size_text(found.image, found.unit)
    if found.image.unit:
        lengths = " × ".join(f"{length:.4g}" for length in found.image.domain.lengths)
        about += f"; {lengths} {found.unit} in all"
    yield element("p", about, "quiet")
    cards = (_card(found, part, one) for part in found.contents for one in part.headlines)
    yield _group("cards", cards)
    if missing := dict.fromkeys(failure.part for failure in found.failures):
        text = f"This report is not complete. What failed: {'; '.join(missing)}."
        yield element("p", text, "failure")


def _key(found: Findings) -> str:
    known = pictures.colours(found)
    names = {f"{k} (pore)" if k in found.pore else str(k): colour for k, colour in known.items()}
    if len(known) > MOST_LABELS:
        names = {"pore" if k in found.pore else "solid": colour for k, colour in known.items()}
    if found.image.outside is not None:
        names["outside"] = "#fff; outline: 1px solid #aaa"
    return "".join(
        f'<span class="key" style="background: {colour}"></span>{escaped(name)}'
        for name, colour in names.items()
    )


def _sample(found: Findings) -> Iterator[str]:
    yield element("h2", found.sample.title)
    flat = len(found.image.shape) == 2
    slices = (partial(pictures.slice_figure, found, a) for a in ([2] if flat else [2, 1, 0]))
    yield _group("panels", (_drawn(found, draw, "a slice of the labels") for draw in slices))
    yield f'<p class="quiet">{"Labels" if flat else "The middle slices. Labels"}:{_key(found)}</p>'
    yield from _blocks(found, found.sample)


def _fields(found: Findings, content: Content) -> Iterator[str]:
    if not content.bottlenecks:
        return
    solid, name = len(found.image.shape) == 3, content.bottlenecks[0].name
    yield element("h3", f"Where the {name} is concentrated")
    panels: list[str] = []
    for one in content.bottlenecks:
        draws = [pictures.projection_figure, *[pictures.throat_figure] * solid]
        drawn = (
            _drawn(found, partial(draw, found, one), f"the {one.name} along {AXES[one.axis]}")
            for draw in draws
        )
        panels += [_group("panel", drawn)] if len(content.bottlenecks) > 1 else drawn
    yield _group("panels", panels)
    top = f"the greatest {name} along each line of sight" if solid else f"the {name}"
    text = (
        f"Top: {top}, with the load from left to right; bright streaks are the main paths, and "
        f"bright spots their throats. Under it: the mean square of the {name} in each slice, over "
        "that of the whole. The dashed line marks its peak"
        f"{', and the other picture shows that slice' * solid}. Grey carries nothing, and the mean "
        f"{name} is taken over the rest."
    )
    yield element("p", text, "quiet")


def _profiles(found: Findings) -> Iterator[str]:
    if profiles := found.sample.record.get("profiles"):
        yield element("h2", "Profiles")
        draws = {axis: partial(pictures.profile_figure, found, axis) for axis in profiles}
        yield _group(
            "panels", (_drawn(found, draw, f"the profile along {a}") for a, draw in draws.items())
        )
        key = f" Labels:{_key(found)}" if len(profiles["x"]["fractions"]) > 2 else ""
        text = "Slice by slice. The dotted line is the porosity of the whole."
        yield f'<p class="quiet">{text}{key}</p>'


def _overall(verdicts: dict[str, str]) -> str:
    settled, rough = (f"{100 * limit:.0f} %" for limit in (SETTLED, ROUGH))
    meanings = {
        "settled": f"the sample looks large enough, to about {settled}.",
        "roughly settled": f"the sample gives a rough value, to about {rough}.",
        "not settled": "the sample may be too small or too uneven: the material's value could "
        f"differ by more than {rough}.",
    }
    names = {key: [n.lower() for n, own in verdicts.items() if own == key] for key in meanings}
    return " ".join(f"For the {in_words(names[k])}, {meanings[k]}" for k in meanings if names[k])


def _size(found: Findings) -> Iterator[str]:
    yield element("h2", "Is the sample large enough?")
    record, panels = found.size.record, []
    yield element("p", _overall({name: one["verdict"] for name, one in record.items()}))
    for name, one in record.items():
        drawn = _drawn(
            found,
            partial(pictures.settling_figure, found, name, one),
            f"the {name.lower()} in sub-volumes",
        )
        verdict = element("b", f"{one['verdict'].capitalize()}.", one["verdict"].split()[0])
        panels.append(_group("panel", [drawn, f"<p>{verdict} {escaped(one['reason'])}</p>"]))
    yield _group("panels", panels)
    if record:
        text = (
            "Dots are sub-volumes, and triangles those beyond the scale. The line joins their "
            f"means, and the diamond is the whole, in a band of ±{100 * SETTLED:.0f} %. A red "
            "number counts the parts that have no value, as a blocked one has no tortuosity. "
            "Parts of one size do not overlap, except the two largest. "
            "The ± is a 95 % interval that takes the half-size parts as independent, so it is "
            "only a guide. It says nothing of the other axes, the "
            "voxels' size, the segmentation, or variation on scales beyond this image."
        )
        yield element("p", text, "quiet")
    yield from _blocks(found, found.size)


def _notes(found: Findings) -> Iterator[str]:
    yield '<h2 id="homogen-notes">Warnings and notes</h2>'
    items = []
    for text, parts in found.notes.items():
        warned = any(text in part.warned for part in parts)
        source = found.sample.title if found.sample in parts else ", ".join(p.title for p in parts)
        lead = element("b", source + ", warning" * warned + ":", "not" * warned)
        items.append(f"<li>{lead} {escaped(text)}</li>")
    yield f"<ul>{''.join(items)}</ul>" if items else "<p>None.</p>"


def page_body(found: Findings) -> str:
    parts = [*_sample(found)]
    for content in found.sections.values():
        parts += [element("h2", content.title), *_blocks(found, content), *_fields(found, content)]
    parts += [*_profiles(found), *_size(found), *_notes(found)]
    parts += [element("h2", "Methods"), element("p", found.methods, "methods")]
    versions = ", ".join(f"{name} {version}" for name, version in all_versions().items())
    parts += [element("h2", "To make this page again"), element("pre", found.command)]
    return fragment([*_top(found), *parts, element("footer", versions)], _STYLE)
