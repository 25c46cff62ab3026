"""The words by which labels are known, in the languages that models are most often written in."""

import re
import unicodedata
from functools import lru_cache

from xlcstm.names import LIFE_YEARS, QALY

_BREAK = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})|[\W_]+")


@lru_cache(maxsize=2**14)
def plain(text: str) -> str:
    """Lower-case words without accents: `totCoût_A` is `tot cout a`."""
    text = unicodedata.normalize("NFKD", text.replace("Δ", " delta ").replace("∆", " delta "))
    text = unicodedata.normalize("NFC", "".join(each for each in text if not "\u0300" <= each <= "\u036f"))
    return " ".join(_BREAK.sub(" ", text).casefold().split())


class Words:
    """A set of words, as a regular expression. Those of scripts without spaces may lie inside others."""

    def __init__(self, whole: str, inside: str = "") -> None:
        self._pattern = re.compile(rf"\b(?:{whole})\b" + (f"|{inside}" if inside else ""))

    def __call__(self, *texts: str) -> bool:
        return any(self._pattern.search(plain(text)) for text in texts)

    def removed(self, text: str) -> str:
        return " ".join(self._pattern.sub(" ", plain(text)).split())


COST = Words(
    r"(?:total|tot)?costs?|^(?:e )?c$|\w*kost(?:en|nad\w*)|couts?|cost[eo]s?|costi|custos?|koszt\w*"
    r"|omkostning\w*|expenditures?|spend\w*|затрат\w*|стоимост\w*|maliyet\w*|biaya",
    "成本|费用|費用|비용",
)
_QALY = Words(
    r"(?:total|tot)?qal[ye]s?|^e q$|avaqs?|avacs?|quality adjusted(?: life(?: years?| expectancy)?)?"
    r"|qualitats\w+",
    "质量调整生命年|質調整生存年|질보정수명",
)
_DALY = Words(r"dalys?|avads?|avci|disability adjusted(?: life years?)?", "伤残调整生命年")
_LY = Words(
    r"lyg?s?|life ?years?|life expectancy|lebensjahre|levensjaren|annees de vie|anos de vida|anni di vita",
    "生命年|生存年",
)
_EFFECT = Words(
    r"eff|^e$|effe[ck]t(?:s|e|en|er|iveness)?|effets?|efficacite|efect(?:os?|ividad)|efeitos?|effetti"
    r"|efetividade|efficacia|benefits?|outcomes?|nutzen|эффект\w*",
    "效果|効果|효과",
)
ICER = Words(
    r"icers?|icurs?|ic?ker|rdcr|rcei|rcui|ikev|iknv|cost per \w+|cost effectiveness ratio", "增量成本效果比"
)
# What is worked out from the totals.
DERIVED = Words(
    r"inc|in[ck]r\w*|delta|diff?|diff?[ei]r?en\w+|verschil|vs|versus|net|i?n[mh]bs?|per qaly|averted|gain"
    r"|icers?|ratio|rank",
    "增量|増分|증분",
)
LOST = Words(r"lost|loss(?:es)?|burden|shortfall|decrements?|verlust|verloren\w*|perdu\w*|perdid\w+")
AVERTED = Words(r"averted|avoided|prevented|saved|vermieden\w*|evit(?:e|ad)\w*")
TOTAL = Words(
    r"tot|total\w*|totaux|totaal|gesamt\w*|sum|summe|suma|overall|expected|итого|всего", "总|合計|総|총"
)
UNDISCOUNTED = Words(
    r"un ?disc\w*|(?:non?|not|without|before) ?disc\w*|undiskont\w*|nicht diskont\w*|non actualis\w*"
    r"|(?:sin|sem|no|nao) desc\w*|non scontat\w*|on(?:ge|ver)disc\w*",
    "未贴现|割引なし",
)
DISCOUNT = Words(
    r"disc|discount\w*|diskont\w*|discont(?!inu)\w*|[coe]? ?dr|actualis\w*"
    r"|desc(?:uent|ont)\w*|scont\w+|(?:ge|ver)discont\w*|abgezinst\w*|дисконт\w*",
    "贴现|割引|할인",
)
PSA = Words(r"psa|pa|probabili?st\w*|sto[ck]h?asti\w*|monte carlo|simul\w*|random|sampl\w+", "概率|確率")
COMPARATOR = Words(
    r"so ?c|standard\w*|usual|comparat\w+|control|placebo|bsc|best supportive|current|status quo|do nothing"
    r"|no|don t|none|without|base ?(?:case|line)|reference|vergleich\w*|ohne|sans|sin|habitu[ae]l\w*"
)
BASE_CASE = Words(r"base ?case|reference case|basisfall|caso base|cas de base")
SCENARIO = Words(r"s[cz]enario?s?|scenarii|escenarios?|sensitivity")
SELECTOR = Words(r"strateg\w+|arm|treatment|tx|trt|intervention|comparator|option|therapy|regimen|engine")
WTP = Words(
    r"wtp|willingness to pay|thresholds?|^(?:lambda|λ)$|value (?:of an?|per) qaly|"
    r"ceiling ratio|c ratio|cet|zahlungsbereitschaft|schwellenwert|seuil"
    r"|umbral|disposicion a pagar|disposition a payer|soglia|limiar|drempel\w*|referentiewaarde",
    "支付意愿|阈值|閾値",
)
YES, NO = Words("^(?:yes|y|true|ja|oui|si|sim)$"), Words("^(?:no|n|false|nein|nee|non|nao)$")
MEAN = Words(r"mean|determinist\w+|default|restore|^base$|base ?case|point estimate")
DESCRIPTION = Words(r"descri\w+|beschreibung|omschrijving|label|definition")
LOW = Words(r"low|lower|min|minimum|lb|lci|unter\w+|inferi\w+|basse?")
HIGH = Words(r"high|upper|max|maximum|ub|uci|ober\w+|superi\w+|haute?")
_FILLER = Words(r"of|for|with|the|per (?:patient|person)|mean|average|lifetime|results?|value|v|gbp|usd|eur")
_UNITS = {
    1e6: re.compile(r"(?<!per )(?<!\d )\bmillions?\b|[£$€] ?(?:m|mn|mio)\b"),
    1e3: re.compile(
        r"(?<!per )(?<!\d )\bthousands?\b|[£$€] ?k\b|(?:[£$€] ?(?:1,?)?|[£$€(] ?['’]?)000(?!,?\d)"
    ),
}


@lru_cache(maxsize=2**14)
def effect_named(*texts: str) -> str | None:
    """The outcome that the first label to name one names. It is `Effect` if none says which."""
    kinds = ((QALY, _QALY), ("DALY", _DALY), (LIFE_YEARS, _LY))
    named = (name for text in texts for name, words in kinds if words(text))
    return next(named, "Effect" if _EFFECT(*texts) else None)


def unit_of(label: str) -> float:
    """What 1 stands for under a label such as `Costs (£000)` or `Cost, $m`."""
    return next((unit for unit, pattern in _UNITS.items() if pattern.search(label.casefold())), 1.0)


@lru_cache(maxsize=2**14)
def is_cost(text: str) -> bool:
    return COST(text) and not effect_named(text)


@lru_cache(maxsize=2**14)
def is_effect(text: str) -> bool:
    return bool(effect_named(text)) and not COST(text)


@lru_cache(maxsize=2**14)
def subject(text: str) -> str:
    """What a label is about, besides the measure: `Drug A` in `Total discounted costs, Drug A`."""
    rest = text
    for words in (UNDISCOUNTED, _QALY, _DALY, _LY, COST, _EFFECT, TOTAL, DISCOUNT, _FILLER):
        # A lone C or E may be what is left of a name.
        rest = rest if len(rest) == 1 else words.removed(rest)
    kept = rest.split()
    pieces = [piece for piece in re.split(r"[\W_]+", text) if piece]
    as_written = [piece for piece in pieces if set(plain(piece).split()) <= set(kept)]
    return " ".join(as_written if plain(" ".join(as_written)) == rest else kept)
