"""What a column's heading says it holds, in the languages that cut lists come in."""

import functools
import re
import unicodedata
from typing import NamedTuple

from ...base.numbers import Amount
from .imported import size_of_unit

_LETTERS = str.maketrans({"ł": "l", "ø": "o", "æ": "ae", "\u0131": "i", "'": None, "’": None})


def words_of(text: str) -> list[str]:
    """Without case, accents and punctuation."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text[:200])
    letters = unicodedata.normalize("NFKD", text.casefold()).translate(_LETTERS)
    return re.findall(r"[^\W_]+", re.sub("[\u0300-\u036f]", "", letters))


def _words(text: str) -> tuple[str, ...]:
    return tuple(word for each in text.split() for word in words_of(each))


_LENGTH = _words(
    "length lengths lenght länge laenge longueur longitud largo lunghezza comprimento lengte längd længde "
    "lengde pituus długość délka dĺžka hossz hosszúság lungime dužina duljina uzunluk длина довжина 长度 長さ"
)
_SHORT_LENGTH = _words("l len lg lng long lgth size dimension measurement maß mål cote medida misura")
_RAW = _words(
    "raw rough cut cutting saw blank gross roh zuschnitt schnitt säge brut brute bruta bruto brutto débit "
    "coupe corte taglio grezza grezzo zaag ruw ruwe kap cięcia"
)
_FINISHED = _words("finished finish final net netto fertig end finie fini finita bbox")
_PLAIN = _words("part piece item each per of the to in en de du di a overall member teil einzel unitaire")
_TOTAL = _words(
    "total totals subtotal sum summe gesamt gesamtsumme zwischensumme gesamtlänge ergebnis gesamtergebnis "
    "insgesamt totale totales "
    "totaal totalt totaux somme suma summa soma razem celkem összesen yhteensä итого всего 合计 合計"
)
_NOT_A_PIECE = (*_TOTAL, *_words("stock edge band banding kante chant waste offcut remaining bar sheet"))
_COUNT = _words(
    "qty qnty quan quant quantity quantities count pcs pc pces pieces copies amount off reqd required many "
    "anzahl anz stück stueck stk stck stückzahl menge quantité qté nombre nb nbre cantidad cant uds piezas "
    "quantità qtà pezzi pz quantidade qtd qtde aantal stuks antal antall kpl määrä ilość szt liczba počet ks "
    "darab db mennyiség cantitate količina adet количество кол-во шт кількість 数量"
)
_NUMBER = _words("no nr num number pos position id index line row n nº")
_WORDS_BY_ROLE = {
    "label": _words(
        "label designation bezeichnung name description benennung beschreibung nom libellé nombre "
        "descripción designación nome descrizione descrição naam omschrijving benaming namn navn nimi nazwa "
        "název név наименование название 名称 part teil bauteil pièce pieza pezzo peça onderdeel деталь "
        "component element member mark repère item hole designator ref reference tag"
    ),
    "material": _words(
        "material matériau matière materiale materiaal werkstoff species profile profil материал"
    ),
    "enabled": _words("enabled enable active include included use aktiv actif activo"),
    "skip": _words("skip disabled exclude excluded ignore omit done erledigt"),
    "unit": _words("unit units uom einheit unité unidad unità eenheid"),
    "diameter": _words("diameter dia diam durchmesser diamètre diámetro diametro drill size d"),
}
_COORDINATE = _words("pos position coord coordinate koordinate loc location center centre mid dim axis hole")
_OTHER_NUMBERS = _words(
    "width w wide thickness thick t height h depth angle mitre miter price cost weight area volume year "
    "breite b dicke stärke höhe winkel preis gewicht largeur épaisseur hauteur prix poids ancho espesor "
    "grosor larghezza spessore largura espessura breedte dikte bredd szerokość grubość šířka ширина толщина "
    "z rot rotation tool id pos position item part job order code sku article board page"
)
_UNIT_WORDS = {"zoll": "in", "pouces": "in", "pulgadas": "in", "ins": "in"} | dict(
    zip(_words("мм см м"), ("mm", "cm", "m"), strict=True)
)

DOUBTFUL = 0
"""The rank of a heading that may mean something else, such as "Tenon length"."""


class Heading(NamedTuple):
    ranks: dict[str, int]
    """The roles that it could have. Of several columns, the highest rank has the role."""
    unit: Amount | None
    is_other_number: bool
    """Such as a width or a price: certainly no quantity."""


def unit_named(text: str) -> Amount | None:
    """Of a cell that holds only a unit, in brackets or not."""
    word = text.strip("()[] ")
    return size_of_unit(_UNIT_WORDS.get(word.lower(), word))


@functools.lru_cache(maxsize=4096)
def understand(text: str) -> Heading:
    text = re.sub(r"""(?:["\u2033\u201d]|'')(?=[)\]]?$)""", " inch", re.sub("^[Øø⌀]", "dia ", text))
    words = [part for word in words_of(text) for part in _split_compound(word)]
    # The "in" of "Length in mm" is no unit.
    if "in" in words[:-1] and not re.search(r"[(\[]in\.?[)\]]|\bin ?/", text, re.IGNORECASE):
        words.remove("in")
    units = {unit for word in words if (unit := unit_named(word))}
    words = [word for word in words if not unit_named(word)]
    ranks = {role: rank for role in _WORDS_BY_ROLE if (rank := _rank_by_first_word(role, words))}
    if "material" in ranks or set(words) & {*_LENGTH, *_COUNT} - {"nombre"}:
        ranks.pop("label", None)
    if (length_rank := _length_rank(words, bool(units))) is not None:
        ranks["length"] = length_rank
    elif set(words) & set(_COUNT):
        ranks["count"] = 1 if set(words) <= {*_COUNT, *_PLAIN, *_NUMBER, *_RAW, *_TOTAL, "how"} else DOUBTFUL
        if set(words) & set(_NOT_A_PIECE) - set(_TOTAL):
            del ranks["count"]
    for axis in "xy":
        if axis in words:
            ranks[axis] = 1 if set(words) <= {axis, *_COORDINATE} else DOUBTFUL
    unit = next(iter(units)) if len(units) == 1 else None
    return Heading(ranks, unit, bool(units or "length" in ranks or set(words) & set(_OTHER_NUMBERS)))


def mentions_length(text: str) -> bool:
    return any(part in _LENGTH for word in words_of(text) for part in _split_compound(word))


@functools.lru_cache(maxsize=4096)
def names_a_total(text: str) -> bool:
    """Such as "Total length" or, as a spreadsheet's subtotals are called, "Oak Total"."""
    words = words_of(text)
    return bool(words) and (words[0] in _TOTAL or words[-1] in _TOTAL)


def _split_compound(word: str) -> list[str]:
    for stem in _LENGTH:
        if len(stem) > 4 and word.endswith(stem) and word != stem:
            return [word.removesuffix(stem), stem]
    return [word]


def _length_rank(words: list[str], has_unit: bool) -> int | None:
    others = set(words) - {*_LENGTH, *_SHORT_LENGTH, *_PLAIN}
    if not set(words) & set(_LENGTH):
        is_short = set(words) & set(_SHORT_LENGTH) or (has_unit and not set(words) & set(_PLAIN))
        if not is_short or others - {*_RAW, *_FINISHED}:
            return None
        return 2 if others & set(_RAW) else 1
    if others & set(_NOT_A_PIECE):
        return None
    if others - {*_RAW, *_FINISHED}:
        return DOUBTFUL
    if others & set(_FINISHED):
        return 3
    return 5 if others else 4


def _rank_by_first_word(role: str, words: list[str]) -> int:
    """Words earlier in the role's list rank higher, and a heading that says no more ranks higher still."""
    known = _WORDS_BY_ROLE[role]
    places = [known.index(word) for word in words if word in known]
    others = set(words) - {*known, "name", "hole"}
    if not places or (others and role not in ("label", "material")):
        return 0
    return (1000 if others else 2000) - min(places)
