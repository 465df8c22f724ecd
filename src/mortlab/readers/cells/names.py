"""What a column's name says: its role and, in a table with columns for each sex, its sex."""

import re
import unicodedata
from functools import lru_cache

from mortlab._core.table import parse_sex

# Spellings are compared in lower case, without accents, spaces or punctuation. Those after the bar are
# weak: they count only where no column has a spelling from before it.
_SPELLINGS = {
    "population": "population pop popname | country geo geolabel",
    "sex": "sex gender sexe sexo geschlecht",
    "year": "year calendaryear yr jahr annee ano anno | period time timeperiod",
    "age": "age ages agex agelastbirthday agelast ageinyears ageyears exactage attainedage alter edad eta "
    "singleyearages agenearest agenearestbirthday agenext agenextbirthday anb "
    "| x agegroup agegroups ageband ageinterval ageclass fiveyearagegroups tenyearagegroups",
    "open_interval": "openinterval",
    "width": "width",
    "deaths": "deaths death numberofdeaths noofdeaths ndeaths numdeaths deathcount deathcounts actualdeaths "
    "observeddeaths deathsdx todesfalle sterbefalle deces defunciones decessi dxt magec "
    "| d died dead actual observed",
    "exposure": "exposure exposures centralexposure exposedtorisk centralexposedtorisk exposuretorisk "
    "centralexposuretorisk ecx exc ec etr personyears personyear personyearsatrisk pyears pyrs lifeyears "
    "exposureyears yearsofexposure exposed expo expos exposition ext | e py risk",
    "initial_exposure": "initialexposure initialexposedtorisk initialexposuretorisk",
    "population_count": "populationcount populationsize midyearpopulation pjan",
    "mx": "mx nmx mxt centralrate centraldeathrate centralmortalityrate centralrateofmortality "
    "| deathrate deathrates",
    "qx": "qx nqx probabilityofdeath probabilityofdying deathprobability qxt obsq probdeath | q",
    "ax": "ax nax",
    "lx": "lx survivors",
    "dx": "dx ndx",
    "Lx": "nlx",
    "Tx": "tx",
    "ex": "ex lifeexpectancy expectationoflife",
    "Nx": "nx",
    "id": "id personid memberid policyid patientid recordid "
    "| policy policynumber policyno member life person",
    "birth": "birth dob dateofbirth birthdate datebirth born birthday dobth",
    "entry": "entry entrydate dateofentry dateentry doe entered datein | start startdate datestart joined "
    "datejoined dateofjoining joindate issuedate dateofissue commencementdate datepensioncommenced from",
    "exit": "exit exitdate dateofexit dateexit dox exited dateout | end enddate dateend left dateleft "
    "dateofleaving leavedate terminationdate to",
    "lapse": "lapsedate dateoflapse datelapsed surrenderdate dateofsurrender withdrawaldate dateofwithdrawal "
    "cancellationdate transferoutdate emigrationdate dateofemigration",
    "death": "dateofdeath deathdate datedeath dod dodth datedied dieddate diedon datedeceased deceaseddate",
    "entry_age": "entryage ageatentry ageentry agein startage agestart ageatstart | issueage ageatissue",
    "exit_age": "exitage ageatexit ageexit ageout endage ageend ageatend",
    "death_age": "deathage ageatdeath",
    "value": "value obsvalue",
    "status": "status vitalstatus exitstatus deceased isdead isdeceased deathflag deathindicator deadflag "
    "diedflag | event outcome reason exitreason reasonforexit causeofexit modeofexit exittype exitcause "
    "exitmode typeofexit reasonforleaving leavingreason leavereason terminationreason decrement",
}
_MEANINGS = {
    spelling: (role, bool(weak))
    for role, spellings in _SPELLINGS.items()
    for weak, part in enumerate(spellings.split("|"))
    for spelling in part.split()
}
ROLES = tuple(role for role in _SPELLINGS if role not in ("Nx", "value"))
LIFE_TABLE = ("mx", "qx", "ax", "lx", "dx", "Lx", "Tx", "ex")
COUNTS = ("deaths", "exposure", "initial_exposure")
MEASURES = (*COUNTS, "population_count", *LIFE_TABLE)

EXPECTED = re.compile(r"\b(expected|predicted|projected|fitted|graduated|exp(?=[. ]+(claims|deaths)))\b")
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
# Anything else in brackets, such as "thousands" or "expected", may change what the numbers mean.
_HARMLESS = re.compile(
    r"(in)?years?|yrs|n|no|number|count|central|(last|nearest|next)(birthday)?|note\d*|[dmy]{6,9}|mf|01|10|yn"
)
_SYMBOL = re.compile(r".*[(\[]n?([qmlLTe])\(?x\)?[)\]]")  # a name in any language, then "[q(x)]"
_SCALES = {
    1e-5: r"(per|pro|pour|por|[/x×*]) ?100[,. ]?000\b",
    1e-3: r"‰|per ?mille|(per|pro|pour|por|[/x×*]) ?1[,. ]?000\b(?!s)|^1[,. ]?000 ?[x×*]? ?(?=[qm])",
    1e-2: r"%|per ?cent\b",
    1e3: r"(in )?thousands?|(in )?['’]?\b(1,?)?000s|['’]000",
    1e6: r"(in )?millions?",
}
_TIME = "(months|weeks|days)"
# Not "2000", "100,000 births", "2.3 percent interest" or "12 months to June".
SCALE = re.compile(
    r"\b(in )?(thousands|millions)\b|(\bin |\bper |\()(thousand|million|hundred|mille?)s?\b"
    r"|(\bper|\bin|\bof|\bx|[×*/]) ?(10{0,2}[,. ]?000s\b|10\^\d)|(\bper|\bx|[×*/]) ?10{0,2}([,. ]?000|k)\b"
    r"|\bper 100\b|\b1[,. ]?000'?s\b|['’]000|(?<!\d)(?<!\d[,. ])000['’]?s?\b"
    r"|(?<!\d)(?<!\d )(%|‰|\bper ?cent(ages?)?\b)"
    rf"|\b(in|person|life|member|policy|exposure)[-:, ]+{_TIME}\b|[(\[]{_TIME}[)\]]|^{_TIME}$"
)


@lru_cache(maxsize=4096)
def meaning(label: str) -> tuple[str | None, str | None, bool]:
    """Return the role, the sex, and whether the spelling is weak."""
    if len(label) > 100:
        return None, None, False
    if (bare := split_scale(label))[1] != 1:
        rate = meaning(bare[0])
        return rate if rate[0] in ("mx", "qx") and bare[1] < 1 else (None, None, False)
    for text in (label, _BRACKETS.sub(lambda match: _unbracket(match, label), label)):
        for rest, sex in ((text, None), split_sex(text)):
            if found := _MEANINGS.get(squash(rest)):
                return found[0], sex, found[1]
    rest, sex = split_sex(label)
    if symbol := _SYMBOL.fullmatch(label):
        return f"{symbol[1]}x", None if sex == "total" else sex, True
    return None, None if rest else sex, False


def split_scale(label: str) -> tuple[str, float]:
    """Split "qx per 1,000" or "Exposure (thousands)" into the rest and what one unit of the column is."""
    for scale, pattern in _SCALES.items():
        if (rest := re.sub(pattern, " ", label, flags=re.I)) != label:
            return rest, scale
    return label, 1


def split_sex(label: str) -> tuple[str, str | None]:
    """Split "Male deaths" or "Dx_f" into the rest and the sex."""
    words = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?i:(?<=sexes))", " ", label))
    words = re.sub(r"(?i)both sexes", "both", " ".join(words)).split()
    for index in (len(words) - 1, 0)[: len(words)]:
        word = unicodedata.normalize("NFC", re.sub("[¹²³⁴-⁹]", "", words[index]))
        if (sex := parse_sex(word)) and word not in "tT":
            return " ".join(words[:index] + words[index + 1 :]), sex
    return label, None


def sexes_in(text: str) -> set[str]:
    """The sexes among the words of a text, in which "Man" is more likely the island."""
    words = re.findall(r"[^\W\d_]{2,}", unicodedata.normalize("NFKC", text).casefold())
    return {sex for word in words if word != "man" and (sex := parse_sex(word))}


def given_role(name: object) -> tuple[str, str | None] | None:
    """The role and sex that the user names, as in "male qx per 1000"."""
    rest, sex = split_sex(split_scale(str(name))[0].strip(" ()"))
    role = {"died": "status"}.get(rest, rest.replace(" ", "_"))
    return (role, sex) if role in ROLES else None


def squash(label: str) -> str:
    plain = unicodedata.normalize("NFKD", re.sub("[¹²³⁴-⁹]", "", label)).casefold()
    return "".join(filter(str.isalnum, plain))


def _unbracket(match: re.Match[str], label: str) -> str:
    inside = squash(match[1])
    outside = _MEANINGS.get(squash(split_sex(label.replace(match[0], ""))[0]), ("",))[0]
    symbol = {"deaths": "dx", "exposure": "ex"}.get(outside)
    restates = inside == symbol or _MEANINGS.get(inside, (None,))[0] == outside
    return " " if restates or _HARMLESS.fullmatch(inside) else match[0]
