"""What a plain answer is made of. Case, accents and punctuation do not count."""

from mailsec.reading.words import phrase_list, word_set

_SPEAKERS = ("", "i ", "we ", "i hereby ", "we hereby ", "i do ", "we do ", "i fully ", "i gladly ", "i happily ")
_GLAD: tuple[str, ...] = (
    "happy to ",
    "i'm happy to ",
    "i am happy to ",
    "we are happy to ",
    "we're happy to ",
    "i am pleased to ",
)
_REGRETFUL = tuple(f"{who} {how} " for who in ("i", "we") for how in ("respectfully", "must", "have to", "regretfully"))
_GLAD += ("we are pleased to ", "i'm pleased to ", "i am glad to ", "i wish to ", "we wish to ", "we would like to ")
_DENIERS = ("i do not ", "i don't ", "we do not ", "we don't ", "i will not ", "i won't ")

APPROVE = (
    *(f"{who}{verb}" for who in (*_SPEAKERS, *_GLAD, "i would like to ") for verb in ("approve", "accept", "agree")),
    *phrase_list("""
    approved, accepted, agreed, yes, yes please, is approved, is accepted, it's approved, that's approved,
    i have approved, i've approved, i have accepted, i authorize, i authorise, we authorize, we authorise,
    you have my approval, i give my approval, i confirm my approval, i confirm my acceptance, approval granted,
    apruebo, aprobado, aprobada, aprobamos, aprobar, acepto, aceptado, aceptada, aceptamos, aceptar, autorizo,
    autorizado, autorizamos, lo apruebo, la apruebo, lo acepto, la acepto, yo apruebo, yo acepto, lo aprobamos,
    lo aceptamos, lo autorizo, queda aprobado, queda aprobada, está aprobado, de acuerdo, estoy de acuerdo,
    estamos de acuerdo, estoy conforme, doy mi aprobación, doy mi conformidad, sí
    """),
)
DECLINE = (
    *(f"{who}{verb}" for who in (*_SPEAKERS[:5], *_REGRETFUL) for verb in ("decline", "reject")),
    *(f"{who}{verb}" for who in _DENIERS for verb in ("approve", "accept")),
    *phrase_list("""
    declined, rejected, not approved, not accepted, is declined, is rejected, i refuse, no,
    rechazo, rechazado, rechazada, rechazamos, rechazar, lo rechazo, la rechazo, declino, no acepto, no apruebo,
    no aceptamos, no aprobamos, no lo acepto, no la acepto, no lo apruebo, no aprobado
    """),
)
# A yes only in answer to a message that asked for the word.
CONFIRMATIONS = phrase_list("""
    confirm, confirmed, i confirm, we confirm, i hereby confirm, we hereby confirm, i do confirm, confirmo, confirmado,
    confirmada, confirmamos, confirmar, lo confirmo, la confirmo, yo confirmo, lo confirmamos
""")
# Answers that are also everyday words, so that a longer mail may start with one and be ordinary correspondence.
EVERYDAY = word_set("yes no sí de agreed agree")
# These may stand beside a yes, but are not one: "OK" may only mean "received".
AGREEMENT = phrase_list("""
    ok, okay, sure, great, perfect, good, fine, excellent, absolutely, of course, confirmed, i confirm, all good,
    looks good, looks good to me, that looks good, this looks good, everything looks good, all looks good, sounds good,
    that's fine, that is fine, that works, that works for me, fine by me, go ahead, please go ahead, you can go ahead,
    proceed, please proceed, you may proceed, you can proceed, please pay, please process, please release, please send,
    please issue, go ahead and pay, in full, as offered, as proposed, as stated, as is,
    we confirm, that is acceptable, that's acceptable, this is acceptable, on my end, on our end,
    from my side, from our side, by me, as written, as described,
    as outlined, as presented, as stated in your email, as set out in your email, as stated below, as discussed,
    please go ahead and send, please go ahead and process, please go ahead and release, please go ahead and pay,
    go ahead and send, go ahead and process, go ahead and release, go ahead and issue, good to go, wonderful,
    favor de proceder, por favor proceder, todo en orden,
    vale, perfecto, claro, conforme, correcto, todo bien, todo correcto, está bien, me parece bien, adelante,
    por favor procedan, por favor proceda, pueden proceder, puede proceder, procedan, proceda, confirmo, confirmado
""")
# These lead up to an answer, and agree to nothing.
PREAMBLES = phrase_list("""
    reviewed, i have reviewed, i've reviewed, we have reviewed, i have read, i've read, we have read, i confirm that,
    we confirm that, this is to confirm that, i am writing to confirm that, he leído, he revisado, confirmo que,
    confirmamos que, le confirmo que, les confirmo que, le informo que, les informo que, por la presente,
    por medio de la presente
""")
_THINGS = ("payment", "offer", "settlement", "settlement offer", "amount", "settlement amount", "terms", "proposal")
OBJECTS = (
    *(f"{which}{thing}" for which in ("", "the ", "this ", "your ", "the proposed ") for thing in _THINGS),
    *phrase_list("""
    it, this, these terms, claim, the claim, this claim, my claim, claim number, claim no, ref, reference,
    pago, el pago, este pago, oferta, la oferta, su oferta, esta oferta, el importe, el monto, la cantidad,
    liquidación, la liquidación, indemnización, acuerdo, la cantidad ofrecida, el monto ofrecido,
    el acuerdo, la propuesta, la indemnización, los términos, reclamo, el reclamo, la reclamación, el siniestro
    """),
)
# Each must lead straight to one of the objects above, or to the offer's own amount, claim or payee.
LINKS = phrase_list("the, of, for, to, with, on, in the amount of, de, del, por, para, con, a, por un importe de")
CONJUNCTIONS = phrase_list("and, &, y")

GREETINGS = phrase_list("""
    hi, hello, hey, dear, greetings, good morning, good afternoon, good evening, good day, morning,
    to whom it may concern, hola, buenos días, buen día, buenas tardes, buenas noches, buenas, estimado, estimada,
    estimados, estimadas, estimados señores, a quien corresponda
""")
ADDRESSEES = word_set("""
    there all team everyone folks sir sirs madam or claims department adjuster mr mrs ms miss dr
    equipo todos a de reclamos siniestros señor señora señores sr sra don doña
""")
_THANKS = ("thanks", "thank you", "many thanks", "thanks so much", "thank you so much", "thank you very much")
_SERVICE = ("response", "reply", "turnaround", "service", "resolution", "handling")
_ON_THIS = ("", " with this", " on this", " with this matter", " in this matter", " to this matter", " with my claim")
_FOR: tuple[str, ...] = ("help", "assistance", "time", "email", "patience", "work", "support", "message", "offer")
_FOR += tuple(f"{how} {what}" for how in ("quick", "prompt", "fast") for what in _SERVICE)
_FOR += tuple(
    f"{what}{where}" for what in ("help", "assistance", "attention", "prompt attention") for where in _ON_THIS
)
_MORE = ("else", "further", "more")
_AWAITED = ("the payment", "receiving the payment", "receiving payment", "receiving it")
_DOING = ("handling", "resolving", "processing", "taking care of", "looking into")
_DONE = (*(f"{doing} this" for doing in _DOING), "sorting this out", "getting this done", "getting back to me")
COURTESIES = (
    *_THANKS,
    *(f"{thanks} for {whose} {what}" for thanks in _THANKS for whose in ("your", "the", "all your") for what in _FOR),
    *(f"{thanks} for {what}" for thanks in _THANKS for what in ("everything", "the update", "letting me know")),
    *(f"{thanks} for {done}{how}" for thanks in _THANKS for done in _DONE for how in ("", " so quickly", " quickly")),
    *(
        f"{ask}let {us} know if you need anything {more}"
        for ask in ("", "please ")
        for us in ("me", "us")
        for more in _MORE
    ),
    *(f"{who} forward to {what}" for who in ("looking", "i look", "we look") for what in _AWAITED),
    *(f"have a {good} {day}" for good in ("good", "great", "nice", "lovely") for day in ("day", "weekend", "week")),
    *phrase_list("""
    thanks again, thank you again, thanks a lot, thanks very much, thanks in advance, thank you in advance, thx, thanks
    much, thankyou, ty, with thanks, thank you kindly, much appreciated, appreciate it, i appreciate it,
    i appreciate your help, appreciate your help, cheers, regards, best regards, kind regards, warm regards,
    kindest regards, warmest regards, with kind regards, with best regards, with regards, rgds, br, best, all the best,
    best wishes, warmly, sincerely, yours, yours sincerely, sincerely yours, yours truly, very truly yours,
    yours faithfully, respectfully, cordially, take care, happy holidays, hope you are well, i hope you are well,
    please excuse typos, please excuse any typos, excuse typos, please excuse my brevity, please excuse brevity,
    thank you for your cooperation, thank you for your understanding, have a wonderful day, merry christmas,
    happy new year, blessings, v/r, very respectfully, gracias por su colaboración, gracias por su tiempo,
    quedo atento, quedo atenta, quedo a su disposición, le agradezco su ayuda, excelente día,
    sorry for any typos, gracias, muchas gracias, mil gracias, muchísimas gracias, gracias por su ayuda,
    gracias por todo, muchas gracias por su ayuda, muchas gracias por todo, gracias por su atención,
    gracias de antemano, saludos, un saludo, saludos cordiales, un cordial saludo, cordiales saludos,
    reciba un cordial saludo, atentamente, muy atentamente, atte, cordialmente, un abrazo, que tenga un buen día
    """),
)
_GOT = phrase_list("""
    received, got, i received, we received, i got, we got, i have received, we have received, i've received,
    we've received, just received, just got, i confirm receipt of, confirming receipt of
""")
_SENT = ("payment", "money", "funds", "check", "cheque", "transfer", "deposit", "email", "message", "letter", "offer")
_CAME = ("received", "arrived", "has arrived", "have arrived", "was received", "has been received", "came through")
_RECIBIDO = ("el pago", "el dinero", "el cheque", "la transferencia", "el depósito", "su correo", "su mensaje")
# Courtesies only in mail that pays nothing. Beside a yes they stay unexplained: "Yes, received" accepts no offer.
ACKNOWLEDGEMENTS = (
    *(f"{got} {what}" for got in _GOT for what in ("it", *(f"{a}{b}" for a in ("", "the ", "your ") for b in _SENT))),
    *(f"{which}{what} {came}" for which in ("", "the ") for what in ("it", *_SENT) for came in _CAME),
    *(f"{thanks} for the {how}{what}" for thanks in _THANKS for how in ("", "quick ", "prompt ") for what in _SENT),
    *(f"{thanks} for {what}" for thanks in _THANKS for what in ("confirming", "the confirmation", "the information")),
    *(f"{got} {what}" for got in ("recibí", "ya recibí", "recibimos", "he recibido", "ya llegó") for what in _RECIBIDO),
    *(f"{thanks} por {what}" for thanks in ("gracias", "muchas gracias") for what in _RECIBIDO),
    *phrase_list("""
    received, well received, all received, safely received, noted, duly noted, well noted, understood, acknowledged,
    receipt confirmed, no problem, no worries, you're welcome, you are welcome, you too, same to you, awesome, lovely,
    brilliant, fantastic, great news, good news, that's great, good to know, all set, thanks a million, thank u, tks,
    thanks for the info, greatly appreciated, really appreciate it, i really appreciate it, we appreciate it,
    recibido, recibida, bien recibido, pago recibido, transferencia recibida, ya lo recibí, lo recibí, entendido,
    enterado, enterada, acuso recibo, listo, genial, excelente, muy amable, de nada, no hay problema, igualmente,
    muy agradecido, muy agradecida, gracias por la información, gracias por avisar, gracias por su respuesta
    """),
)
# A phone signature is one of these, then device words only. Phones keep their own language, so there are more.
DEVICE_LEADS = phrase_list("""
    sent from, sent via, sent with, sent using, get outlook for, download outlook for, get bluemail for, enviado desde,
    enviado de, enviado con, enviado do, obtener outlook para, descargar outlook para, obtenga outlook para,
    envoyé de, envoyé depuis, von meinem, gesendet von, inviato da, verzonden vanaf, verstuurd vanaf, sendt fra,
    skickat från, sent from the all new
""")
DEVICE_LEADS += ("Yahoo Mail: Search, Organize, Conquer",)
DEVICES = word_set("""
    my the a an for on and with app iphone ipad ipod mac android ios windows phone mobile cell smartphone smart device
    tablet samsung galaxy pixel google huawei xiaomi motorola lg blackberry verizon wireless at t sprint metro 4g 5g
    lte ultra note plus pro outlook mail gmail yahoo aol proton protonmail secure email spark superhuman thunderbird
    mi el para de en correo teléfono móvil celular dispositivo meu mon gesendet mijn min
""")

# Words that make a name, a title, a footer or an attribution line into something that a person must read.
CONDITIONS = word_set("""
    no not never nope don't dont doesn't isn't won't can't cannot if unless until till provided providing assuming
    subject only but however although though except excluding minus less once after before when while yet wait waiting
    awaiting hold stop void maybe perhaps actually instead ps pps nb kidding joke joking mistake wrong ignore disregard
    scratch nevermind protest duress prejudice reserved reserve contingent depending depends partial partially
    tentative tentatively provisional provisionally unsure otherwise later must should half more extra additional
    pero aunque salvo excepto menos solo solamente siempre cuando hasta antes después espere esperen espera pendiente
    nunca tampoco quizás quizá si sin ojo pd broma parcial mitad nein nicht aber wenn non pas mais não niet
""")
DOUBT_STEMS = tuple(
    word_set("""
    approv disapprov unapprov accept unaccept declin reject refus cancel revok retract withdr rescind condition pending
    disput reconsider renegot negotiat disagree unauthor incorrect insufficient invalid postpon suspend
    aprob aprueb acept rechaz anul revoc condici retiro
    """)
)
# Ordinary words of a sentence, which no name, title or address needs.
SENTENCE_WORDS = word_set("""
    i i'm i'll i've i'd me my mine we we'll us our you your it it's this that these is are was were be been am do does
    did have has had would could can need needs want wants let let's please pls ask call check see send give get make
    take add use put keep talk speak tell think thinking change changed changing changes wire transfer deposit mail
    pay paid paying payment payable owe owed amount money cash cheque funds dollars dollar euros pounds usd eur gbp
    percent plus total balance rest remainder remaining minimum maximum min max double twice thousand hundred k offer
    counteroffer settlement terms deductible fee fees cost costs interest expenses damages injury injuries under upon
    without against via per to from too low high enough still just also again first next now soon today tomorrow
    monday tuesday wednesday thursday friday saturday sunday week weeks month months days deadline urgent asap review
    reviewing inspection signoff consent confirmation confirm required outstanding draft test error oops sorry note
    update correction edit attention attn important question denied deny null undo off delay delayed pause halt skip
    exclude excludes excluded include includes including besides absent notify consult require requires credit refer
    await awaits seek verify obtain remove deduct increase raise reduce revise amend replace redirect split unpaid
    objects objection decides disagrees unhappy undecided address new other another separate separately open closed
    nah negative false fake fraud hacked rights reservation final part why what how who where which account bank yo mi
    quiero necesito falta faltan pago pagar paguen pague dinero dólares pesos cuenta banco más mañana favor bajo
    sujeto revisión nota primero todavía aún mejor llamen llame cambio cambié es está payee beneficiary zelle venmo
    paypal cashapp iban routing acct psych sike jk lol haha sarcasm sarcastic whatever unlikely doubtful doubt unfair
    unacceptable ridiculous insulting regret regrets rethink mind hesitant unclear unsigned unread unofficial informal
    preliminary interim temporary advance installment instalment counter appeal lawsuit sue litigation complaint
    agreement contract binding nonbinding signature sign countersign permission veto overruled defer freeze frozen
    stay abort revert reverse retry resend nothing none neither nor never whether because since unless less lower
    higher bigger larger short shortfall difference supplement supplemental surcharge reimbursement depreciation
    holdback deductibles excess ten twenty thirty forty fifty sixty seventy eighty ninety million fifteen wife husband
    spouse boss sauf sous vorbehalt vorbehaltlich nee nej nie nyet riserva condición reserva deducible franquicia
    falso espero quizas luego thought thoughts idea bad ohne gewähr cousin
""")
# What a person adds when they have changed their mind. Narrow, because it is looked for in quoted text too.
SECOND_THOUGHTS = (
    r"^\W{0,5}(?:but|actually|wait|no wait|hold on|p\.?s\.?|pero|esper[ae]n?|p\.?d\.?)(?!\w)",
    r"^\W{0,5}(?:only|provided|as long as|on condition|subject to|unless|not until|s[oó]lo si|siempre que)\b",
    r"^\W{0,5}(?:no|stop|cancel|declined?|not approved)\W{0,5}$",
    r"\b(?:on second thoughts?|changed my mind|scratch that|hold off|hold the payment|pensandolo bien|no paguen?)\b",
    r"\b(?:do not|don't) (?:pay|release|send (?:it|the (?:money|payment)))\b",
    r"\bi (?:decline|withdraw|do not (?:approve|accept|agree)|don't (?:approve|accept|agree))\b",
)

# Matched against words joined by single spaces.
BANK_DETAILS = (
    r"(?:bank|banking|account|acct|wire|wiring|payment|remittance|deposit|ach|payee|transfer) "
    r"(?:details?|info|information|instructions?|numbers?|no \d+|coordinates)",
    r"(?:bank|checking|savings|chequing|escrow|trust|offshore) (?:accounts?|acct)",
    r"(?:new|different|another|other|updated|changed|switched|changing|switching|closed) (?:my |our |the )?"
    r"(?:banks?|accounts?|acct|banking)(?! manager| executive)",
    r"(?:bank|account) (?:has |is |was |have )?(?:been )?(?:changed?|closed|frozen|ending)",
    r"(?:pay|paid|send|sent|wire|wired|transfer|deposit|remit|route|redirect)(?: \w+){0,4} (?:to|into|in) "
    r"(?:[\w']+ ){0,3}(?:account|acct|bank|card|wallet)",
    r"(?:send|wire|transfer|remit|redirect|mail) (?:the |my |our )?(?:money|funds|payment|check|cheque) to",
    r"(?:account|acct|a c|routing|aba|cuenta|swift|bic) (?:is |es )?\d{4,}",
    r"iban|bic|swift (?:code|bic|number)|routing (?:number|no|code|transit)|sort code|bsb|ifsc|clabe|cbu",
    r"direct deposit|wire transfer|wire (?:it|me|the)|bank transfer|by wire|ach|card number",
    r"make (?:it|the check|the cheque) (?:payable|out)",
    r"zelle|venmo|paypal|cash ?app|western union|moneygram|bitcoin|usdt|crypto wallet|bizum",
    r"(?:datos|cuentas?|informacion|transferencia|detalles) bancari[oa]s?|numero de (?:cuenta|ruta|tarjeta)",
    r"(?:nueva|otra|esta|siguiente) cuenta|(?:nuevo|otro) banco|cambi\w{1,6} de (?:banco|cuenta)|a mi cuenta",
    r"cuenta (?:nueva|corriente|de ahorros?|de cheques)|deposito directo|bankverbindung|kontonummer",
)
IBAN_COUNTRIES = word_set("""
    ad ae al at az ba be bg bh br by ch cr cy cz de dk do ee eg es fi fo fr gb ge gi gl gr gt hr hu ie il iq is it jo kw
    kz lb lc li lt lu lv mc md me mk mr mt mu nl no pk pl ps pt qa ro rs ru sa sc se si sk sm sv tn tr ua va vg xk
""")
