"""How mail programs introduce a quoted message, in the languages that they are translated into."""

from mailsec.reading.words import phrase_list, word_set

WROTE = word_set("""
    wrote writes said escribió escreveu écrit schrieb scritto schreef geschreven skrev kirjoitti napisał napisała
    pisze napsal napsala napísal napísala napisao írta yazdı scris escriure kirjutas rašė rakstīja menulis viết έγραψε
    написал написала писал пишет пише написав כתב كتب نوشت เขียนว่า quoting citando zitat citeren цитирую
""")
WROTE_UNSPACED = ("写道", "寫道", "작성", "書きました", "のメール", "のメッセージ")
OPENERS = word_set("on at el em no le am il op den d på dne dnia dňa w în pe la vào pada στις 在 בתאריך في")
SEPARATOR_WORDS = word_set("""
    original message messages forwarded reply replied begin fwd msg mail email mensaje reenviado inicio del mensagem
    encaminhada reencaminhada início da d'origine transféré réexpédié début du ursprüngliche nachricht weitergeleitete
    weitergeleiteten originalnachricht anfang der messaggio originale inoltrato inizio oorspronkelijk origineel
    bericht doorgestuurd ursprungligt meddelande vidarebefordrat originalmeddelande opprinnelig melding videresendt
    oprindelig meddelelse besked start på alkuperäinen viesti välitetty edelleenlähetetty wiadomość oryginalna
    przekazana początek przekazywanej wiadomości původní zpráva přeposlaná pôvodná správa preposlaná začiatok
    preposlanej správy eredeti üzenet továbbított orijinal ileti iletilmiş iletilen mesaj исходное сообщение
    пересылаемое перенаправленное начало переадресованного сообщения 原始邮件 转发的邮件 元のメッセージ
    メッセージを転送 원본 메시지 proslijeđena
    proslijeđenu poruka poruku započni izvorna edasisaadetud kiri algne sõnum redirecționat redirecţionat mesajul
    începe перенаправлене переслане повідомлення початок листа що пересилається вихідне başlangıcı levél kezdete alkaa
    mejl začátek přeposílané přeposlaný zprávy e treść dalej weitergeleiteter courriel transmis αρχικό προωθημένο
    μήνυμα
""")
FROM_LABELS = phrase_list("""
    from, de, von, da, van, fra, från, od, lähettäjä, feladó, kimden, gönderen, mittente, šalje, saatja, de la, от,
    от кого, отправитель, від, από, 发件人, 寄件者, 差出人, 送信元, 보낸 사람, מאת, من, từ, dari,
    expeditor, odesílatel, nadawca,
    avsender, afsender, remitente, expéditeur, від кого, pošiljatelj, nuo
""")
DATE_LABELS = phrase_list("""
    sent, date, enviado, enviado el, enviada, enviada em, enviado em, fecha, data, envoyé, envoyé le, gesendet, datum,
    inviato, verzonden, sendt, dato, skickat, lähetetty, päivämäärä, päiväys, wysłano, odesláno, dátum, elküldve,
    gönderildi, tarih, trimis, отправлено, дата, надіслано, 发送时间, 日期, 送信日時, 日付, 보낸 날짜, נשלח,
    στάλθηκε, ημερομηνία,
    poslano, odoslané, kuupäev, saadetud, dată, terkirim, tanggal, đã gửi, 寄件日期, 时间, 날짜,
    תאריך, التاريخ, تم الإرسال
""")
TO_LABELS = phrase_list("""
    to, cc, bcc, reply-to, para, cco, responder a, à, pour, an, a, aan, til, till, do, dw, komu, kopi, kopia, kopie,
    kopio, vastaanottaja, címzett, kime, către, кому, копия, 收件人, 抄送, 宛先, 받는 사람, אל,
    προς, prima, primatelj, adresát,
    adresat, saaja, destinatar, mottaker, kepada, đến, 收件者, إلى
""")
SUBJECT_LABELS = phrase_list("""
    subject, asunto, assunto, objet, sujet, betreff, oggetto, onderwerp, emne, ämne, aihe, temat, předmět, predmet,
    tárgy, konu, subiect, тема, 主题, 主旨, 件名, 제목, נושא, θέμα, naslov, teema, subjek, perihal, chủ đề, الموضوع
""")

# What mail programs and gateways add to a subject.
SUBJECT_TAGS = word_set("""
    re aw sv vs res antw odp ynt r rif fw fwd rv wg tr enc 回复 答复 ответ external ext externo
    extern externe sender email
    mail message caution warning spam possible suspected bulk secure encrypt encrypted confidential unverified
    unclassified official test
""")
# Words of a subject that was written afresh, which only say what the mail is about.
SUBJECT_TOPICS = word_set("""
    your my our the to from offer settlement payment approval acceptance review terms amount damages confirmation
    confirm please important mi pago aprobación aceptación claim reply response letter of for regarding about oferta
    respuesta read reclamación reclamo siniestro su de la
""")
