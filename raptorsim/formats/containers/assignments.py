"""Arrays as MATLAB, Python, C or R source states them. They are matched as text, and never evaluated."""

import re

from raptorsim.arguments.values import shown
from raptorsim.errors import InputError
from raptorsim.formats.containers.text import line_at, without_comments

_CALL = r"(?:(?:np|numpy|torch)\.)?(?:array|asarray|matrix|tensor|sparse|logical|u?int\d+|double|dict)\s*\(\s*"
_START = re.compile(
    rf"(?:(?<![\w\\])(?P<name>(?:[^\W\d]\w{{0,60}}(?:\(\d{{1,4}}\))?\.){{0,4}}\\?[^\W\d][\w'′]{{0,60}})"
    rf"(?:\[\w{{0,20}}\]){{0,2}}[ \t]*(?:=|<-)\s*|\A\s*)"
    rf"(?:{_CALL}){{0,2}}(?P<open>[\[{{]|(?<![\w\s])\s?c?\(|(?<=[=-] )c?\()"
)
_BRACKET = re.compile(r"[\[\]{}()]")
_END = re.compile(r"(?:\s*,\s*(?:dtype\s*=\s*)?[a-z'\"][\w.'\"]*\s*(?=\)))?(?:\s*\))*[ \t]*(?:[;,]|$)", re.M)
# Comments, and quoted text that has what would pass for code or for a comment. After a value, ' transposes.
_QUOTED_CODE = re.compile(r"""[#%].*|(?<![\w\])}.'"])('[^'\n]{0,500}'|"[^"\n]{0,500}")""")
_TEXTS = re.compile(r"""\{(?:[\s,;]*(?:'[^'\n]*'|"[^"\n]*"))*\s*\}|\[\s*\]""")
_NOT_A_VALUE = re.compile(r"[a-df-z]", re.I)


def assigned(text: str) -> tuple[dict[str, str], str]:
    """Each array with its brackets, by its name or by "", and the text around them.

    Line ends stand in for what precedes an array, so that its lines keep their numbers.
    """
    if not _BRACKET.search(text):
        return {}, text
    text = without_comments(_QUOTED_CODE.sub(_blanked, text) if "'" in text or '"' in text else text)
    arrays: dict[str, str] = {}
    around, at, searched = [], 0, 0
    while start := _START.search(text, searched):
        name, first = start["name"] or "", start.end() - 1
        searched = last = _closed(text, first)
        end = _END.match(text, last + text.startswith("'", last))
        words = _NOT_A_VALUE.search(text, first, last) or _TEXTS.fullmatch(text, first, last)
        if words or not (name or (end and not text[end.end() :].strip())):
            continue
        if not end:
            raise InputError(
                f"line {line_at(text, last)}: {shown(text[last:].partition(chr(10))[0])} follows the array, "
                "but code is never run; give the values themselves"
            )
        if name in arrays or len(arrays) >= 64:
            raise InputError(f"line {line_at(text, first)}: {name} is assigned twice, or after 64 other arrays")
        brackets = text[first:last] if text[first] != "(" else f"[{text[first + 1 : last - 1]}]"
        arrays[name] = "\n" * text.count("\n", 0, first) + brackets + "'" * text.startswith("'", last)
        around.append(text[at : start.start()])
        at = searched = end.end()
    rest = "\n".join([*around, text[at:]])
    for name in filter(None, arrays):
        _refuse_change(name, rest)
    return arrays, rest


def _blanked(found: re.Match[str]) -> str:
    return "'text'" if found[1] and re.search(r"[][{}()#%=]|//", found[1]) and not found[1].endswith('%"') else found[0]


def _closed(text: str, first: int) -> int:
    depth = 0
    for bracket in _BRACKET.finditer(text, first):
        depth += 1 if bracket[0] in "[{(" else -1
        if depth == 0:
            return bracket.end()
    raise InputError(f"line {line_at(text, first)}: a bracket is not closed")


def _refuse_change(name: str, rest: str) -> None:
    """Dividing by the sum is no change, since weights are normalised anyway."""
    word = re.escape(name)
    rest = re.sub(rf"{word} *(= *{word} *\.?/|/=) *((np\.)?sum\({word}\)|{word}\.sum\(\))", "", rest)
    if change := re.search(rf"(?<![\w.]){word} *([(\[].{{0,80}}[)\]])? *[-+*/%]?=(?!=).*", rest):
        raise InputError(f"{shown(change[0])} changes the array, but code is never run; give the final values")
