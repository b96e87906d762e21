"""What bounces, receipts and automatic replies say. Patterns match lower-case text."""

import re


def _any_of(*patterns: str) -> re.Pattern[str]:
    return re.compile("|".join(patterns))


BOUNCE_SUBJECT = _any_of(
    r"undeliver(?:able|ed)|returned mail|failure notice|non[- ]?delivery|(?:mail|message) (?:not|could not be) deliver",
    r"(?:mail |message )?delivery (?:status|fail|has failed|delayed|notification|report|problem|error)",
    r"mail system error|warning: (?:message|could not send)|delayed mail|loop alert|you (?:\S+ )?are not member",
    r"notification: (?:message|mail|delivery)|permanent delivery fail|message (?:blocked|rejected|delayed"
    r"|status - und)|unable to deliver|mail failure",
    r"returned (?:message|e-?mail)|your message .{1,80}(?:awaits moderator|was rejected)|error sending (?:mail|mess)",
    r"no se puede entregar|no entregado|unzustellbar|non remis|non recapitabile|onbestelbaar|não é possível entregar",
    r"メール(?:送信|配信)?エラー|配信不能|送信エラー|не удается доставить|.{0,20}не доставлено|недоставленное",
    r"系统退信|退信|无法投递|未送达|無法傳遞|배달되지 않음|olevererbart|kan ikke leveres|nie można dostarczyć",
)
BOUNCE_TEXT = _any_of(
    r"(?:could ?n[o']t|cannot|can't|was ?n[o']t|not|unable to|failed to) (?:be |been |able to )?deliver",
    r"delivery (?:has |to [^\n]{1,80})?(?:fail|error|status|is delayed|has been delayed)|undeliver|error delivering",
    r"(?:user|recipient|host) unknown|unknown (?:user|recipient)|no such (?:user|mailbox)|invalid (?:user|recipient)",
    r"mailbox (?:is )?(?:full|unavailable)|over quota|permanent (?:fatal )?(?:error|failure)|did not reach",
    r"\b[45]\d\d[ -]#?[45]\.\d{1,3}\.\d|diagnostic-code:|notificationtype\W{1,6}bounce",
    r"could not be reached|fatal delivery error|warning message only|group you tried to contact|list moderator"
    r"|member of this mailing list",
    r"no se (?:ha podido|pudo) entregar|送信できません|配信できません|送信に失敗|配信に失敗|退回|无法(?:发送|投递)",
    r"fehler bei der nachrichtenzustellung|nicht zugestellt|échec de la remise|niet worden bezorgd"
    r"|recapito non riuscito",
    r"falha na entrega|не (?:может быть |было )?доставлено",
)
DELAY = _any_of(
    r"\bdelay(?:ed)?\b|will (?:retry|keep trying|continue)|warning (?:message )?only|not yet been delivered",
    r"delivery incomplete|temporary problem|still undelivered|retrasad",
)
GAVE_UP = _any_of(r"permanent|giv(?:en|ing) up|gave up|has failed|will not be retried|expired")
AUTO_SUBJECT = _any_of(
    r"(?:auto(?:mat(?:ic|ed))?[- ]?(?:reply|response|respond(?:er)?|answer)"
    r"|out of (?:the )?office(?: auto ?reply| reply| notification| notice| message)?"
    r"|vacation (?:reply|response)|ooo|respuesta autom[aá]tica|fuera de (?:la )?oficina|automatische antwort"
    r"|abwesenheit(?:snotiz)?|abwesend|réponse automatique|risposta automatica|resposta automática|automatisch antwoord"
    r"|automatiskt? svar|autosvar|automaattinen vastaus|odpowiedź automatyczna|automatická odpověď|otomatik yanıt"
    r"|automatisk svar|automatikus válasz|răspuns automat|αυτόματη απάντηση|автоматична відповідь|jawaban otomatis"
    r"|absence du bureau|fuori ufficio|afwezig|自动回复|自動返信|自動回復|자동 응답|תשובה אוטומטית|رد تلقائي"
    r"|автоматический ответ|автоответ|自動応答|自动答复|自動回覆|자동 회신)\s*(?:[:：(\[-]|re:|$)",
    r"auto: ?re:",
)
RECEIPT_SUBJECT = re.compile(
    r"(?:read|not read|delivered|relayed|read[- ]receipt|return receipt(?: \(\w+\))?|le[ií]do|no le[ií]do|entregado"
    r"|gelesen|nicht gelesen|lu|non lu|letto|lida|(?:niet )?gelezen)\s*[:-]"
)
RECEIPT_TEXT = _any_of(
    r"was read on|was deleted without being read|has been delivered to|was displayed|this is a (?:return )?receipt",
    r"delivery to these recipients or groups is complete|fue le[ií]do|se ley[oó]|gele[sz]en|a été lu|è stato letto",
)
# Outlook writes these, but a person asked it to.
RECALL_SUBJECT = re.compile(r"(?:recall|message recall|recuperar|recuperaci[oó]n|rückruf) ?:")
AUTO_TAG = re.compile(r"\[(?:auto[- ]?(?:reply|response)|out of (?:the )?office|ooo|request received)\]")
# Subjects that people write too. They count together with an absence or an acknowledgement in the text.
AWAY_SUBJECT = _any_of(
    r"auto:|.{0,60} is out of (?:the )?office|(?:on (?:vacation|holiday|leave)|away|vacaciones|ausente)\W{1,3}re:",
    r"(?:ticket|case|request) \S{1,20} (?:has been |was )?(?:created|received|opened)",
)
AWAY_TEXT = _any_of(
    r"out of (?:the )?office|on (?:annual |maternity |parental )?(?:leave|vacation|holiday)|\bback on\b",
    r"(?:^|\b(?:am|i'm|is|are|be|currently) )away\b",
    r"fuera de la oficina|de vacaciones|nicht im büro|\babsente?\b",
    r"(?:ticket|case|request)\b.{0,20} has been (?:created|received|opened|logged)|we have received your",
)
# A machine that says what it is.
CONFESSION = _any_of(
    r"(?:^|[.!*] )(?:please note(?: that|:) )?this (?:is an?|(?:e-?mail|message|reply) (?:is|was|has been)(?: an)?) "
    r"auto(?:mat(?:ic|ed|ically))?[- ]?(?:generated|reply|response|message|e-?mail|notification|acknowledg)",
    r"apologi[sz]e for this automatic reply|(?:esta|este) es una? (?:respuesta|mensaje) autom[aá]tic",
    r"dies ist eine automatisch|ceci est une? (?:réponse|message) automatique|это письмо создано автоматически",
    r"your (?:message|e-?mail)\b.{0,160}\b(?:verify|confirm|prove) (?:that )?you are (?:a |not a )?(?:real|human|spam)",
)
CALENDAR_SUBJECT = re.compile(r"(?:accepted|declined|tentative(?:ly accepted)?|aceptad[ao]|rechazad[ao]|provisional):")
CALENDAR_TEXT = re.compile(r"has (?:accepted|declined|replied .{1,9} to) this invitation|ha \w+ esta invitación")
COMPLAINT_SUBJECT = re.compile(r"complaint about message from|(?:email )?feedback report for|report domain: \S+ submit")
# A bounce speaks of mail and of nobody in particular. A claim about a lost parcel does neither.
ABOUT_MAIL = re.compile(
    r"message|mail|recipient|following address|\w@\w|mensaje|destinata|nachricht|bericht|messaggio|mensagem"
    r"|сообщени|письм|メ[ーッ]|邮件"
)
PERSONAL = re.compile(r"\?\s|\?$|\b(?:i|my|me|mi|yo)\b(?![@.-]\w)")
