"""How people say no, take a yes back or deny having sent it.

Patterns match whole folded words joined by single spaces, with "n't" written as "not". A comma stands for any
punctuation, and for the start and the end of a sentence.
"""

_FILLER = r"(?:(?:just|really|now|also|hereby|ever|actually|even|yet|do|still|definitely|respectfully|urgently) ){0,2}"
_I = rf"(?:i|we|(?:my|our) client|i'm|we're|i've|we've|i'd|we'd|i'll) {_FILLER}"
_I += rf"(?:(?:am|are|is|have|has|had|did|does|will|would|can|could|must|was|were) )?{_FILLER}"
_ASK = rf"(?:,|please|pls|plz|kindly|and|so|but|let's|better|you|must|should|to|u) {_FILLER}"
_ORDER = (
    rf"(?:,|please|pls|plz|kindly|and|so|but|let's|(?:can|could|would) you|(?:need|want|like|ask\w*) you to) {_FILLER}"
)
_MONEY = r"(?:payments?|pymt|pmt|payout|transfer|wire|money|funds|check|cheque|deposit|transaction|settlement|release)"
_YES = r"(?:approval|acceptance|authori[sz]ation|consent|agreement|yes|ok|answer|decision|offer)"
_MAIL = r"(?:e ?mails?|mail|messages?|reply|response)"
_THE = r"(?:(?:the|this|that|my|our|your|any|all|last|previous|earlier|prior|pending|bank|wire|whole) ){0,3}"
_IT = r"(?:it|this|that|everything|anything)(?= (?:,|please|now|right|imm|asap|until|for|if|at|before|yet|and|back|to))"
_WHAT = rf"(?:{_IT}|{_THE}(?:{_MONEY}|{_YES}))"
_UNDO = r"(?:stop|cancel|halt|hold|pause|freeze|block|suspend|reverse|revert|void|undo|abort|delay|postpone|withhold"
_UNDO += r"|recall|retract|revoke|rescind|withdraw|reject|decline|refuse|dispute|contest|nullify|kill|call off|pull)"
_UNDONE = r"(?:stopped|cancell?ed|halted|held|paused|frozen|blocked|suspended|reversed|voided|undone|recalled|returned)"
_AGREE = r"(?:approv(?:e|ed|ing)|accept(?:ed|ing)?|agree(?:d|ing)?|authori[sz](?:e|ed|ing)|consent(?:ed|ing)?|okayed)"
_WRITE = r"(?:send|sent|write|wrote|written|type|typed|reply|replied|answer|answered|click|clicked|sign|signed)"
_PAGO = (
    r"(?:(?:el|la|los|ese|esa|este|esta|mi|su|nuestra|ningun|dicho) )?(?:pagos?|transferencia|deposito|cheque|dinero"
)
_PAGO += (
    r"|fondos|giro|aprobacion|aceptacion|autorizacion|consentimiento|oferta|acuerdo|respuesta|operacion|tramite|todo)"
)
_RELATIVE = r"(?:son|daughter|kid|child|toddler|ex|brother|sister|roommate|grandson|granddaughter|nephew|niece)"
_DESHACER = r"(?:deten|cancel|anul|suspend|reten|reviert|revert|bloque|congel|fren|paus|revo[cq]|retir|par[ae]|paraliz)"

# Taken out first: they have an objection's words and mean the opposite, or nothing.
HARMLESS = (
    rf"(?:not|never|no need to|no reason to|nothing to) (?:want (?:you )?to |need to |wish to |going to )?(?:{_UNDO}"
    r"|wait)",
    r"not (?:have changed|changed) (?:my|our) minds?|(?:not|no) (?:a )?(?:fraud|scam|mistake)|not (?:been )?hacked",
    r"(?:can|could) not agree more|(?:do|did|can) not recall(?! approving| accepting| agreeing)|hold harmless"
    r"|no (?:puedo|podemos) esperar",
    r"not accept (?:any )?(?:service|responsibility|liability)|(?:not|never) agree on",
    r"(?:wait|hold on|hang on) , (?:is|are|does|do (?:i|we|you)|when|what|how|which|where|so)",
    r"(?:sent|attached) (?:you )?(?:the |some |two )?(?:wrong )?(?:photos?|pictures?|files?|receipts?|invoice|form)s?",
    r"hold (?:the|this|your) offer",
    r"(?:uso|divulgacion|copia|reproduccion|distribucion|difusion|utilizacion) no autorizad[oa]s?",
    r"(?:withdraw|retir\w+) (?:the |el |los )?(?:money|funds|dinero|fondos|cheque)",
    r"no (?:lo |la )?(?:cancelen?|detengan?|anulen?|retengan?|esperen?)|para (?:el|la|los|su|mi|ese|este|esta|todo)",
)
NO = (
    r", (?:(?:i said|my answer is|the answer is|it's a|that's a|sorry) )?(?:nope|no way|no deal|absolutely not"
    r"|no no) ,",
    r"^, (?:no|not yet|not now) , $|answer is no|(?:said|say|meant) no ,|no deal|deal(?: is|'s) off|not interested",
    r", (?:offer |payment )?(?:declined?|reject(?:ed)?|refused|denied|disputed|not (?:approved|accepted|agreed)) ,",
    rf"{_I}(?:(?:have|want|wish|need|like|going|decided|meant) to )?(?:declin|reject|refus|disput|disagre|object"
    r"|contest"
    r"|retract|revok|rescind|withdraw)(?:e|ed|es|s|ing)?",
    rf"{_I}(?:not|never|no longer) {_FILLER}(?:(?:going|able|ready|willing|prepared) to |be )?{_AGREE}",
    r", (?:do|can|did) not (?:approve|accept|agree)|(?:unable|unwilling) to (?:accept|approve|agree)",
    rf"(?:not|no longer) (?:want|wish for|taking|take) {_WHAT}|(?:not|no longer) (?:want|wish) to (?:{_AGREE}|settle"
    r"|proceed|go ahead|continue|go through|(?:go|move) forward)",
    r"turn(?:ing)? (?:it|this|that|\w+ offer) down|turn(?:ing)? down|unacceptable|not acceptable"
    r"|(?:i|we)(?:'ll| will) pass ,",
    rf"(?:{_MONEY}|{_YES}|amount|figure|payee) (?:is|was|has been) (?:hereby )?(?:withdrawn|revoked|rescinded|retracted"
    r"|void|invalid|wrong|incorrect|not (?:right|correct|valid|enough)|(?:far |way )?too low)",
    r", (?:actually|sorry|um|well|oh|wait) (?:, )?no , $|count (?:me|us) out|want out|not so fast"
    r"|not go(?:ing)? (?:through with)",
    r"(?:not|no longer) (?:ok|okay|happy|comfortable|satisfied|on board) with (?:it|this|that"
    r"|(?:the|your) (?:offer|amount))",
    rf"{_YES} (?:as |is )?(?:null|void|withdrawn|cancell?ed|no longer)|{_YES} (?:does not|no longer) stands?",
    r"wrong (?:amount|payee|person|account|claim|button|offer)",
    r"no (?:(?:lo|la|he|hemos|voy a|vamos a|puedo|podemos|quiero|deseo) ){0,2}(?:acept|aprueb|aprob|autori[zc])\w+",
    r"no (?:estoy|estamos) (?:de acuerdo|conformes?)|rechaz(?:o|amos)|declino|me (?:niego|opongo)|inaceptable",
    rf"no (?:quiero|queremos|deseo) (?:{_PAGO}|seguir|continuar|que (?:se |me |lo )?pag\w+)|respuesta es no",
    r"(?:monto|importe|cantidad) (?:es |esta )?(?:incorrect[oa]|mal|equivocad[oa])",
    r"(?:not|never) (?:going to |willing to |prepared to )?(?:settle|settling) (?:for|,|at|on th)|(?:not"
    r"|no longer) wish to be paid"
    rf"|(?:{_I}|, )(?:pull|walk)(?:ing)? (?:out|away) (?:,|(?:of|from) (?:the|this) (?:deal|{_MONEY}))"
    rf"|decided against (?:it|{_AGREE}) ,"
    r"|, (?:you can )?keep (?:your|the) (?:money|offer|check|cheque)|ya no (?:me interesa|acept\w+|quiero ,)",
)
STOP = (
    rf"{_ASK}{_UNDO} {_WHAT}|{_I}{_UNDO}\w{{0,4}} {_THE}(?:{_MONEY}|{_YES})|(?:am|are|i'm|we're) (?:cancell?|stopp)ing",
    rf"{_ORDER}(?:{_UNDO}|wait|hold on|hold up|hang on"
    r"|disregard)(?: (?:,|please|now|immediately|asap|until|till|before|stop))",
    rf"{_ORDER}(?:wait (?:a|one|for|on|with|to)|(?:stop|cease) (?:process|pay|send)\w*|hold (?:back|on to|onto|fire))",
    r"hold off|stop pay(?:ment)?|(?:put|place|keep) (?:\w+ ){1,3}on (?:hold|ice)"
    r"|(?:put|place) a (?:stop|hold|freeze)",
    rf"(?:{_MONEY}|{_YES}|it|this) (?:(?:must|should|can|could|needs to|has to|to) )?be {_UNDONE}",
    rf"(?:want|need|like|get|have|consider) (?:it|this|that|{_THE}(?:{_MONEY}|{_YES})) (?:{_UNDONE}|withdrawn)",
    r"(?:request|requesting|need|want) (?:an? |the )?(?:reversal|cancell?ation|chargeback)"
    r"|call (?:it|this|the \w+) off",
    rf"(?:{_ORDER}do|(?:must|should)|you (?:are|may)|rather you(?: did)?|you|ask\w* you) not (?:to )?{_FILLER}(?:pay"
    r"|proceed"
    r"|go ahead|go through|release|wire|transfer|disburse|(?:process|send|issue|make|act on) (?:,|yet)"
    rf"|(?:process|send|issue|make|deposit|mail|finali[sz]e|act on|honou?r|let) {_WHAT})",
    r"(?:must|should|is) not (?:to )?(?:be|have been) (?:paid|released|processed)"
    r"|(?:must|should) not (?:go out|have paid)",
    rf"{_MONEY} (?:must|should) not|no {_MONEY} (?:should|must|until|is to)"
    r"|refrain from (?:pay|send|releas|process)\w+",
    r"(?:time|wait|talk|speak|call me) (?:\w+ ){0,4}before (?:you |anything is |it is )?(?:pay|paid|releas"
    r"|send (?:it|the m))\w*",
    r"(?:want|need|like|wish|have|going) to (?:cancel|reconsider|renegotiate|retract) ,"
    r"|not want (?:\w+ ){1,3}(?:paid|released)",
    r"(?:que|quiero|deseo|necesito) (?:esperen|cancelar ,|anular ,|retractarme)"
    r"|(?:anul|cancel|deteng|par)(?:en|an|e|a) es[ot]o?",
    r"no (?:(?:me|le|lo|la|se) ){0,2}(?:paguen?|pagar|procedan?|proceder|transfieran?|depositen?|liberen?|procesen?)",
    rf"no (?:me |le )?(?:envi|mand|hag|hac|reali[cz]|efectu|emit)\w+ {_PAGO}|{_DESHACER}\w{{0,5}} {_PAGO}",
    r"(?:,|favor|favor de) (?:(?:esper|cancel|anul)(?:en?|ar)(?:l[oa])?|detengan?(?:l[oa])?|paren(?:l[oa])?|alto)"
    r" (?:,|por|un|hasta|antes|ya|ahora|a que)|en (?:espera|pausa|suspenso) (?:el|la) (?:pago|transferencia)",
    rf"(?:{_MONEY}|it|this) still be {_UNDONE}|{_ORDER}(?:send|pay|release) nothing",
    # The word that our receipts ask for, also when it is reported or runs on into a name.
    r"^, (?:stop (?!by|in |at |over|and|shop|loss|sign|light|\w+ing )|detener )(?:\w+ ){0,2}, $"
    r"|(?:replying|replied|saying|said|respondo|digo) (?:with )?(?:, )?(?:stop|detener)",
    rf"{_I}(?:not|no longer) (?:going ahead|proceeding|happy to settle)|mejor no (?:lo |la )?(?:envi|mand|pag)\w+",
    # Asking that nothing be done, or that the money stay put.
    rf"{_ORDER}(?:do not (?:do anything|take (?:any )?(?:further )?(?:action|steps)|continue|finali[sz]e|close (?:the"
    rf"|my) claim)"
    r"|do nothing|take no (?:further )?action|go no further) (?:,|until|yet|further|more|else|for|please|with|before)"
    r"|(?:nothing|no money) (?:should|must|is to) (?:be (?:paid|sent|released)|go out|leave)",
    rf"{_ORDER}(?:(?:sit on|shelve|park|defer|scrap|nix) {_WHAT}|forget the (?:whole thing|{_MONEY})|hang fire"
    rf"|hold your horses)"
    rf"|(?:put|hit|pump) (?:on )?the brakes|(?:leave|keep) {_THE}{_MONEY} (?:where|with you|pending|unpaid)|(?:hit"
    rf"|press|on) pause",
    r"no (?:sigan?|continuen?|avancen?) (?:,|adelante|con)|no (?:hagan?|muevan?|manden?|envien?) nada|no tramiten?"
    r"|(?:dej|pong|manteng)\w+ (?:\w+ ){0,2}en (?:pausa|espera|suspenso)|que no (?:se pague|salga|me paguen)",
)
RECALL = (
    r"like to recall|(?:desea|quiere|gustaria) recuperar el mensaje",
    r"(?:ignore|disregard|forget|scrap|cancel|recall|retract) (?:what i"
    r"|(?:my|our|that|the (?:last|previous|earlier|prior))"
    rf" {_THE}{_MAIL}|{_THE}{_YES})|{_ORDER}(?:ignore|disregard|scratch) (?:that|it|this {_MAIL}) ,",
    r"(?:changed?|changing) (?:my|our|his|her|their|of) (?:minds?|heart)|second thoughts?"
    r"|(?:i|we)(?: have|'ve)? reconsidered",
    rf"(?:take|taking|pull|claw|get|call) (?:back {_WHAT}|(?:it|that|{_THE}(?:{_MONEY}|{_YES})) back)|back(?:ing)? out",
    rf"(?:{_WRITE}|{_AGREE}|hit|pressed|went out) (?:\w+ ){{0,4}}(?:by mistake|in error|by accident|accidentally"
    r"|too soon)",
    rf"(?:accidentally|mistakenly|inadvertently) (?:{_AGREE}|hit|pressed|clicked|replied|said"
    rf"|sent (?:{_WHAT}|approve))",
    rf"not (?:mean|intend) to (?:{_AGREE}|{_WRITE}|say)|should (?:not|never) have (?:{_AGREE}|said|sent)"
    r"|spoke too soon",
    rf"(?:{_YES}|{_MAIL}|that|it|approving|accepting) was (?:an? )?(?:mistake|error|accident|premature)"
    rf"|regret {_AGREE}",
    r"cambi\w+ de (?:opinion|idea|parecer)|me (?:retracto|arrepenti|arrepiento|equivoque)|pensandolo (?:bien|mejor)",
    r"(?:envi|mand|aprob|acept|respond|contest)\w+ (?:\w+ ){0,3}(?:por (?:error|equivocacion|accidente)|sin querer)",
    r"(?:ignor\w+|no tengan? en cuenta|caso omiso (?:a|de)) (?:mi|el) (?:\w+ )?(?:correo|mensaje|respuesta|aprobacion)",
    r"fue un error|sin efecto|marcha atras",
    # Regret, and wanting another go.
    rf"go(?:ing)? back on {_THE}(?:{_YES}|word)|changed (?:my|our) {_YES}|(?:retir|cancel|anul)\w+ lo (?:dicho|que)",
    rf"(?:change|redo|reverse|amend) (?:my|our) (?:{_YES}|reply|response)|had a rethink|take back what|cold feet"
    rf"|jumped the gun"
    rf"|(?:want|like|need|wish) to (?:re ?open|renegotiate)|(?:{_MAIL}|{_YES}) as (?:{_UNDONE}|withdrawn|void)"
    rf"|{_I}(?:a bit |too |a little )+hasty|{_I}(?:rushed|misread|misunderstood) (?:into|{_THE}(?:{_YES}|amount|terms"
    rf"|figure))"
    rf"|(?:mistake|wrong) (?:in |by |to |when i )?{_AGREE}|wish (?:i|we) had not|did not mean (?:it|that) ,",
    r"ech\w+ (?:para )?atras|me (?:apresure|precipite|desdigo)|(?:cambiar|corregir) mi (?:respuesta|decision)"
    r"|no (?:debi|debimos|queria|quise) (?:haber )?(?:acept|aprob)\w+|lo (?:pense|he pensado) mejor|desist(?:o|imos"
    r"|ir)",
)
DENIAL = (
    rf"{_I}(?:not|never) {_FILLER}(?:{_WRITE} (?:you )?(?:{_IT}|{_THE}(?:{_MAIL}|{_YES})|approve)|(?:say|said) yes"
    rf"|(?:give|gave|given) (?:\w+ )?(?:{_YES}|permission)|(?:ask|asked) for {_WHAT}|(?:request|requested) {_WHAT})",
    rf"never {_AGREE}|(?:nobody|no one|none of us) (?:\w+ ){{0,3}}{_AGREE}|not the (?:one|person) who",
    r"(?:was|is|it's|that's) not (?:me|us)|(?:not come|not sent|was not) (?:from|by) (?:me|us)|not (?:from me|mine) ,",
    rf"not (?:my|our) (?:{_YES}|reply|signature|doing)|without (?:my|our) (?:knowledge|permission|knowing|{_YES})",
    r"(?:was|is|were) not (?:authori[sz]ed|approved by)|no (?:authority|right) to"
    rf"|unauthori[sz]ed (?:{_MONEY}|{_YES}|reply)",
    rf"(?:was|is) unauthori[sz]ed ,|(?:someone|somebody) (?:else )?(?:has |must have |is )?(?:{_AGREE}|used|using"
    r"|accessed"
    rf"|got in\w*|broke|logged|replied|answered|wrote|sent {_WHAT})"
    r"|(?:pretend\w+ to be|posing as|impersonat\w+) (?:me|us)",
    r"(?:was|were|been|got|is|are) (?:hacked|compromised|phished|spoofed|hijacked|scammed|defrauded|tricked|coerced"
    r"|forged)",
    r"(?:hacked|hijacked|stole|forged) (?:into )?(?:my|our) (?:\w+ )?(?:e ?mail|account|mailbox|identity|signature"
    r"|password)",
    r"(?:e ?mail|account|mailbox|inbox) (?:hacked|(?:was|has been) (?:taken over|stolen|breached))|identity theft"
    r"|under duress",
    r"(?:(?:this|that|it) (?:is|was|looks like)|it's|that's|suspect|report\w*|victim of|,) (?:an? )?(?:fraud|scam"
    r"|forgery) ,",
    rf"(?:is|was) (?:fraudulent|fake|a fake)|(?:fraudulent|fake|forged) (?:{_MONEY}|{_YES}|reply)|, hacked ,",
    rf"(?:no idea|not know|not sure) who (?:{_AGREE}|replied|answered|(?:sent|wrote) {_IT})",
    rf"not recogni[sz]e {_THE}(?:{_YES}|{_MONEY})|not (?:remember|recall) {_AGREE}"
    r"|meant for (?:someone|somebody|another|a diff\w+)",
    r"(?:some(?:one|body)|they|he|she) (?:has )?hacked|(?:e ?mail|account|mailbox) (?:was|has been|got) broken into",
    r"(?:correo|mensaje|respuesta|aprobacion) no (?:es|fue|era) mi[oa]"
    r"|robaron (?:la|mi) (?:cuenta|contrasena|identidad)",
    r"no reconozco|no fui yo|yo no fui|no he sido yo"
    r"|(?:yo no|nunca|jamas) (?:lo |la |he )?(?:envi|mand|escrib|respond|contest|firm)\w+",
    r"no (?:envie|mande|escribi|he enviado) (?:eso|ese|esa)"
    r"|(?:nunca|jamas) (?:lo |la |he )?(?:aprob|acept|autori[cz])\w+",
    r"hacke\w+ mi|hackead[oa]|hackearon|piratead[oa]|piratearon|suplant(?:aron|ando|ado|o)|es una? (?:fraude|estafa)"
    r"|es fraude",
    r"sin mi (?:permiso|consentimiento|autorizacion|conocimiento)"
    r"|alguien (?:mas )?(?:uso|entro|accedio|respondio|aprobo)",
    rf"(?:not|never) (?:send|sent) (?:you )?an {_YES}|(?:pressured|forced|pushed) into",
    r"(?:replied|answered) (?:for|as) me|entr(?:o|aron) (?:a|en) mi (?:correo|cuenta)",
    # Knowing nothing of the answer, or naming who gave it instead.
    r"(?:know nothing|not know anything|no (?:knowledge|memory|record|recollection)|(?:not |un)aware) (?:about|of) "
    rf"(?:{_THE}{_YES}|{_AGREE})|^, (?:(?:what|which) (?:acceptance|approval)|not me) , $|not something i (?:{_WRITE}"
    rf"|{_AGREE})"
    r"|(?:not|never) (?:give|gave|given) (?:you )?the (?:go ahead|green light)",
    rf"my {_RELATIVE} (?:\w+ ){{0,7}}(?:(?:sent|wrote|typed) that ,|(?:replied|answered|accepted|approved|clicked"
    rf"|pressed)"
    r" (?:,|it|that|this|for me|without|from my|instead))|behind my back|without (?:asking|consulting) me",
    r", not by (?:me|us) ,|(?:accessed|used|sent) by (?:someone|somebody) else|not what (?:i|we) (?:agreed|accepted)"
    r"|(?:not|never) (?:tell|told|ask|asked) you to pay|(?:contesto|respondio|acepto) (?:por mi ,|en mi nombre)",
    r"no (?:salio|vino|viene) de mi|sin que yo (?:lo )?(?:supiera|sepa|autorizara)|sin (?:consultarme|preguntarme"
    r"|avisarme)"
    rf"|no se nada de {_PAGO}|desconozco {_PAGO}|no (?:he )?(?:di|dado) (?:mi |el |ningun\w* )?(?:permiso"
    rf"|consentimiento|visto bueno)"
    r"|no (?:lo|la) (?:escribi|envie|mande) yo|eso lo (?:mando|envio|escribio|contesto) mi",
)
# A sentence that supposes or warns says nothing of this payment, unless its writer is in it.
WARNING = (
    r"^, (?:if|should|si) (?:you|it|this|the|usted|ha|no|recibe)\b.{0,150}\b(?:receiv|recib|recipient|addressee|reached"
    r"|destinatari|suspect|believe|sent to you)",
    r"\b(?:beware|fraudsters|criminals|cyber ?crime|(?:wire|wiring) instructions|wire fraud|unsubscribe|opt out"
    r"|any other account)\b",
    r"\b(?:do not|never) .{0,80}\b(?:without|before|until you) (?:first |have )?(?:call|verif|confirm|speak)",
    r"\b(?:reply|text) stop\b|\b(?:emails?|accounts) (?:can|may) be\b"
    r"|\bsin (?:antes )?(?:verificar|llamar|confirmar)\b",
)
