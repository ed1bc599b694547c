"""The words that logs use, in English and the commonest other languages. All are matched in `plain` form."""

import re
import unicodedata
from functools import lru_cache

from engine.model.units import SECONDS

BLANKS = frozenset(
    (
        "",
        "-",
        "--",
        "---",
        "—",
        "–",
        ".",
        "?",
        "na",
        "n/a",
        "n.a.",
        "#n/a",
        "<na>",
        "nan",
        "nat",
        "null",
        "none",
        "\\n",
    )
)

_MONTHS = (
    "january januar januari janvier enero gennaio janeiro janner",
    "february februar februari fevrier febrero febbraio fevereiro",
    "march marz maerz mrz maart mrt mars marzo marco maret",
    "april avril abril aprile",
    "may mai mei mayo maggio maio",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august augustus aout agosto agustus agt",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro desember",
)
_WEEKDAYS = (
    "monday tuesday wednesday thursday friday saturday sunday montag dienstag mittwoch donnerstag freitag "
    "samstag sonntag lundi mardi mercredi jeudi vendredi samedi dimanche lunes martes miercoles jueves viernes "
    "sabado domingo senin selasa rabu kamis jumat sabtu minggu"
)
DATE_FILLERS = frozenset(
    [
        *(name[:size] for name in _WEEKDAYS.split() for size in (2, 3, 4, 5, 20)),
        *"t at of de del um st nd rd th er h uhr wib 年 月 日".split(),  # noqa: SIM905
        *"est edt cst cdt mst mdt pst pdt cet cest bst eet eest ist jst aest aedt".split(),  # noqa: SIM905
    ]
)

TOTALS = re.compile(
    r"(grand |sub ?)?(totals?|totale|totaal|sum|summe|suma|gesamt\w*|averages?|avg|mean|median|mittelwert|"
    r"durchschnitt|moyenne|promedio|media|jumlah|rata rata|итого|合计|合計)\b"
)

MENU = r"(total |time in (the )?)?(ivr|vru|menu)( (time|duration|dur|spent|s|secs?|seconds))*"
APPOINTMENT = r"(appointment|appt|scheduled|booked|slot|termin)( (date|time|datetime|start|at|for|s|min|h))*"
# A column of numbers whose header has one of these holds no times, unless the header also gives a unit of time.
NOT_A_TIME = (
    r"revenue|price|\bcosts?\b|\bfees?\b|amount|charges?\b|payment|\bpaid$|income|\busd\b|\beur\b|\bgbp\b|dollars|"
    r"preis|kosten|betrag|umsatz|\bprix\b|montant|precio|importe|harga|biaya|\brate\b|rating|score|percent|\bpct\b|"
    r"\bcount\b|number of|\b(calls|contacts)$|\b(id|code|type|level|flag|key|no|nr|number|position|mode|method|day)$"
)

# The first pattern that a header matches gives its role. 'ignore' keeps look-alikes out.
ROLE_NAMES = (
    ("ignore", r"\binter ?arr|\biat\b|between|\bgap\b|antar kedatangan|\bidle\b|wrap|\bacw\b|\bbirth|\bdob\b"),
    ("ignore", rf"^{MENU}$"),
    ("ignore", r"\bappt\b|^slot\b"),
    ("ignore", r"appointment|scheduled|\bbooked|\bdue\b|\bexport|\bupdated|\bmodified|\bhold\b|\btermin\b"),
    ("stay", r"\btotal (time|dur)|\b(in|at) (the )?system|sojourn|length of stay|turnaround|\bflow time"),
    ("queue_length", r"\b(queue|line|q) (length|size|len)\b|\b(number|no|people|n) (in queue|waiting)|\bniq\b"),
    ("queue_length", r"panjang antr|schlangenlange|longitud de (la )?cola|longueur"),
    ("leave", r"\b(queue|q|wait\w*) (exit|end)\b|\b(abandon\w*|gave up|reneg\w*|hung up) (at|time|timestamp)"),
    ("arrival", r"\b(queue|q|wait\w*) (start|entry|enter|join)|\bcall (start|time|received)"),
    ("wait", r"\bwait|\b(queue|queuing|queueing|q|ring\w*) (time|dur|sec|min)|\bin (queue|line)|\bdelay"),
    ("wait", r"\bholdtime"),
    ("wait", r"\btime to (answer|abandon)|speed of answer|\bwarte|attente|espera|attesa|tunggu|\bwacht|ожидан|等待"),
    ("arrival", r"\barr(iv\w*)?\b|\bcheck(ed)? ?in\b|\bjoin|\benter|\bentry|\breceived|\boffered|\bqueued|\benqueue"),
    ("arrival", r"\bissued|\bcreated|\btime in\b|\bin time|ankunft|eingang|llegada|chegada|entrada|datang|aankomst"),
    ("arrival", r"\bmasuk|\btiba\b|прибыт|приход|到达|到着"),
    ("start", r"\bstart|\bbeg[iu]n|\bcalled\b|\banswer|\bconnect|\bpick(ed)? ?up|\bseen\b|anfang|debut|inicio|inizio"),
    ("start", r"\bmulai|aufruf|начал|开始|開始"),
    ("end", r"\bend(e|ed|s)?\b|\bfinish|\bcomplet|\bdone\b|\bstop|\bclosed|\bfin[em]?\b|selesai|\beinde?\b"),
    ("end", r"конец|оконч|结束|終了"),
    ("leave", r"\bleav|\bleft\b|\bdepart(ure|ed|s)?\b|\bexit|\bcheck(ed)? ?out|\btime out\b|\bout time|\bhang ?up"),
    ("leave", r"\bdisconnect|\bdischarge|abgang|salida|saida|sortie|uscita|keluar|vertrek|уход|离开"),
    ("service", r"\bserv(ice|ing)?\b|\btalk|\bhandl|\bduration|\bdur\b|\bprocessing|\bconsult|\bbillsec|\baht\b"),
    ("service", r"dauer|\bbedien|duree|duracion|duracao|durata|servicio|servico|atendimento|layanan|обслужив|服务"),
    ("outcome", r"outcome|status|result|disposition|\babandon|\breneg|gave up|\bserved\b|\blost\b|\bmissed\b|\blwbs\b"),
    ("outcome", r"ergebnis|statut|estado|esito|hasil|\bstate\b"),
    ("event", r"\bevent( type| name)?$|\baction$|lifecycle|transition|ereignis|evenement|evento"),
    ("date", r"\bdate\b|datum|fecha|^data$|tanggal|дата|日期|日付"),
    ("day", r"^(day|tag|jour|dia|giorno|hari|dag|replication|rep|run)( (no|number|nr|id|ke))?$"),
    ("time", r"\btime|\bts\b|\bdatetime|\bclock|\bwhen\b|^t$|zeit|heure|\bhora|^ora$|waktu|\bjam\b|tijd|время|时间"),
    ("class", r"\bclass|\btype\b|\bcategor|\bpriorit|\bsegment|\btier\b|klasse|\btyp\b|\btipo\b|jenis"),
    ("server", r"\bserver\b|\bagent\b|\bresource\b|\boperator|\bteller\b|\bclerk|\bcounter\b|\bdesk\b"),
    ("server", r"\blane\b|\bbooth\b|\bdoctor|\bcashier|schalter|guichet|ventanilla|loket|\bagente\b"),
    ("station", r"\bstation\b|\bactivity\b|\bstage\b|\bstep\b|^queue( ?name)?$|\bnode\b|estacion"),
    ("customer", r"\bcustomer|\bclient|\bpatient|\bcase\b|\bcall ?id\b|\bticket|\bvisitor|^(id|no|nr|number)$|\bjob\b"),
    ("customer", r"\bkunde|\bklant|\bpelanggan|\bpaciente|\bentity"),
)  # fmt: skip

# These are asked before the words for outcomes. The names are those of `fates`.
FATE_WORDS = (
    ("outbound", r"^out(bound|going)\b"),
    ("menu", r"\b(ivr|vru|menu|auto attendant)\b"),
    ("closed", r"(out of|after|outside( of)?) (business |opening |office |working )?hours"),
    ("voicemail", r"voice ?mail|^vm$|mailbox|messagerie|buzon"),
    ("callback", r"^(?!.*(complet|answered|handled|abandon)).*call ?back"),
    ("overflow", r"overflow|timed? ?out|flow(ed)? ?out|outflow|interflow|dequeued|deflected|diverted|^no agents?$"),
    ("busy", r"\bbusy\b|congestion|besetzt|\boccupe|ocupado"),
    ("cut_short", r"cancel|\babort|on hold|during (service|treatment|call)|\bama\b|against medical|elope|\blbtc\b"),
    ("removed", r"^skipped$"),
)  # fmt: skip
DIRECTION_WORDS = (
    ("inbound", r"^(in|i|inbound|incoming|eingehend|entrante?|inkomend)\b"),
    ("outbound", r"^(out|o|manual|dial+er|preview)$|\b(outbound|outgoing|ausgehend|sortante?|saliente|uitgaand)\b"),
    ("internal", r"^(int|intern|interne|interna|interno)$|^internal( call)?$"),
)

OUTCOME_WORDS = (
    ("unfinished", r"unfinished|in progress|ongoing|^waiting$|^open$|pending|timed? ?out|overflow"),
    ("balked", r"\bba(u)?lk"),
    ("rejected", r"reject|\bbusy\b|\bblocked\b|turned away|\bfull\b"),
    ("abandoned", r"aband|^aban$|^abn$|reneg|ga?[iv]+e up|\bh[au]ng|\blost\b|\bmissed|\bleft\b|walk|\bquit|\bdrop"),
    ("abandoned", r"\b(no|not|un) ?(answer|serv|seen|connect|handl)|\blwbs\b|cancel|no show|abbandon|desist"),
    ("abandoned", r"aufgelegt|abgebrochen|abbruch|verloren|gegangen|nicht |perdid|perdu|raccroch|batal|pergi|tidak "),
    ("served", r"serv|answer|complet|\bagent\b|\bdone\b|^ok$|handled|connect|finish|\bseen\b|success|resolved|closed"),
    ("served", r"transfer|bedient|angenommen|beantwortet|erledigt|atendid|repondu|traite|selesai|dilayani|treated"),
)  # fmt: skip
YES = frozenset(("1", "y", "yes", "true", "t", "x", "ja", "j", "oui", "si", "sim", "ya", "wahr", "vrai"))
NO = frozenset(("0", "n", "no", "false", "f", "", "nein", "non", "nao", "tidak", "falsch", "faux"))

# Asterisk's names are among them. 'removed' is leaving the line unserved, and not by one's own choice.
EVENT_WORDS = (
    ("other", r"^out|ringnoanswer|ringcanceled|^agent(?! (answer|connect))|member|pause|^queuestart|config|syscompat"),
    ("removed", r"^exitwithtimeout|^exitempty|timed? ?out"),
    ("balk", r"\bba(u)?lk|reject"),
    ("abandon", r"aband|reneg|ga?[iv]+e up|^exitwithkey|withdraw|\bquit|aufgelegt|abbruch|walk"),
    ("join", r"\bjoin|\barriv|^enter|enqueue|\bqueued|^check(ed)? ?in|^schedule|offered|^in$|ankunft|llegada|datang"),
    ("leave", r"\bleave|\bleft\b|\bend|^complete|\bcomplet|\bdepart|\bfinish|\bdone\b|^exit|transfer$|^fin"),
    ("leave", r"selesai|salida"),
    ("start", r"\bstart|\bbeg[iu]n|^connect|answer|\bcalled\b|^serv(e|ing|ice)$|inicio|debut|mulai"),
)  # fmt: skip

_UNITS = (
    (r"ms|msecs?|millis|milliseconds?", 0.001),
    (r"s|secs?|seconds?|sek|sekunden?|secondes?|seg|segundos?|secondi|detik", SECONDS["s"]),
    (r"m|mins?|minutes?|minuten|minutos?|minuti|menit", SECONDS["min"]),
    (r"h|hrs?|hours|stunden|std|heures|horas", SECONDS["h"]),
)


@lru_cache(maxsize=20_000)
def plain(text: str) -> str:
    """Lower-case words with no accents or punctuation: 'Heure d'arrivée' and 'waitTime_s' come apart."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)
    letters = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return " ".join(re.findall(r"[^\W_]+", letters.casefold()))


def meanings(text: str, words: tuple[tuple[str, str], ...]) -> list[str]:
    """All that a text could mean, the likeliest first."""
    forms = (plain(text), plain(text.lower()))
    return [meaning for meaning, pattern in words if any(re.search(pattern, form) for form in forms)]


def meaning(text: str, words: tuple[tuple[str, str], ...]) -> str | None:
    return next(iter(meanings(text, words)), None)


def month_named(word: str) -> int | None:
    found = [n for n, names in enumerate(_MONTHS, 1) if any(name.startswith(word) for name in names.split())]
    return found[0] if len(found) == 1 and len(word) >= 3 else None


def header_unit(name: str) -> float | None:
    """The seconds in the unit that a header ends with, or spells out."""
    words = plain(name).split()
    for pattern, seconds in _UNITS:
        if any(re.fullmatch(pattern, word) for word in words[-1:] + [word for word in words if len(word) > 4]):
            return seconds if len(words) > 1 or len(words[0]) > 2 else None
    return None


def is_unit(text: str) -> bool:
    """Whether a cell is only a unit or a form of time, as in the second row of a header."""
    words = plain(text)
    forms = r"(in )?({})|[hmsdy]{{1,4}}( [hmsdy]{{1,4}})+".format("|".join(pattern for pattern, _ in _UNITS))
    return text.strip("()[] ") in ("%", "#") or re.fullmatch(forms, words) is not None
