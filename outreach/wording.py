"""What automatic mail says. It never gives a reason for doubt, which would coach a forger, and never quotes a reply."""

from claims.models import Party, Payment
from mailsec.dates import moment_text
from mailsec.reading.wording.letters import CODE_PLACEHOLDER
from outreach.models import Topic

_ENGLISH = {
    "greeting": "Dear {party},",
    Topic.CONFIRM: (
        "We received a reply that seems to accept the offer below. Before we pay, we need you to confirm it.\n\n"
        "You would be accepting these terms only. Nothing else in an email adds to them or changes them."
    ),
    Topic.ACCEPTED: "We have your acceptance of {money}, payable to {payee}. {when}\n\n{how_to_stop}",
    "at": "We will release the payment after {moment}.",
    "soon": "We will release the payment as soon as our checks are done.",
    "now": "We have released the payment.",
    "how_to_stop": "If this was not you, or you have changed your mind, reply with the word STOP at once{or_call}.",
    Topic.DECLINED: (
        "We have recorded that you declined {money}, payable to {payee}. Nothing will be paid on that offer.\n\n"
        "If this was not you, reply to this message{or_call}."
    ),
    Topic.QUEUED: "We have your message, and a person will read it. You do not need to send it again.",
    Topic.PAID: "We have paid {money} to {payee}. If it does not arrive, reply to this message{or_call}.",
    Topic.WITHDRAWN: (
        "We have withdrawn our offer of {money}, so it can no longer be accepted. If you have a question, reply to "
        "this message{or_call}."
    ),
    Topic.REPLACED: "Our offer of {money} has been replaced by a new one, so it can no longer be accepted.",
    Topic.ENDED: "You answered an offer of {money} that is no longer open. A person will read your message.",
    Topic.REMINDER: "We have not yet had your answer to this offer. Our letter follows again.",
    Topic.CODE: (
        "Your code is {code}.\n\nType it on the page where you asked for it. It works once, for ten minutes.\n\n"
        "Keep it to yourself. We will never ask you for it, by phone or by email. If you did not ask for a code, you "
        "do not need to do anything."
    ),
    "code_subject": "Your code to answer our offer",
    "or_call": ", or call us on {phone}",
}
_SPANISH = {
    "greeting": "Hola, {party}:",
    Topic.CONFIRM: (
        "Recibimos una respuesta que parece aceptar la oferta que sigue. Antes de pagar, necesitamos que la "
        "confirme.\n\nAceptaría solo estas condiciones. Nada de lo que diga un correo las amplía ni las cambia."
    ),
    Topic.ACCEPTED: "Recibimos su aceptación de {money}, a favor de {payee}. {when}\n\n{how_to_stop}",
    "at": "Autorizaremos el pago después del {moment}.",
    "soon": "Autorizaremos el pago en cuanto terminemos nuestras comprobaciones.",
    "now": "Ya autorizamos el pago.",
    "how_to_stop": "Si no fue usted, o cambió de opinión, responda de inmediato con la palabra DETENER{or_call}.",
    Topic.DECLINED: (
        "Registramos que rechazó {money}, a favor de {payee}. No se pagará nada por esa oferta.\n\n"
        "Si no fue usted, responda a este mensaje{or_call}."
    ),
    Topic.QUEUED: "Recibimos su mensaje, y una persona lo leerá. No hace falta que lo envíe de nuevo.",
    Topic.PAID: "Pagamos {money} a {payee}. Si el dinero no llega, responda a este mensaje{or_call}.",
    Topic.WITHDRAWN: (
        "Retiramos nuestra oferta de {money}, por lo que ya no puede aceptarse. Si tiene alguna pregunta, responda a "
        "este mensaje{or_call}."
    ),
    Topic.REPLACED: "Nuestra oferta de {money} fue sustituida por una nueva, por lo que ya no puede aceptarse.",
    Topic.ENDED: "Respondió a una oferta de {money} que ya no está vigente. Una persona leerá su mensaje.",
    Topic.REMINDER: "Aún no tenemos su respuesta a esta oferta. A continuación le repetimos nuestra carta.",
    Topic.CODE: (
        "Su código es {code}.\n\nEscríbalo en la página donde lo pidió. Sirve una sola vez, durante diez minutos.\n\n"
        "No lo comparta. Nunca se lo pediremos, ni por teléfono ni por correo. Si usted no pidió un código, no tiene "
        "que hacer nada."
    ),
    "code_subject": "Su código para responder a nuestra oferta",
    "or_call": ", o llámenos al {phone}",
}
_WORDING: dict[str, dict[str, str]] = {"en": _ENGLISH, "es": _SPANISH}


def code_subject(party: Party) -> str:
    return _WORDING[party.language]["code_subject"]


def body_for(topic: Topic, party: Party, payment: Payment | None) -> str:
    words, mailbox = _WORDING[party.language], party.claim.mailbox
    if payment and topic == Topic.REMINDER:
        return f"{words[topic]}\n\n{payment.message.body}"
    values = {"or_call": words["or_call"].format(phone=mailbox.phone) if mailbox.phone else ""}
    values["how_to_stop"] = words["how_to_stop"].format(**values)
    values["code"] = CODE_PLACEHOLDER
    if payment:
        values |= {"money": payment.money, "payee": payment.payee, "when": words["now"]}
        if payment.release_at:
            moment = moment_text(payment.release_at, mailbox.time_zone, party.language)
            values["when"] = words["soon"] if mailbox.releases_paused else words["at"].format(moment=moment)
    return f"{words['greeting'].format(party=party.name)}\n\n{words[topic].format(**values)}"
