"""What the answer page says. It never gives a reason for doubt, which would coach a forger.

A refusal's sentence is under its code, and a closed page's under its state.
"""

from claims.models import ClaimMessage
from mailsec.dates import deadline_text
from mailsec.reading.wording import letters
from outreach.links import offer_of

_ENGLISH = {
    "ask_title": "Answer our offer",
    "ask": "First we will email you a code, to check that it is you. Then you can accept or decline.",
    "name_label": "Your full name",
    "address_label": "Your email address",
    "address_hint": "We need one more detail. Enter the address that we sent this offer to.",
    "ask_button": "Email me a code",
    "or_reply": "You can also answer by replying to our email.",
    "sign_title": "Accept or decline",
    "sent": "We are emailing a code to {address}. Keep this page open while you get it.",
    "code_label": "Code",
    "code_hint": "Six digits. It works for 10 minutes.",
    "meaning": "If you accept, you agree to the offer in our email, and we will pay {amount} to {payee}.",
    "signature": "By choosing Accept or Decline, you, {name}, sign your answer. This is your electronic signature.",
    "accept": "Accept the offer",
    "decline": "Decline the offer",
    "again_title": "No email?",
    "again": "Wait a minute, and look in your junk folder. If you ask again, only the newest code will work.",
    "again_button": "Email me a code again",
    "problem": "There is a problem",
    "bad_name": "Enter your full name.",
    "wrong_address": "Enter the email address that we sent this offer to.",
    "bad_code": "Enter the six digits from our email.",
    "wrong_code": "That code is not right. Check our newest email and try again.",
    "no_code": "Your code no longer works. Ask for a new one.",
    "no_codes_left": "We cannot send another code today. Try again tomorrow, or reply to our email{or_call}.",
    "no_cookie": "That did not go through. This page needs cookies: check that they are allowed, and try again.",
    "page_changed": "This page has changed since you opened it. Read it again, then answer.",
    "next": "What happens next",
    "accepted_title": "This offer has been accepted",
    "released": "We have released the payment.",
    "release_after": "We will release the payment after",
    "release_soon": "We will release the payment as soon as our checks are done.",
    "accepted": "If this was not you, or you have changed your mind, reply STOP to our email at once{or_call}.",
    "declined_title": "This offer has been declined",
    "declined": "Nothing will be paid on it. If this was not you, or you have a question, reply to our email{or_call}.",
    "ended_title": "This offer has ended",
    "ended": "It can no longer be accepted. Look for a newer email from us. If you have none, write to us{or_call}.",
    "held_title": "This offer is with our team",
    "held": (
        "A person will look at it, and contact you if we need anything more. If you have answered, we have your "
        "answer. If you have a question, reply to our email{or_call}."
    ),
    "locked_title": "Please answer another way",
    "locked": "This offer is still open, but it can no longer be answered on this page. Reply to our email{or_call}.",
    "unavailable_title": "You cannot answer on this page",
    "unavailable": "Look for a newer email from us. If you have none, reply to our email{or_call}.",
    "or_call": ", or call us on {phone}",
    "call": "Questions? Call us on",
    "never": "We never ask for your bank details on this page or by email.",
    "wrong_link_title": "This link does not work",
    "wrong_link": "Open the link in the email again. If you copied it, check that you copied all of it.",
    "too_many_title": "Please wait a minute",
    "too_many": "This page has been opened too often. Try again in a minute.",
    "trouble_title": "Sorry, there is a problem",
    "trouble": "Open the link in the email again in a few minutes. It will show whether we have your answer.",
}
_SPANISH = {
    "ask_title": "Responda a nuestra oferta",
    "ask": "Primero le enviaremos un código por correo, para comprobar que es usted. Luego podrá aceptar o rechazar.",
    "name_label": "Su nombre completo",
    "address_label": "Su correo electrónico",
    "address_hint": "Necesitamos un dato más. Escriba la dirección a la que enviamos esta oferta.",
    "ask_button": "Enviarme un código",
    "or_reply": "También puede responder a nuestro correo.",
    "sign_title": "Acepte o rechace",
    "sent": "Le estamos enviando un código a {address}. Deje esta página abierta mientras lo busca.",
    "code_label": "Código",
    "code_hint": "Seis dígitos. Sirve durante 10 minutos.",
    "meaning": "Si acepta, da su conformidad a la oferta de nuestro correo, y pagaremos {amount} a {payee}.",
    "signature": "Al elegir Aceptar o Rechazar, usted, {name}, firma su respuesta. Esta es su firma electrónica.",
    "accept": "Aceptar la oferta",
    "decline": "Rechazar la oferta",
    "again_title": "¿No llegó el correo?",
    "again": "Espere un minuto y revise el correo no deseado. Si pide otro código, solo servirá el más reciente.",
    "again_button": "Enviarme otro código",
    "problem": "Hay un problema",
    "bad_name": "Escriba su nombre completo.",
    "wrong_address": "Escriba la dirección de correo a la que enviamos esta oferta.",
    "bad_code": "Escriba los seis dígitos de nuestro correo.",
    "wrong_code": "Ese código no es correcto. Revise nuestro correo más reciente e inténtelo de nuevo.",
    "no_code": "Su código ya no sirve. Pida uno nuevo.",
    "no_codes_left": "Hoy no podemos enviar más códigos. Inténtelo mañana, o responda a nuestro correo{or_call}.",
    "no_cookie": "No se pudo enviar. Esta página necesita cookies: compruebe que las permite e inténtelo de nuevo.",
    "page_changed": "Esta página cambió desde que la abrió. Léala de nuevo y luego responda.",
    "next": "Qué sigue",
    "accepted_title": "Esta oferta fue aceptada",
    "released": "Ya autorizamos el pago.",
    "release_after": "Autorizaremos el pago después del",
    "release_soon": "Autorizaremos el pago en cuanto terminemos nuestras comprobaciones.",
    "accepted": "Si no fue usted, o cambió de opinión, responda DETENER a nuestro correo de inmediato{or_call}.",
    "declined_title": "Esta oferta fue rechazada",
    "declined": "No se pagará nada. Si no fue usted, o tiene una pregunta, responda a nuestro correo{or_call}.",
    "ended_title": "Esta oferta ya no está vigente",
    "ended": "Ya no puede aceptarse. Busque un correo nuestro más reciente. Si no lo tiene, escríbanos{or_call}.",
    "held_title": "Nuestro equipo tiene esta oferta",
    "held": (
        "Una persona la revisará, y se comunicará con usted si necesitamos algo más. Si ya respondió, tenemos su "
        "respuesta. Si tiene alguna pregunta, responda a nuestro correo{or_call}."
    ),
    "locked_title": "Responda de otra manera",
    "locked": "Esta oferta sigue vigente, pero ya no puede responder aquí. Responda a nuestro correo{or_call}.",
    "unavailable_title": "No puede responder en esta página",
    "unavailable": "Busque un correo nuestro más reciente. Si no lo tiene, escríbanos{or_call}.",
    "or_call": ", o llámenos al {phone}",
    "call": "¿Preguntas? Llámenos al",
    "never": "Nunca le pedimos sus datos bancarios en esta página ni por correo.",
    "wrong_link_title": "Este enlace no funciona",
    "wrong_link": "Abra de nuevo el enlace del correo. Si lo copió, compruebe que lo copió completo.",
    "too_many_title": "Espere un minuto",
    "too_many": "Esta página se abrió demasiadas veces. Inténtelo de nuevo en un minuto.",
    "trouble_title": "Lo sentimos, hay un problema",
    "trouble": "Abra de nuevo el enlace del correo en unos minutos. Verá si tenemos su respuesta.",
}
WORDING = {"en": _ENGLISH, "es": _SPANISH}


def words_for(link: ClaimMessage, name: str = "") -> dict[str, str]:
    """Every sentence, filled in for this letter and the name that the visitor gave, and the terms themselves."""
    message, mailbox, language = link.message, link.claim.mailbox, link.party.language
    words, payment = WORDING[language], offer_of(link)
    local, _, domain = message.recipient.rpartition("@")
    phone = mailbox.phone.replace(" ", "\N{NO-BREAK SPACE}")
    values = {
        "amount": payment.money,
        "payee": payment.payee,
        "claim": message.claim_ref,
        "deadline": deadline_text(message.expires_at or payment.expires_at, mailbox.time_zone, language),
        "address": f"{local[:1]}•••@{domain}",
        "name": name,
        "phone": phone,
        "or_call": words["or_call"].format(phone=phone) if mailbox.phone else "",
    }
    letter = letters.WORDING[language]  # The terms have the same labels as in the letter.
    labels = {f"{name}_label": getattr(letter, name) for name in ("amount", "payee", "claim", "deadline")}
    return {key: sentence.format(**values) for key, sentence in words.items()} | values | labels
