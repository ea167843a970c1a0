"""Prose with formulas in it, written once and shown both as plain text and typeset.

A formula stands between dollars, as one would type it in a terminal: `$alpha <s^2/(z - s)>_s <= 1$`. The
plain text is the same without the dollars. For LaTeX, a `<` or `>` with a space on both sides compares, and
any other encloses an average; parentheses after `^`, `_`, `sqrt` and `conj` only group.
"""

import re
from collections import deque
from collections.abc import Iterator

_GREEK = "alpha chi delta epsilon lambda mu nu phi pi rho theta zeta Lambda Phi Theta"
_WORDS = {name: rf"\{name}" for name in f"{_GREEK} det ell exp log max min".split()}
_WORDS |= {name: rf"\operatorname{{{name}}}" for name in ("Cov", "diag", "Im", "Re", "Tr")}
_WORDS |= {"inf": r"\infty", "sum": r"\sum"}
_ENCLOSING = {"sqrt": r"\sqrt", "conj": r"\overline"}
# No <, > or | is left, because Markdown would act on them even inside a formula.
_SIGNS = {
    " <= ": r"\le",
    " >= ": r"\ge",
    " != ": r"\ne",
    " -> ": r"\to",
    " < ": r"\lt",
    " > ": r"\gt",
    "...": r"\dots",
    "<": r"\langle",
    ">": r"\rangle",
    "|": r"\vert",
}
_TOKEN = re.compile("|".join([*map(re.escape, _SIGNS), r"[A-Za-z]+", r"\d+(?:\.\d+)?", r"\S"]))


class Prose(str):
    """The plain text, which remembers where its formulas are.

    Parameters
    ----------
    source : str
        Text with its formulas between dollars.

    Raises
    ------
    ValueError
        If a dollar has no partner.

    Examples
    --------
    >>> sentence = Prose("Here $<1/s>_s < alpha^-2$.")
    >>> print(sentence)
    Here <1/s>_s < alpha^-2.
    >>> print(sentence.markdown())
    Here $\\langle 1 / s \\rangle_{s} \\lt \\alpha^{-2}$.
    """

    source: str

    def __new__(cls, source: str) -> "Prose":
        source = getattr(source, "source", source)
        if source.count("$") % 2:
            raise ValueError(f"a formula is not closed in {source!r}")
        prose = super().__new__(cls, source.replace("$", ""))
        prose.source = source
        return prose

    def markdown(self) -> str:
        """The formulas as LaTeX, and the rest escaped. A formula that can't be read raises a ValueError."""
        parts = self.source.split("$")
        return "".join(f"${latex(part)}$" if i % 2 else escaped(part) for i, part in enumerate(parts))


def escaped(text: str) -> str:
    """`text` with nothing in it that Markdown would act on; `_` within a word is safe."""
    return re.sub(r"[\\*|<$\[~`]|(?<![A-Za-z0-9])_|_(?![A-Za-z0-9])", r"\\\g<0>", text)


def latex(formula: str) -> str:
    """One formula, as LaTeX."""
    try:
        return _joined(_pieces(deque(_TOKEN.findall(formula))))
    except (IndexError, KeyError) as error:
        raise ValueError(f"cannot typeset the formula {formula!r}") from error


def _joined(pieces: Iterator[str]) -> str:
    return re.sub(r" (?=[_^'])", "", " ".join(pieces))


def _pieces(tokens: deque[str], closing: str | None = None) -> Iterator[str]:
    while (token := tokens.popleft() if tokens or closing else None) != closing:
        assert token is not None
        if token in ("^", "_"):
            yield f"{token}{{{_script(tokens)}}}"
        elif token in _ENCLOSING:
            yield f"{_ENCLOSING[token]}{{{_script(tokens)}}}"
        elif token == "(":
            yield f"({_joined(_pieces(tokens, ')'))})"
        else:
            yield _symbol(token)


def _script(tokens: deque[str]) -> str:
    """What a power, an index or a root takes in: a group, or one word or number with its sign."""
    token = tokens.popleft()
    if token == "(":
        return _joined(_pieces(tokens, ")"))
    if token == "|":
        return rf"\vert {_joined(_pieces(tokens, '|'))} \vert"
    if token == "-" and tokens and tokens[0].isalnum():
        return f"-{_script(tokens)}"
    return _WORDS.get(token, token)  # a run of letters here is a list of indices


def _symbol(token: str) -> str:
    for accent in ("tilde", "bar"):
        if token.endswith(accent):
            return rf"\{accent} {_symbol(token.removesuffix(accent))}"
    if token in _SIGNS or token[0].isdigit() or (len(token) == 1 and token not in "*%#&~\\{}"):
        return _SIGNS.get(token, token)
    return _WORDS[token]
