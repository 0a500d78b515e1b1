"""The values of a JSON array or of JSON Lines, one at a time, each with its line."""

import json
import re
from collections.abc import Iterator
from typing import Any

from stream_ir.sources.files.report import Cause, Report
from stream_ir.sources.files.text import count_lines

# Commas, and the comments and code fences that come along when JSON is edited or pasted.
_FILLER = r"(?:[\s,\x1e\ufeff]++|(?://|#|```)[^\r\n]*+|/\*.*?\*/)*+"
_BETWEEN = re.compile(_FILLER, re.DOTALL)
_START = re.compile(rf"{_FILLER}(?:\[{_FILLER}(?:[\[\]{{]|$)|\{{\s*[\"'}}])", re.DOTALL)
_REST_OF_LINE = re.compile(r"[^\r\n]*")
_decode = json.JSONDecoder().raw_decode


def is_json(start: str) -> bool:
    """An id like [bot] or {guid} at the start of a CSV file does not count."""
    return bool(_START.match(start))


def json_values(blocks: Iterator[str], report: Report) -> Iterator[tuple[int, Any]]:
    """A broken line is skipped. In an array there is no safe place to go on, so that raises."""
    text, at, line, depth = "", 0, 1, 0
    while True:
        between = _BETWEEN.match(text, at)
        if between and between[0]:
            at, line = between.end(), line + count_lines(between[0])
        if at == len(text):
            text, at = next(blocks, ""), 0
            if not text:
                break
        elif text[at] == "[" or (text[at] == "]" and depth):
            depth += 1 if text[at] == "[" else -1
            at += 1
        else:
            try:
                value, end = _decode(text, at)
            except (ValueError, RecursionError) as error:
                stop = getattr(error, "pos", at)
                if _end_of_line(text, stop) >= len(text) - 2 and (
                    more := _at_least(len(text) - at, blocks)
                ):
                    text, at = text[at:] + more, 0
                    continue
                cause = getattr(error, "msg", "too deep or too long").removesuffix(" at")
                problem = f"this is not valid JSON ({cause}); fix it"
                if depth:
                    raise report.error(problem, line + count_lines(text[at:stop])) from None
                report.skip(line, Cause.MALFORMED, problem)
                at = _end_of_line(text, at)
            else:
                yield line, value
                at, line = end, line + count_lines(text[at:end])
    if depth:
        raise report.error("the JSON array is not closed; the file may be cut short", line)


def _end_of_line(text: str, at: int) -> int:
    rest = _REST_OF_LINE.match(text, at)
    return rest.end() if rest else at


def _at_least(size: int, blocks: Iterator[str]) -> str:
    """Doubling the text keeps the attempts at one huge value from taking quadratic time."""
    more = []
    while size > 0 and (block := next(blocks, "")):
        more.append(block)
        size -= len(block)
    return "".join(more)
