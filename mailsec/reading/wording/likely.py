"""The words by which a likely yes is told from a hedged one. None of them makes an answer plain."""

from mailsec.reading.wording.answers import SENTENCE_WORDS
from mailsec.reading.words import phrase_list, word_set

_SUBJECTS = ("", "that ", "this ", "it ", "all ", "that all ", "everything ")
_VERBS = ("looks", "sounds", "seems", "is")
_GOOD = ("good", "great", "fine", "ok", "okay", "right", "correct", "fair", "perfect", "acceptable", "reasonable")
INFORMAL_YESES = (
    *(f"{what}{verb} {good}" for what in _SUBJECTS for verb in _VERBS for good in _GOOD),
    *(f"{what} {good}" for what in ("that's", "it's") for good in _GOOD),
    *(f"{who} {glad} with" for who in ("i'm", "i am", "we're", "we are") for glad in ("happy", "fine", "ok", "good")),
    *phrase_list("""
    yep, yup, yeah, yea, yes sir, aye, alright, all right, okey, okie, oki, k, kk, deal, it's a deal, you have a deal,
    we have a deal, sure thing, certainly, definitely, affirmative, correct, acceptable, works for me, works for us,
    this works, that will do, fine with me, good with me, ok with me, ok by me, let's do it, do it, go for it, send it,
    i'll take it, i will take it, we'll take it, we will take it, i'll accept, i will accept, we will accept, confirm,
    confirming, happy with, happy to proceed, good to proceed, ok to pay, ok to proceed, no objection, no objections,
    aprove, aproved, approvd, appoved, apporved, acept, acepted, 👍, ✅, ✔, dale, sale, va, bueno, de una, por supuesto,
    claro que sí, trato hecho, muy bien, me parece correcto, me parece perfecto, estamos conformes, confirmamos,
    confirmar, sin problema
    """),
)
# Alone, these may only mean "I have your mail".
NODS = word_set("""
    ok okay okey okie oki k kk sure great perfect good fine excellent wonderful alright 👍 vale perfecto claro bueno va
""")
# And these may answer something else.
BARE_YESES = NODS | word_set("yes yep yup yeah yea aye correct sí correcto")

# A clause that has a yes, or speaks of the payment, may hold these too and nothing else.
FILLERS = word_set("""
    i i'm we we're me us my our you your it it's that that's this all everything is are am be been has have a an
    please pls so very much really totally completely entirely fully then now here hereby too indeed well sir madam
    gladly happily happy glad pleased good lovely by from as behalf both ahead go move forward along way over lot
    yo mi me nos su sus la el lo los las le les es está muy mucho todo por favor ya señor señora totalmente gusto parte
""")
PLEASANTRIES = (
    r"\b(?:thanks?|thx|appreciat\w+|grateful|glad|relie(?:f|ved)|pleasure|enjoy|bless|forward to|kindness|helpful"
    r"|have an? \w+ (?:day|weekend|week|evening|holiday)|hope (?:you|all)|gracias|agrade\w+|alegr\w+|amable|feliz)\b"
)
# Taken out first. They have a warning's words, and warn of nothing.
IDIOMS = (
    r"\b(?:sorry|apologies) for (?:the|my) (?:delay|(?:late|slow|delayed) (?:reply|response))"
    r"|\b(?:perdon|disculpe) (?:por )?la (?:demora|tardanza)|\b(?:once|thanks|thank you) again\b"
    r"|\b(?:if you have|should you have|with) any (?:\w+ )?questions\b|\b(?:do not|don't) hesitate\b"
    r"|\bas soon as (?:possible|you can)\b|\basap\b|\bmay hold\b|\b(?:lo|cuanto) antes(?: posible)?\b"
    r"|\bno (?:virus|viruses)\b|\bno\.? ?(?=\d)|\bnon-(?=\w)|\bnot[- ]for[- ]profit\b"
)

# Conditions, requests, other people, other matters and complaints. `doubt.is_doubt` knows the plainest of them.
RESERVATIONS = (
    SENTENCE_WORDS
    - word_set("""
    i i'm i've me my mine we us our you your it it's this that these is are was were be been am do does did have has had
    can let let's please pls call see get make take use mail to from too just again now soon today new open address
    monday tuesday wednesday thursday friday saturday sunday week weeks days high bank k via per first next yo mi es
    está favor
    """)
) | word_set("""
    long expect expecting expects assume assumes understand understanding suppose guess hoping trust reluctantly
    probably possibly might likely somewhat principle pending apart aside regardless despite whereas barring lest
    lawyer attorney solicitor counsel court sued suing regulator ombudsman commissioner complain consider discuss
    decide decision deposit invoice invoices bill bills estimate quote cover covers covered coverage additionally
    remains remain owing due missing forgot forgotten omitted left found worse pain hurt hurts doctor hospital surgery
    cheap lowball insult joke unhappy disappointed angry upset died deceased moved moving name spelled misspelled
    brother sister son daughter mother father partner lender mortgage lienholder pocket cents bucks grand quid
    condicionado mientras tras supongo espero esperando resto restante saldo adelanto anticipo abogado abogada esposo
    esposa marido mujer hijo hija hermano hermana consultar revisar pensar factura facturas además también aparte
    incluya incluyan agreguen añadan sumen envíen manden depositen nombre mil cien demanda queja poco ni nada
""")
# Even in a slogan or a legal footer, these show that the claim is meant.
THE_CLAIM = (
    r"\b(?:pay|pays|paid|payments?|payee|payable|offers?|amounts?|approv(?:e|ed|al)|acceptance|accepting|settle\w*"
    r"|money|claims?|refund|deductible|towing|roof\w*|repairs?|injur\w+|medical bills?|inspect\w+|invoices?|cheque"
    r"|(?:the|a|my) check|add|adjuster|estimate|(?:my|our) (?:lawyer|attorney|wife|husband|client)|hacked"
    r"|pag(?:o|os|ar|an|uen?)|oferta|dinero|importe|monto|reclamo|siniestro|grua|techo|aprobacion|aceptacion)\b"
)
# What a firm's footer says of all its mail.
NO_CONTRACT = r"\b(?:constitutes?|construed|binding|solicitation|constituye)\b"
CONTRACT_WORDS = r"\b(?:offers?|acceptance|oferta|aceptacion)\b"
# A footer has one of the first, or two of the second, which a writer uses too.
LEGAL_TERMS = (
    r"\b(?:confiden[tc]ia|privileg|virus|malware|disclos|disclaim|prohibi|unlawful|intended (?:\w+ )?(?:for|to be)"
    r"|recipient|addressee|the sender|privacy|opinions|the author"
    r"|(?:no|not|any|all) (?:\w+ ){0,2}(?:liab|responsib|warrant)"
    r"|intercept|registered|regulated|data protection|gdpr|unsubscri|mailing list|the environment"
    r"|rely (?:up)?on|reliance|creat\w+ a contract|divulga|destinata|remitente|datos personales|responsabilidad"
    r"|derechos de|vertraulich|adressat|absender|handelsregister|(?:legal|tax) advice|reproducci|distribuci"
    r"|recib\w+ este \w+ por error)"
)
MAIL_TERMS = (
    r"\b(?:e ?mail|message|communication|transmi|attachment|contents?\b|information|copy|copies|monitor|views|delet"
    r"|eras|destroy|scann|legal|printing|elimin|mensaje|correo|datos|comunica|informacion)"
)
BANNER = (
    r"\b(?:external|ext|outside|caution|phish\w*|suspicious|spam|links?|attachments?|senders?|untrusted|unverified"
    r"|credentials|passwords?|extern[oa]|fuera de|precaucion|enlaces?|adjuntos|remitentes?|sospechos[oa]s?)\b|banner"
)
REQUESTS = r"^(?:can|could|would|will) you\b|\b(?:call|ring|phone) me\b|^(?:when|where) (?:will|is|do)\b"
NO_CONSENT = r"\bnot (?:constitute )?(?:consent|agree)\b"
# In a footer's words, and yet about this one mail.
RETRACTIONS = (
    r"\b(?:was|were) (?:not )?(?:meant|intended|authori[sz]ed"
    r"|(?:sent|written) (?:in error|by (?:mistake|accident)|without))"
    r"|\bsender before\b|\b(?:disregard|ignore)\b|\bincomplete$"
    r"|\b(?:attorney|legal|manager\w*|board|further) (?:review|consent|sign ?off)|\bnot (?:been )?authori[sz]ed by\b"
    r"|\blegal action\b|\bany rights\b|\bwithout prejudice\b|\bunder protest\b"
    rf"|{NO_CONSENT}|\b(?:but only|only (?:if|valid)|as long as|on condition|solo si|siempre que)\b"
    r"|\b(?:until|pending|contingent|conditional|provided that|not final|hasta que)\b"
)
