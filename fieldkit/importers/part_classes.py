"""The class of a part, from its designator and its description in English, Ukrainian or Russian.

A class's id runs from the kind to the detail, as in `capacitor-ceramic-chip`.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

from fieldkit.tables import folded

MECHANICAL = "mechanical"
"""A hole, a mark or a pad that design tools list, though it is no part."""

# Each pattern begins at the start of a word, in text without case or punctuation.
_KINDS = {
    MECHANICAL: r"mount(?:ing)? ?holes?\b|fiducials?\b|logo\b|test ?(?:point|pad)s?\b|net ?tie|"
    r"solder ?jumper|отвір|отвори\b|отверсти|репер",
    "optocoupler": r"opto ?(?:coupl|isol)|photo ?coupl|оптопар|оптрон|"
    r"pc8[1-4]\d|[46]n[1-3]\d|аот ?\d",
    "photodetector": r"photo ?(?:diode|transistor|detector|resistor)|"
    r"фото(?:д[іи]од|транз|при|рез)|ldr",
    "led": r"(?:chip)?leds?(?:\b|\d)|light emitting diode|світлодіод|светодиод|ал ?[13]\d\d",
    "thermistor": r"thermistor|ntc\b|терм[іи]стор|терморезистор",
    "thyristor": r"thyristor|triac|scr\b|тиристор|с[иі]м[іи]стор|ку ?[12]\d\d",
    "circuit-breaker": r"(?:circuit )?breaker|автоматич\w+ в[иы]\w+ач\w*|выключатель автоматич",
    "ic": r"ics?\b|integrated circuit|micro ?(?:controller|processor|circuit)|mcu|cpu\b|fpga|cpld|"
    r"op ?amp|amplifier|comparator|regulator|ldo\b|driver|controller|transceiver|converter|"
    r"(?:analog|load|bus) switch|multiplexer|eeprom|[sd]d?ram\b|flash\b|memory|adc\b|dac\b|timer|"
    r"logic\b|register|flip flop|chips$|^chip$|м[іи]кро(?:схем|контрол|процес)|[іи]мс\b|"
    r"операц\w+ (?:підсил|усил)|компаратор|стаб[іи]л[іи]затор|драйвер|контролл?ер|"
    r"stm32|stm8|atmega|attiny|pic\d\d|esp32|esp8266|msp430|rp2040|nrf5|(?:sn)?74[a-z]{1,4}\d|"
    r"cd40\d\d|lm\d{3}|ne55\d|tl0\d\d|ams1117|кр? ?\d{3,4}[а-я]{2}\d",
    "resistor": r"resistor|res\b|potentiometer|trimpot|резистор|потенц[іи]ометр|млт|с2 \d\d",
    "capacitor": r"capacitor|caps?\b|mlcc|конденсатор|к(?:10|50|53|73) \d",
    "diode": r"diode|rectifier|zener|schottky|tvs\b|varistor|varactor|varicap|д[іи]од|"
    r"стаб[іи]л[іи]трон|варистор|варикап|супресс?ор|1n\d{3}|ba[tvs] ?\d\d|bz[xtv]\d|sm[abc]j\d|"
    r"[к2][дс] ?\d{3}",
    "transistor": r"transistor|[np]?mosfet|j?fet\b|[np]mos\b|npn|pnp|bjt|igbt|транзистор|2n\d{4}|"
    r"bc[3-8]\d\d|bss\d|irf|irl|mmbt|ao3[34]\d\d|[к2][тп] ?\d{3}",
    "transformer": r"transformer|трансформатор",
    "inductor": r"inductor|choke|ferrite|дросс?ел|котушк|катушк|[іи]ндуктивн",
    "relay": r"relay|реле\b|р[эе]с ?\d",
    "switch": r"switch(?:es)?\b|(?:push ?)?button|tactile|перемикач|вимикач|"
    r"переключател|выключател|кнопк|тумблер",
    "connector": r"conn(?:ectors?)?\b|(?:pin ?)?(?:header|socket)|pinhd|"
    r"hdr\b|receptacle|plug\b|jack\b|"
    r"terminal|holder|d ?sub\b|роз ?єм|разъ[её]м|з єднувач|соединител|вилк|розетк|гн[іе]здо|клем",
    "crystal": r"crystal|xtal|resonator|quartz|кварц|резонатор",
    "fuse": r"(?:poly)?fuses?\b|запобіжник|предохранител|вставка плавк",
    "oscillator": r"oscillator|[tvo]cxo|генератор",
    "battery": r"batter(?:y|ies)|акумулятор|аккумулятор|батаре",
    "display": r"display|lcd\b|oled\b|диспле",
    "solder-joint": r"solder(?:ed)? (?:joint|connection)|па[яй]\w+ (?:з єднан|соединен)|пайк",
    "board": r"pcb$|(?:circuit |^)boards?$|плат[аиы]\b",
}
_KIND_NAMES = list(_KINDS)
_ANY_KIND = re.compile("|".join(rf"\b({words})" for words in _KINDS.values()))

# The kinds that a designator may stand for, the usual one last. With "?" last, none is usual.
# Where "*" stands first, the letters are used so loosely that a description overrules them.
_DESIGNATORS = {
    "R RN RA RP RS RM VR": "thermistor photodetector resistor",
    "RV": "diode resistor",
    "RT RK TH NTC": "fuse thermistor",
    "RU MOV TVS": "diode-tvs",
    "C CP EC CE": "capacitor",
    "L FB ДP": "inductor",
    "U IC": "* optocoupler ic",
    "DD": "ic-mos",
    "DA": "optocoupler ic-linear",
    "DS": "* led ic ?",
    "D CR Д": "* led photodetector thyristor diode",
    "VD": "led photodetector diode",
    "ZD DZ": "diode-zener",
    "LED LD HL": "* led",
    "Q": "* crystal transistor",
    "VT": "photodetector transistor",
    "VS": "thyristor",
    "OK OC ISO VU": "* optocoupler",
    "TV TA": "transformer",
    "T TR": "* transistor transformer ?",
    "K RL RLY KV": "* relay",
    "S": "* switch",
    "SW SA SB": "switch",
    "QF CB SF": "* circuit-breaker",
    "J CN CON XP XS XT XW SV USB": "connector",
    "P": "* resistor connector",
    "JP": f"{MECHANICAL} connector",
    "X": "* crystal connector ?",
    "Y XTAL ZQ BQ": "oscillator crystal",
    "F FU ПP": "* fuse",
    "BT BAT GB": "connector battery",
    "MH FID FD TP NT SJ LOGO": f"* {MECHANICAL}",
}
_BY_LETTERS = {key: kinds.split() for keys, kinds in _DESIGNATORS.items() for key in keys.split()}

_CHIP = r"[rc]?(?:0201|0402|0603|0805|1206|1210|1812|2010|2512)|sm[dt]\b|chip|ч[иі]п"
_CPU = r"mcu|cpu|micro ?(?:contr|proc)|м[іи]кро(?:контрол|процес)|процесс?ор"
_CERAMIC = r"ceramic|cer\b|mlcc|x[5-8][rs]|c0g|np0|y5v|керам|к10 "
# The first pattern that fits gives the class. What follows "?" in it is assumed.
_DETAILS = {
    "resistor": {
        r"potentiometer|trim|variable|потенц[іи]ометр|змінн|переменн|п[іо]дстро": "-variable",
        r"(?=.*(?:wire ?wound|дротян|проволоч))(?=.*(?:power|потужн|мощн))": "-wirewound-power",
        r"wire ?wound|дротян|проволоч": "-wirewound",
        r"composition|композиц": "-composition",
        _CHIP: "-chip",
        r"film|плівк|пл[её]ноч|млт|с2 ": "-film",
        "": "?-film",
    },
    "capacitor": {
        r"tant|тантал|к53 ": "-tantalum",
        r"elec|alumin|[еэ]лектрол|алюм|к50 ": "-aluminium",
        r"film|poly(?:ester|prop)|mk[pst]\b|плівк|пл[её]ноч|к73 ": "-film",
        r"mica\b|слюд": "-mica",
        r"polari[sz]ed|c?pol\b|cp\b|полярн|оксидн": "?-aluminium",
        rf"mlcc|(?=.*\b(?:{_CERAMIC}))(?=.*\b(?:{_CHIP}))": "-ceramic-chip",
        _CERAMIC: "-ceramic",
        _CHIP: "?-ceramic-chip",
        "": "?-ceramic",
    },
    "diode": {
        r"tvs|esd|transient|varistor|варистор|супресс?ор|sm[abc]j": "-tvs",
        r"zener|стаб[іи]л[іи]трон|bz[xtv]\d|1n47\d\d|[к2]с ?\d{3}": "-zener",
        r"varactor|varicap|варикап": "-varactor",
        r"(?<!\d )pin diode|diode pin$|p i n\b": "-pin",
        r"schottky|rectifier|bridge|шотт?к|випрям|выпрям|"
        r"1n[45][048][01]\d|bat ?\d|ss\d\d": "-rectifier",
        r"switching|[іи]мпульсн|1n4[14]48|1n914|ba[vs] ?\d\d|кд ?52": "-switching",
        r"general": "-general",
        "": "?-general",
    },
    "transistor": {
        r"[np]?mos|j?fet\b|[np] ch|польов|полев|2n700|bss\d|ir[fl]|"
        r"ao\d{4}|dm[ngp]\d|si2\d{3}|[к2]п ?\d": "-fet",
        r"rf\b|low noise|[сн]вч": "?-rf-low-noise",
        r"power|igbt|потужн|мощн|силов|to ?(?:220|247)|tip\d|кт ?8\d\d": "-power",
        r"npn|pnp|bjt|bipolar|б[іи]полярн|bc\d{3}|mmbt|2n[2-5]|[к2]т ?\d": "-bipolar",
        "": "?-bipolar",
    },
    "ic": {
        r"stm32|esp32|esp8266|rp2040|nrf5|pic32|cortex": "-mos-cpu-32",
        r"msp430|(?:ds)?pic(?:24|3[03])": "-mos-cpu-16",
        r"(?:at)?mega\d|(?:at)?tiny\d|stm8|pic1\d|at89": "-mos-cpu-8",
        **{
            rf"(?=.*(?:{_CPU}))(?=.*\b{bits} (?:bit|б[іи]т|р[оа]зр))": f"-mos-cpu-{bits}"
            for bits in (32, 16, 8)
        },
        _CPU: "-mos-cpu?-32",
        r"fpga|cpld|пл[іи]с": "-mos-logic?-30001-60000",
        r"s?dram|ddr": "-dram?-1m",
        r"sram|озп|озу": "-sram?-1m",
        r"e?e?prom|flash|пзп|пзу|(?:at)?24l?c\d|w25q": "-eeprom?-1m",
        r"memory|пам ?ят": "?-eeprom-1m",
        r"(?:sn)?74(?:ls|als|f|s)\d|ttl|ттл|кр? ?(?:155|555|1533)": "-bipolar-logic?-1-100",
        r"(?:sn)?74[a-z]{1,4}\d|cd40|gates?\b|flip flop|кр? ?56[14]": "-mos-logic?-1-100",
        r"op ?amp|amplifier|comparator|ldo|regulator|timer|підсил|усил|компаратор|стаб[іи]л|"
        r"lm\d{3}|ne55|tl0\d|ams1117": "-linear?-1-100",
        r"linear|analog|аналог|adc|dac|ацп|цап": "-linear?-301-1000",
        r"logic|digital|цифров|лог[іи][чк]": "-mos-logic?-1001-3000",
        "": "?-linear-301-1000",
    },
    "transformer": {
        r"audio|signal|звуков|сигнальн": "-audio",
        r"power|mains|силов|живлен|питан": "-power",
        "": "?-power",
    },
    "switch": {r"toggle|тумблер": "-toggle", "": "?-toggle"},
    "connector": {
        r"coax|sma\b|bnc|u fl|коакс": "-coaxial",
        r"circular|цил[іи]ндр|кругл|2рм": "-circular",
        r"card edge|edge conn|крайов|краев": "-card-edge",
        r"rectangular|d ?sub|d[abe] ?(?:9|15|25)|прямо(?:кут|угол)": "-rectangular",
        "": "?-rectangular",
    },
}
_USUAL = {"ic-mos": "?-logic-1001-3000", "ic-linear": "?-101-300"}
_QUALIFIER = re.compile(r" (?:for|with|of|для|під|под|з|с|со) ")


class PartClass(NamedTuple):
    known: str
    """As much of the class as the list tells."""
    likeliest: str


def _kinds_named(text: str) -> list[str]:
    """The kinds in a description, its subject first: an LED driver, but драйвер світлодіода."""
    kinds = []
    for clause in re.split(r"[,;:(]", text):
        words = folded(clause).replace("з єдн", "з_єдн")
        for phrase in _QUALIFIER.split(words):
            found = _ANY_KIND.finditer(phrase.replace("_", " "))
            named = [_KIND_NAMES[(match.lastindex or 1) - 1] for match in found]
            kinds += named if re.search("[а-я]", phrase) else named[::-1]
    return kinds


def _kind(letters: str, texts: Sequence[str]) -> str:
    """The kind, or more of the class if the designator tells more; "" if nothing tells."""
    named = [kind for text in texts for kind in _kinds_named(text)]
    *others, usual = _BY_LETTERS.get(letters, ["*", "?"])
    expected = {*others, usual, usual.partition("-")[0]}
    if kind := next((kind for kind in named if kind in expected), ""):
        if kind == "diode" and "led" in named and "led" in others:
            return "led"
        return usual if usual.startswith(kind) else kind
    return named[0] if named and "*" in others else usual.strip("?")


def classify(letters: str, texts: Sequence[str]) -> PartClass | None:
    """From the `letters` of a designator, and the cells that describe the part."""
    texts = [text[:300] for text in texts]
    if not (stem := _kind(letters, texts)):
        return None
    kind, words = stem.partition("-")[0], " ".join(map(folded, texts))
    details = _DETAILS.get(kind, {"": ""})
    pattern = next(
        pattern for pattern in details if re.search(rf"\b(?:{pattern})", words) or not pattern
    )
    found = kind + details[pattern] if pattern or stem == kind else stem + _USUAL.get(stem, "")
    return PartClass(found.partition("?")[0], found.replace("?", ""))


def is_class_id(text: str) -> bool:
    """Whether it is written as an id that begins with a known kind."""
    return bool(re.fullmatch(r"[a-z0-9-]+", text)) and any(
        f"{text}-".startswith(f"{kind}-") for kind in _KINDS
    )
