"""Legal footers, fraud warnings and "external sender" banners. Patterns match words joined by single spaces."""

from mailsec.reading.words import word_set

# Matched against the text as it is, at the start of a line.
MICROSOFT_BANNERS = (
    r"(?:you|some people who received this message)\s+don\W{0,3}t\s+often\s+get\s+email\s+from\s+\S{1,320}"
    r"(?:\s?<mailto:[^\s>]{1,320}>\.?)?\s+learn\s+why\s+this\s+is\s+important(?:\s+at)?",
    r"(?:no\s+suele|algunos\s+contactos\s+que\s+recibieron\s+este\s+mensaje\s+no\s+suelen)\s+recibir\s+correos?"
    r"\s+electr[oó]nicos?\s+de\s+\S{1,320}\s+(?:descubra\s+)?por\s+qu[eé]\s+(?:es\s+esto|esto\s+es)\s+importante"
    r"(?:\s+en)?",
    r"(?<=\[)external(?: email| sender)?(?=\])",
)
BANNERS = (
    "CAUTION: This email originated from outside of the organization. Do not click links or open attachments unless "
    "you recognize the sender and know the content is safe.",
)

HEADING_WORDS = word_set("""
    confidentiality confidential privileged and notice disclaimer legal important privacy statement note email e mail
    caution warning external sender message alert attention wire fraud cyber advisory beware of aviso de
    confidencialidad advertencia precaución atención correo externo protección datos nota attorney client
    communication work product hipaa irs circular disclosure
""")
HEADINGS = r"confidential|disclaimer|external|externo|fraud|privacy|legal notice|important notice|aviso legal|datos"
HEADINGS += r"|^(?:caution|warning|precaucion|notice|attorney client communication|attorney work product)$"

_MAIL = r"(?:e ?mails?|messages?|communications?|transmissions?|transmittal|information|contents?|attachments?)"
# A sentence about what someone else should do with a mail that was not meant for them.
WRONG_READER = (
    r"\b(?:if|should) (?:you|it|the reader|the recipient|this|received)\b.{0,120}\b(?:in error|by mistake"
    r"|by error|by accident"
    r"|not (?:the|an?|its) (?:\w+ ){0,2}(?:recipients?|addressees?)|not (?:intended|meant) for)",
    r"\bsi (?:usted |ud )?(?:no es|no fuera|(?:lo )?ha recibido|(?:lo )?recib\w+)"
    r".{0,100}\b(?:destinatari\w+|por error|por equivocacion)",
)
LEGAL = (
    rf"^(?:\S+ ){{0,7}}{_MAIL}\b.{{0,160}}\b(?:confidential|privileged|proprietary|private$)",
    r"\bintended (?:\w+ ){0,3}for (?:the|use) |\b(?:sole|exclusive) use of",
    r"\bintended to be (?:read|reviewed|used) only by the (?:individual|person|addressee|recipient)",
    r"\b(?:for|other than) the (?:intended|named) (?:recipient|addressee)",
    r"\b(?:unauthori[sz]ed|any (?:other )?use|disclosure|distribution|dissemination|copying|anyone else)\b.{0,200}"
    r"\b(?:prohibited|unlawful|forbidden|unauthori[sz]ed|not permitted)",
    r"\b(?:forbidden|prohibited) to (?:share|copy|disclose|distribute)\b",
    r"\b(?:notify|contact|inform|advise) the sender\b.{0,80}\b(?:delete|destroy)\b",
    r"\b(?:delete|destroy) (?:\w+ ){0,3}(?:copies|from your system)",
    r"\b(?:do not|must not|should not|may not) (?:\w+ ){0,3}(?:disseminate|distribute|copy|disclose)\b",
    r"\b(?:checked|scanned|check|free|precautions|can be|may contain)\b.{0,80}\b(?:virus|viruses|malware)\b",
    r"\bviruses can be transmitted\b|^virus free\b|\bguaranteed to be secure",
    rf"\b(?:liability|responsibility) for\b.{{0,120}}\b(?:{_MAIL}|virus|viruses)\b",
    r"\b(?:views|opinions) (?:\w+ ){0,4}(?:expressed|presented)\b|\b(?:may be|are|is) (?:monitored|recorded)\b",
    rf"\b{_MAIL}\b.{{0,60}}\b(?:legal advice|tax advice|attorney client relationship)$",
    r"\b(?:consider|think about|think of) the environment\b|\bbefore (?:you )?print|\bprivacy (?:policy|notice)\b",
    r"\bregistered (?:in|office|number|address)\b|\b(?:authori[sz]ed and regulated|regulated by)\b",
    r"\b(?:protected health information|attorney client privilege|work product doctrine|public records?)\b",
    r"\bnot (?:a |constitute a )?waive(?:r|d)?\b.{0,60}\bprivilege|\b(?:privilege|confidentiality) is (?:not )?waived",
    r"\btax advice\b.{0,200}\bpenalties|\bmonitors? (?:\w+ ){0,3}(?:e ?mails?|communications|traffic)\b",
    r"\b(?:scanned|checked|filtered) by\b.{0,60}\b(?:security|antivirus)|^(?:please )?visit$",
    r"^please immediately (?:at )?to arrange for (?:its|the) return\b|\bexempt from disclosure\b",
    r"\b(?:datos personales|derechos de acceso|secreto profesional)\b",
    rf"\b(?:confidential|privileged) {_MAIL}\b.{{0,40}}\bcontained\b|\bnot (?:a )?secure\b|\bdo not forward\b",
    r"\bdestroy this message\b.{0,40}\bnotify the sender\b|^do not send electronic mail to this entity$",
    r"\bcoverage (?:cannot|can not|may not) be bound\b|^(?:copyright )?\d{4} .{1,60} all rights reserved$",
    r"\b(?:mensaje|correo|informacion|comunicacion)\b.{0,160}\b(?:confidencial|privilegiada|exclusivamente)",
    r"\b(?:prohibid[oa]s?|medio ambiente|antes de imprimir|proteccion de datos|(?:politica|aviso) de privacidad)\b",
)
EXTERNAL = (
    rf"\b{_MAIL} (?:\w+ )?(?:originated|came|comes|sent|is|received) (?:from )?(?:\w+ ){{0,2}}(?:outside|external)\b",
    r"\bthis is an external e ?mail$|\buse caution\b.{0,30}\b(?:links|attachments)\b",
    r"^(?:when|if) in doubt (?:please )?contact (?:your |the )?(?:it|help ?desk)\b",
    r"\b(?:click|clicking|open|opening)\b.{0,40}\b(?:links?|attachments?)\b",
    r"\b(?:fuera de (?:la|su|nuestra) (?:organizacion|empresa)|remitente externo|no haga clic)\b",
)
# How a sentence may go on after its last "confidential". Any other rider is the sender's own.
SECRECY = r".*\b(?:confidential|privileged|proprietary)\b"
USUAL_RIDERS = (
    r"^(?: (?:and|or|information|materials?|data|content|communications?|in nature|legal|health|business|personal))*$",
    r"\b(?:intended|meant|recipients?|addressees?|address(?:ed)?|protected|law|disclosure|privilege|copyright|property"
    r"|use of the|belong\w*|prohibited|secrets?|work product|restricted|private|sensitive|copied"
    r"|disclosed|distributed)\b",
)
# Each negation in a footer must be one of these. Any other may be denying the answer itself.
_HANDLE = (
    "read|copy|copied|disclose|disclosed|distribute|distributed|disseminate|disseminated|forward|forwarded|use"
    r"|used|print"
    "|retain|click|open|share|shared|deliver|store|reproduce|reproduced|review|rely|relied|take|act|send electronic"
)
USUAL_NEGATIONS = (
    rf"(?:can)?not (?:be |to |directly or indirectly )?(?:{_HANDLE}|guarantee|guaranteed|warrant|bound|ensure)",
    r"not (?:the|an?|its|one of the) (?:\w+ ){0,2}(?:recipients?|addressees?)",
    r"not (?:necessarily|those|represent|reflect|of the|limited to|permitted|occur|liable|responsible|be "
    r"(?:held )?liable"
    r"|(?:intended|meant) (?:for|or written)|(?:a )?secure|(?:constitute|create|intended as) (?:legal|tax|an attorney)"
    r"|(?:an? )?(?:waiver of|waive) (?:any |the )?(?:\w+ ){0,5}(?:privilege|confidentiality)"
    r"|waived)",
    r"no (?:\d\w*|sc\d+|oc\d+|gb|liability|responsibility|virus|viruses|warranty|guarantee|confidentiality"
    r"|privilege|one else)",
    r"nothing in this (?:e ?mail|message) (?:should be construed as|constitutes|is intended as) (?:legal|tax) advice",
    r"no (?:es|fuera|sea|haga|abra|lo|la|debe|imprima|autorizad[oa]s?|esta permitid[oa])",
)
# These take a mail back or put it off, unless they are said to a wrong reader.
RETRACTING = (
    r"\b(?:error(?! free)|errors(?! or omissions)|mistake|disregard|ignore|act on|rely|not for you"
    r"|not intended(?! or written))\b",
    r"\b(?:not|no) (?:take|use|process|from|authori[sz]ed)\b|\bdelete (?:this|it)\b(?!.*\b(?:system|copies)\b)",
    r"^(?!copyright|\d{4}).*\breserve[ds]?\b(?! the right to monitor)",
    r"(?<!it )\b(?:was|were) (?!scanned|checked|(?:sent|received) from)",  # The past tense marks a typed remark.
    r"(?<!late or )\bincomplete\b|\bunless (?:and|we|our|the (?:attorney|manager|owner))\b",
    r"\bbefore (?!(?:you )?(?:print|open|click))",
    r"\bsubject to (?!legal (?:professional )?priv|copyright|(?:the )?attorney client|(?:public )?disclosure"
    r"|monitoring)",
)

# A footer in unusual words still speaks of mail and its readers, and of secrecy or risk, and never of the claim.
MAIL_TOPIC = rf"\b(?:{_MAIL}|mail|recipients?|addressees?|sender|author(?:'s)?|mensaje|correo|destinatari|remitente)"
LEGAL_TOPIC = (
    r"\b(?:confiden|privileg|virus|malware|disclos|prohibi|unlawful|intended|copy|copies|monitor|privacy|opinions"
    r"|views|delete|erase|destroy|phishing|links|elimin|divulga)"
)
WRITER_OR_CLAIM = (
    r"\b(?:i|my|me|mi|yo|pay\w*|paid|offer|amount|approv\w+|acceptance|settle\w*|money|claim|refund|pag\w+|oferta"
    r"|dinero|hacked|compromised)\b"
)

VOCABULARY = word_set("""
    a about above abra acceso access accident accidentally accompanying accordingly accuracy act action actions acts
    addition address addressed addressee addressee's addressees adjunto adjuntos advertir advice advise advised
    affiliates agent agradecemos al alert all also altered although ambiente an and anexos another antes antivirus any
    anyone anything aplicable applicable apply archivo archivos are arise arising arrange arrive arrived as assume
    assurance así at attached attachment attachments attorney author authorised authority authorized automatically
    autorización autorizada autorizado avast aviso avoid avoiding aware backup based be because been before being
    believe belonging belongs borrarlo borre both bound breach business but by called came can cannot care careful
    carefully carried carácter case caso caused caution cautious changed check checked circular circulation clean clic
    click clicking client code com comercial comes communication communications como companies company completeness
    compliance computer comunicación comunicarlo comunique comuníquelo con conduct confidence confidencial
    confidenciales confidencialidad confidential confidentiality conformidad conozca consent consequences
    consequential consider constitute construed contact contain contained containing contains contener contenida
    contenido content contents contiene control cooperation copia copiar copied copies copy copying copyright
    corporation correo corrupt corrupted could coverage covered covers create creates criminal cualquier current cuya
    cuyo damage damages data data's datos de defect defects del delete deleted deleting deletion deliver delivering
    delivery department derechos desk destinado destinatario destinatarios destroy destroyed destrucción destruction
    destruya device difusión direct directed directive directly dirige dirigen dirigida dirigidas dirigido dirigidos
    disclaimer disclaims disclose disclosed disclosing disclosure disregard disseminate disseminating dissemination
    distribución distribute distributed distributing distribution divulgación do doctrine document documentos
    documents does doubt duplicate duplicated duplication e each effort ejercer el electronic electronically
    electrónico eliminación eliminar eliminarlo elimine elimínelo else email emails employee employees employer
    empresa en endorsed england enlaces ensure ensuring entidad entities entity environment erase erroneously error
    errors es escribiendo especially esta este estrictamente está event every everyone exclusiva exclusivamente
    exclusive exclusively exclusivo exempt exemption exercise expected expecting express expressed expressly extent
    external externo favor fax federal fichero ficheros files filtered finalidad financial firm florida folder follow
    following for forbidden form forward forwarded forwarding found free freedom from fuera further future general
    gestionar gmbh governed group guarantee guaranteed ha haga hard has have health held help helpdesk hereby herein
    hereto herewith hipaa how however identified if illegal immediately important imposed imprimir in inadvertent
    inadvertently inc included includes including incomplete indicated individual individuals infected inform
    información informamos information inmediatamente inmediato integrity intended intercept intercepted interception
    internal internet irs is it its jurisdiction keep kept kind kindly know known la las late law lawful laws le legal
    legally legalmente legislación legislation let ley liability liable limitación limited link links llc llp lo los
    loss lost ltd made mail mailbox mails malware manager marketing material materials matter matters may means meant
    media medio menos mensaje message messages might misdirected misma mismo mistake misuse monitor monitored
    monitoring must name named necesario necessarily necessary neither ni no non nonpublic nor nos not note nothing
    notice notificado notificarlo notified notifique notify notifíquelo nuestra number o obligations occur of office
    official omissions on one only open opened opening opinions oposición or ordinary organisation organización
    organization original originated originó other others otherwise our out outside own owner paper para part parties
    party penalties permanently permission permitted person persona personal personales persons phone piense plc
    please policy política por portabilidad possession precaución precautions presence present presented print printed
    printing prior privacidad privacy private privilege privileged privilegiada proceda procede product profesional
    prohibida prohibido prohibit prohibited promoting promptly property proprietary protección protect protected
    protection protegida proviene public published puede pueden purpose purposes pursuant quality que queda reached
    read reader reading reason reasonable receipt receive received receiver receives receiving recibe recibido
    recipient recipient's recipients recognise recognize recommending reconozca record recorded records rectificación
    referenced reflect regarding registered reglamento regulated regulation regulations relación related relating
    relation relationship released reliance rely remitente remove reply replying report represent reproducción
    reproduce reproduced reproduction request requested requirements reserved responsable response responsibility
    responsible restricted result retain retained retaining retention retransmission return returning revenue review
    rights rogamos rules s safe safety sanctions save saving scanned scanning scotland se secret secreto secrets
    secure security seguro sender sender's senders sensitive sent sepa ser service services serán share shared sharing
    should si sin so software sole solely sometida son source specific specified state statement statutes storage
    store stored strict strictly su subject subsidiaries such sujeta supresión sure sus suspicious system systems take
    taken taking tax telephone tell than thank that the their them then thereby therefore thereof thereto these they
    think third this those through thus to todos together totalmente trade traffic training transaction transmission
    transmissions transmittal transmitted transmitting tratados tratamiento tree trees trust u ue un una unauthorised
    unauthorized under unencrypted unintended unknown unlawful unlawfully unless upon us use used user users using uso
    usted utilización utilize va van verify via viewing views vigente virtud virus viruses visit voicemail vía waived
    waiver wales warning warrant warranty was we website were when where which who whole whom whose will with within
    without work writing written wrongful y you your yours únicamente
    accordance available consulte equivocación nuestro process recibió reviewed
""")
BEFORE_NAMES = word_set("of by from to at and or the for with nor contact notify de del a por y la")
# Fixed turns of phrase whose words would be alarming anywhere else.
IDIOMS = r"\b(?:accepts? (?:no|any)|(?:can)?not accept(?: any)?) (?=liability|responsibility)|\bif and only if\b"
IDIOMS += r"|(?<=^IRS Circular) 230|\bInternal Revenue Code\b"
IDIOMS += r"|\bfor more information,?(?= (?:please )?visit)|\bto see how we use\b"
IDIOMS += r"|\bcall (?:us|the sender)(?= immediately| at)|\bif you do not want(?= your e-?mail address released)"
# Whole sentences that ask for nothing but a tree to be spared.
PRINTING = (
    r"save (?:a tree|trees|paper)|think green|go green"
    r"|(?:please )?(?:do not|don't) print this (?:e ?mail|message) unless (?:you really need to|(?:it is )?necessary)"
)

FRAUD_TOPIC = r"\b(?:fraud|fraudulent|fraudsters|scams?|cyber ?crime|criminals|hackers|phishing|fraude|estafas?)\b"
FRAUD_DENIALS = (
    r"\b(?:never|will not|we do not|does not) (?:\w+ ){0,3}(?:change|ask|request|send|notify|email|inform|advise"
    r"|provide)\b.{0,80}\b(?:details|instructions|information)\b",
    r"\b(?:details|instructions) (?:will not|will never|do not|never) change\b",
    r"\bnunca (?:le )?(?:cambiaremos|solicitaremos|pediremos|enviaremos)\b",
)
FRAUD_SUPPOSITIONS = (
    r"\bif you (?:ever )?(?:receive|get)\b.{0,200}\b(?:call|contact|verify|confirm|telephone|do not)\b",
    r"\bsi recibe\b.{0,200}\b(?:llame|llamenos|verifique)\b",
    r"\b(?:responsibility|liability|responsible|liable) if you (?:transfer|send)\b",
)
FRAUD_ADVICE = (
    r"^(?!please|verify|call|do ).{0,80}\b(?:fraud|cyber ?crime|scams?|attacks) (?:is|are) "
    r"(?:real|on the rise|on the increase|increasing|a \w+ \w+)$",
    r"\b(?:beware|be aware|be alert)\b|\b(?:hackers|criminals|fraudsters) (?:are|may|can|target)\b",
    r"\b(?:always|independently|call)\b.{0,60}\b(?:verify|confirm)\b.{0,60}\b(?:instructions|details)\b",
    r"\bbefore (?:wiring|sending|transferring) (?:any )?(?:funds|money)\b.{0,60}\b(?:call|verify|confirm)\b",
    r"\b(?:never|do not) (?:trust|wire|rely)\b.{0,80}\b(?:e ?mail|without)\b",
)
FRAUD_VOCABULARY = word_set("""
    accept account accounts advisory alert always appears ask asking attacks aware bancaria bancarios bank banking
    beware business call calling cambiaremos cambio cambios change changes claiming common confirm confirming
    containing crime criminals cuenta cyber cybercrime details enviaremos ever first fraud fraude fraudsters
    fraudulent funds get hackers hacking increase increasing independently instrucciones instruction instructions into
    known llame llámenos money never nuestra nuestros numbers nunca online pago payment payments pediremos phishing
    previously provide purporting real request requesting requests respond rise risk scam scams send sending serious
    solicitaremos solicitud suggesting targeting teléfono threat transfer transferring transfers trusted verbally
    verified verifique verifying wire wiring
""")
# Only the sender of a forged mail would have these to announce.
FRAUD_NEWS = r"\b(?:new|updated|revised|different|changed|wrong|incorrect|nueva|nuevos)\b"
