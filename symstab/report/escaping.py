"""Makes any text safe for a terminal, for TeX and for Markdown, so that it shows as itself."""

from __future__ import annotations

import re
import unicodedata

GREEK = dict(
    zip(
        "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩϑ",
        (  # noqa: SIM905
            "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon phi chi "
            "psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega vartheta"
        ).split(),
        strict=True,
    )
)

# Commands that LaTeX's default fonts have. The braces keep -- and !` from becoming ligatures.
_TEX = {character: "\\" + character for character in "#%&_{}"} | {
    "$": r"\char36{}",  # \$ would call for a font that small installations have only as bitmaps
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': "''",
    "`": "{`}",
    "[": "{[}",
    "]": "{]}",
    "–": "--",
    "—": "---",
    "‘": "{`}",
    "’": "'",
    "“": "{``}",
    "”": "''",
    "…": r"\dots{}",
    "\N{NO-BREAK SPACE}": "~",
    "ı": r"\i{}",
    "§": r"\S{}",
}
_TEX |= {
    letter: rf"\{name}{{}}"
    for letter, name in zip("ßæÆœŒøØłŁ", ("ss", "ae", "AE", "oe", "OE", "o", "O", "l", "L"), strict=True)
}
_TEX_MATH = {letter: "\\" + name for letter, name in GREEK.items()} | {
    "−": "-",
    "±": r"\pm",
    "×": r"\times",
    "·": r"\cdot",
    "≤": r"\le",
    "≥": r"\ge",
    "≠": r"\ne",
    "≈": r"\approx",
    "→": r"\to",
    "⇒": r"\Rightarrow",
    "⇔": r"\Leftrightarrow",
    "∞": r"\infty",
    "∂": r"\partial",
    "′": "{}'",
    "°": r"{}^\circ",
    "²": "{}^2",
    "³": "{}^3",
}
_TEX |= {character: rf"\ensuremath{{{command}}}" for character, command in _TEX_MATH.items()}
_TEX_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327", "`'^~=u.\"rHvc", strict=True)
)


def printable(text: str) -> str:
    """`text` on one line, with control and direction characters spelt out."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else " " if c.isspace() else code_point(c) for c in text)


def code_point(character: str) -> str:
    return f"[U+{ord(character):04X}]"


def tex_text(text: str) -> str:
    """ASCII LaTeX for any engine. A character that the standard fonts lack is shown as its code point."""
    escaped = "".join(map(_tex_character, unicodedata.normalize("NFC", printable(text))))
    escaped = re.sub(r"(?<![^ (])-(?=\d)", r"\\ensuremath{-}", escaped)
    return re.sub(r"(?<=-)(?=-)", "{}", escaped) if "--" in text else escaped


def _tex_character(character: str) -> str:
    if character in _TEX:
        return _TEX[character]
    if character.isascii():
        return character
    decomposed = unicodedata.normalize("NFKD", character)
    base, rest = decomposed[0], decomposed[1:]
    if base.isascii() and base.isalpha() and rest and all(mark in _TEX_ACCENTS for mark in rest):
        for mark in rest:
            base = f"\\{_TEX_ACCENTS[mark]}{{{base}}}"
        return base
    if all(part.isascii() or part in _TEX for part in decomposed):
        return "".join(map(_tex_character, decomposed))
    return f"{{{code_point(character)}}}"


def markdown_text(text: str) -> str:
    """Text for GitHub's Markdown, anywhere but at the start of a line."""
    escaped = re.sub(r"[\\`*_\[\]|~#]", r"\\\g<0>", printable(text))
    escaped = re.sub(r"&(?=\S)", "&amp;", escaped).replace("<", "&lt;").replace(">", "&gt;")
    return escaped.replace("$", "<span>$</span>")
