"""The one grammar for the names of columns, sheets, arrays and files.

A name is a bus's label with up to four tags, such as ``Mill_VA_mag (kV)``: the quantity V, its
phase A, the part "magnitude", and the unit. `FORMS` lists the orders in which they may come.
"""

import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass

from ._cells import plain

# L is the label, Q the quantity, P the part, H a phase, and h a phase's letter joined to Q.
# The first form that fits a name is its reading. A unit may follow any of them.
FORMS = ("LQHP", "LQPH", "QhPL", "QhLP", "PQhL", "LPQH", "LQH", "QhL", "LP", "PL")


def _spellings(**meanings: str) -> dict[str, str]:
    return {word: meaning for meaning, words in meanings.items() for word in words.split(",")}


_DEGREES, _RADIANS = "°,deg,degree,degrees", "rad,radian,radians"
QUANTITIES = _spellings(  # each is V, I or S, and perhaps a part of it
    V="v,u,volt,volts,voltage,voltages",
    I="i,iinj,cur,curr,amps,current,currents",
    S="s,power,powers,apparent power,injection,injections",
    Sre="p,pinj,pd,pload,active,active power,real power",
    Sim="q,qinj,qd,qload,reactive,reactive power",
)
PARTS = _spellings(
    re="re,real,real part",
    im="im,imag,imaginary,imaginary part",
    mag="mag,magn,magnitude,magnitudes,abs,amp,amplitude,mod,modulus,rms",
    ang=f"ang,angle,angles,arg,phase,phase angle,phi,theta,θ,delta,δ,{_DEGREES},{_RADIANS}",
)
LAYOUTS = (["re", "im"], ["mag", "ang"], ["", "ang"])  # the parts that make a phasor
_ANGLES = [word for word, part in PARTS.items() if part == "ang"]
SCALES = {  # for each unit, what it measures and its size
    prefix + unit: (meaning, size)
    for unit, meaning in {"V": "V", "A": "I", "VA": "S", "W": "Sre", "var": "Sim"}.items()
    for prefix, size in [("", 1.0), ("k", 1e3), ("m", 1e-3) if meaning in "VI" else ("M", 1e6)]
}
UNITS = {unit.lower(): unit for unit in SCALES} | _spellings(pu="pu,p.u.,p.u,per unit", W="watts")
UNITS |= _spellings(V="volt,volts,vrms", A="amp,amps,amperes,arms", var="vars")
UNITS |= _spellings(deg=f"{_DEGREES},deg.", rad=_RADIANS)
PHASE = r"(?:ph(?:ase)?[ _]?)?(?:[abc]n?|l?[0-4]n?|n|pos|\+)"
PLAIN_PART = (
    "[_ .-](?P<part>re|real|im|imag|imaginary|mag|magnitude|abs|ang|angle|phase|deg|degrees|rad"
    "|radians)"
)


def _either(words: Iterable[str]) -> str:
    return "|".join(word.replace(" ", "[ _]?") for word in sorted(words, key=len, reverse=True))


_GAP = r"[ _.,:/(\[-]*+"
_START = r"(?:(?<![^\W_])|(?-i:(?<=[a-z\d])(?=[A-Z])))"  # of a word, in camel case too
_END = r"(?:(?![^\W\d_])|(?-i:(?=[A-Z][a-z])))"
_PIECES = {
    "Q": rf"{_GAP}(?P<quantity>{_either(QUANTITIES)})",
    "P": rf"{_GAP}(?!phase ?[vc]|reactive)(?P<part>(?P<angle>{_either(_ANGLES)})|{_either(PARTS)})"
    "(?-i:(?![a-z]))",
    "H": rf"(?:{_GAP}(?P<phase>{PHASE}))?",
    "h": "(?P<phase>[abc])?",
    "L": rf"(?:^|{_END}[ _.,:/-]*+(?:at |of )?(?=.))(?P<label>.*?)(?:$|{_GAP}{_START})",
}
_ANGLE_UNIT = rf"(?(angle)(?:{_GAP}(?P<unit>deg(?:rees?)?|rad(?:ians?)?))?)[)\]]?"
_PATTERNS = ["".join(map(_PIECES.__getitem__, f)) + _ANGLE_UNIT * ("P" in f) for f in FORMS]
_PATTERNS += [rf"(?P<label>.+?) *{PLAIN_PART}"]  # for Nile Delta_deg, where a form takes too much
# Outside brackets a lone V, A or W is more likely a quantity or a phase, but not in Voltage_V.
_UNIT = re.compile(
    r"(?i)(.*?)[ _]?[(\[（]([^()\[\]]+)[)\]）]"
    r"|(?:(.*?)(?:[ _/]+in)?[ _/]+)?([km](?:[vaw]|var?)|p\.?u\.?|watts|vars?)"
    r"|(.*(?:voltage|power|vm|[ _]mag|magnitude|(?<![^\W_])p))[ _]([vw])"
)
_SYMBOLS = {r"\|(.+)\|": r"\1_mag", "∠": " ang ", r"^(\w+)\((.+)\)$": r"\1_\2"}
_SYMBOLS |= {r"^([VUI](?:_\w+)?)\[(.+?)\]": r"\1_\2", "(?i) in (?=deg|rad)| ?(?=°$)": " "}
_SYMBOLS |= {r"-PM\d*:\w*([VI])$": r"_\1_mag", r"-PA\d*:\w*([VI])H$": r"_\1_ang"}  # openPDC's
_SHORT = re.compile(
    rf"(?i)({_START}[vui][abc1-4]??)(?:ph?)?([mari]|mag|ang(?:le)?|phase){_END}|([_.])([mari])$"
)
_PARTNERS = {"m": ("a", "mag"), "a": ("m", "ang"), "r": ("i", "re"), "i": ("r", "im")}
SHORT_WORDS = {"vm", "va", "im", "ia", "vr", "vi", "ir", "ii"}


@dataclass(eq=False)
class Tags:
    """What a name says. The quantity is "V", "I" or "S", and P is the part "re" of S."""

    label: str = ""
    phase: str = ""
    quantity: str = ""
    part: str = ""
    unit: str = ""


def short_words(names: Iterable[str]) -> set[str]:
    """The words such as ``Va``, whose meaning depends on which others are in use."""
    return {"".join(word).lower()[:4] for name in names for word in _SHORT.findall(name[:300])}


def parse(name: str, words: Collection[str] = ()) -> Tags:
    """Take a name apart, as far as it will go.

    >>> parse("Mill_VA_mag (kV)")
    Tags(label='Mill', phase='A', quantity='V', part='mag', unit='kV')
    >>> parse("Va_7", {"vm", "va"})
    Tags(label='7', phase='', quantity='V', part='ang', unit='')
    """
    return next(ways_to_read(name, words))


def ways_to_read(name: str, words: Collection[str] = ()) -> Iterator[Tags]:
    """Every reading of a name, from the likeliest to the one in which all of it is the label.

    >>> [tags.label for tags in ways_to_read("Piazza Re (V)")]  # doctest: +ELLIPSIS
    ['Piazza', ..., 'Piazza Re', ..., 'Piazza Re (V)']
    """
    unit, found = "", len(name) < 300 and _UNIT.fullmatch(name)
    if found and (unit := unit_of(found[2] or found[4] or found[6])):
        yield from _fits(rest := found[1] or found[3] or found[5] or "", unit, words)
        yield Tags(rest, unit=unit)
    if len(name) < 300 and unit not in ("deg", "rad"):  # an angle must not pass for a value
        yield from _fits(name, "", words)
    yield Tags(name)


def _fits(name: str, unit: str, words: Collection[str]) -> Iterator[Tags]:
    # All short words spelt out, or the first, or none: the Im of Va_Im is a label.
    spelt = [_SHORT.sub(lambda word: _in_full(word, words), name, n) for n in (0, 1)] + [name]
    for symbol, meaning in _SYMBOLS.items():
        spelt = [re.sub(symbol, meaning, way) for way in spelt]
    ways = dict.fromkeys(way.strip(" _") for way in (*spelt, name))
    fits = (re.fullmatch(pattern, way, re.IGNORECASE) for way in ways for pattern in _PATTERNS)
    for fit in (fit for fit in fits if fit and fit["label"] in name):
        tags = {"quantity": "", "part": "", "phase": "", "unit": ""} | fit.groupdict("")
        quantity = _meaning(QUANTITIES, tags["quantity"])
        part = quantity[1:] or _meaning(PARTS, tags["part"])
        # Without a label, V1 may be bus 1, or a phase of the bus that its file is named after.
        label, phase = (tags["label"], tags["phase"]) if tags["label"] else (tags["phase"], "")
        stated = unit_of(tags["unit"] or tags["part"]) if part == "ang" else ""
        yield Tags(label, phase, quantity[:1], part, unit or stated)


def unit_of(word: str) -> str:
    """The unit that a word names, or "". MV is medium voltage, and no one's megavolts."""
    return "" if word.strip("()[]") == "MV" else UNITS.get(plain(word).strip("()[]"), "")


def phase_of(word: str) -> str:
    """One spelling for each phase: ``L1``, ``1`` and ``phase A`` are all "a"."""
    letter = re.sub(r"^(?:ph(?:ase)?)?[ _]?l?|(?<=[a-c1-3])n$", "", word.lower())
    return {"1": "a", "2": "b", "3": "c", "4": "n", "+": "a", "pos": "a"}.get(letter, letter)


def _in_full(word: re.Match[str], words: Collection[str]) -> str:
    """``Va`` is an angle beside ``Vm``, and otherwise phase a. ``Im`` is seldom a current."""
    stem, letter = word[1] or word[3], (word[2] or word[4]).lower()
    if word[0].lower() == "imag" and not {"iang", "ipha"} & {*words}:
        return "Im"
    partner, part = _PARTNERS.get(letter, ("?", ""))
    known = stem.lower() + partner in words or word[0].lower() in ("vm", "um")
    return f"{stem}_{part}_" if known else word[0]


def _meaning(spellings: dict[str, str], word: str) -> str:
    word = re.sub("[ _]", "", word.casefold())
    return next((meaning for w, meaning in spellings.items() if w.replace(" ", "") == word), "")
