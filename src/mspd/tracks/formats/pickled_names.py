"""Lists of names that are stored as pickles, parsed without unpickling.

`pickletools` only spells out a pickle's instructions. Those that build text, numbers, tuples, lists
and dictionaries are followed here. Any other, such as one that imports or calls, is refused.
"""

import pickletools
from typing import Any

from mspd.errors import MspdError

_LITERALS = {"INT", "BININT", "BININT1", "BININT2", "LONG", "LONG1", "FLOAT", "BINFLOAT", "NONE"}
_LITERALS |= {"STRING", "BINSTRING", "SHORT_BINSTRING", "UNICODE", "BINUNICODE", "SHORT_BINUNICODE"}
_EMPTY = {"EMPTY_LIST": list, "EMPTY_TUPLE": tuple, "EMPTY_DICT": dict}
_MOST_IN_A_TUPLE = 1000


def parse(pickled: bytes) -> Any:
    """The plain data that a pickle spells."""
    try:
        return _follow(bytes(pickled))
    except MspdError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, DeprecationWarning):
        raise MspdError("the names of the columns are damaged") from None


def _follow(pickled: bytes) -> Any:
    stack: list[Any] = []
    marks: list[int] = []
    memo: dict[Any, Any] = {}

    def taken_from(start: int) -> list[Any]:
        items = stack[start:]
        del stack[start:]
        return items

    for instruction, argument, _ in pickletools.genops(pickled):
        match name := instruction.name:
            case _ if name in _LITERALS:
                stack.append(argument)
            case _ if name in _EMPTY:
                stack.append(_EMPTY[name]())
            case "MARK":
                marks.append(len(stack))
            case "LIST":
                stack.append(taken_from(marks.pop()))
            case "TUPLE" | "TUPLE1" | "TUPLE2" | "TUPLE3":
                items = taken_from(marks.pop() if name == "TUPLE" else -int(name[-1]))
                # Tuples of tuples could double in length at each step, once hashed or printed.
                if len(items) > _MOST_IN_A_TUPLE or any(isinstance(i, tuple) for i in items):
                    raise ValueError
                stack.append(tuple(items))
            case "APPEND" | "APPENDS":
                items = taken_from(marks.pop() if name == "APPENDS" else -1)
                stack[-1].extend(items)
            case "DICT" | "SETITEM" | "SETITEMS":
                items = taken_from(-2 if name == "SETITEM" else marks.pop())
                if name == "DICT":
                    stack.append({})
                stack[-1].update(zip(items[::2], items[1::2], strict=True))
            case "PUT" | "BINPUT" | "LONG_BINPUT" | "MEMOIZE":
                memo[len(memo) if name == "MEMOIZE" else argument] = stack[-1]
            case "GET" | "BINGET" | "LONG_BINGET":
                stack.append(memo[argument])
            case "PROTO" | "FRAME" | "STOP":
                pass
            case _:
                raise MspdError(
                    "the names of the columns hold pickled Python objects, which are never "
                    "loaded; save the table as CSV or Parquet"
                )
    return stack.pop()
