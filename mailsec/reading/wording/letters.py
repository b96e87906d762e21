"""The fixed wording of our own mail. `mailsec.composing` writes it.

The reader compares a quote with the text that was really sent, so any of this may change. It falls back on these
sentences only when it is not given that text, as in `countersign inspect`. One that is replaced goes to `RETIRED`.
"""

from dataclasses import dataclass

from mailsec.reading.types import REPLY_MARKER

# Stands in the body of a code mail until the moment of sending, so that no row holds the code.
CODE_PLACEHOLDER = "●●●●●●"


@dataclass(frozen=True, slots=True)
class Wording:
    # Replies are cut at the marker, so the reader must know every one that was ever sent. It has no accent to lose.
    marker: str
    amount: str
    payee: str
    claim: str
    deadline: str
    end_of_day: str
    note: str  # Goes before a paragraph that is a bare answer.
    sender: str
    phone: str
    sentences: dict[str, str]  # What stands between the terms and the sign-off.


ENGLISH = Wording(
    marker=REPLY_MARKER,
    amount="Amount",
    payee="Paid to",
    claim="Claim",
    deadline="Reply by",
    end_of_day="end of day",
    note="Please note",
    sender="Sent by {name} about claim {claim}.",
    phone="To check that this message is ours, call {phone}.",
    sentences={
        "voids": "This offer replaces our earlier offer of {amount}. That offer is void and can no longer be accepted.",
        "meaning": "If you accept, you agree to this payment on the terms in this letter. Nothing that you add to your "
        "answer changes them.",
        "how": "How to answer",
        "link": "Accept or decline online",
        "page": "That page emails you a code, to check that it is you. You can also answer by email.",
        "page_only": "That page emails you a code, to check that it is you. Please use it to accept or to decline, as "
        "we cannot take this answer by email.",
        "approve": "To accept, reply with the word APPROVE and nothing else.",
        "confirm": "To confirm, reply with the word CONFIRM and nothing else.",
        "decline": "To decline, reply with the word DECLINE. Please reply from the address that received this message.",
        "next": "What happens next",
        "steps": "If you accept, we check your answer and then release the payment. If you decline, or do not answer "
        "in time, nothing is paid on this offer.",
        "questions": "If you have a question, reply and a person will read it. We never ask for bank details by email, "
        "and nothing in a reply can change where the money goes.",
    },
)
SPANISH = Wording(
    marker="Escriba su respuesta por encima de este texto",
    amount="Importe",
    payee="A favor de",
    claim="Reclamación",
    deadline="Fecha límite",
    end_of_day="al final del día",
    note="Tenga en cuenta",
    sender="Enviado por {name} sobre la reclamación {claim}.",
    phone="Para comprobar que este mensaje es nuestro, llame al {phone}.",
    sentences={
        "voids": "Esta oferta sustituye a nuestra oferta anterior de {amount}, que queda anulada y ya no puede "
        "aceptarse.",
        "meaning": "Si acepta, da su conformidad a este pago en las condiciones de esta carta. Nada de lo que añada a "
        "su respuesta las cambia.",
        "how": "Cómo responder",
        "link": "Aceptar o rechazar en línea",
        "page": "Esa página le envía un código por correo, para comprobar que es usted. También puede responder por "
        "correo.",
        "page_only": "Esa página le envía un código por correo, para comprobar que es usted. Úsela para aceptar o "
        "rechazar, ya que no podemos tomar esta respuesta por correo.",
        "approve": "Para aceptar, responda solo con la palabra APRUEBO.",
        "confirm": "Para confirmar, responda solo con la palabra CONFIRMO.",
        "decline": "Para rechazar, responda con la palabra RECHAZO. Responda desde la dirección que recibió este "
        "mensaje.",
        "next": "Qué pasa después",
        "steps": "Si acepta, comprobamos su respuesta y luego autorizamos el pago. Si rechaza la oferta o no responde "
        "a tiempo, no se paga nada por ella.",
        "questions": "Si tiene alguna pregunta, responda y una persona la leerá. Nunca pedimos datos bancarios por "
        "correo, y nada de lo que diga una respuesta puede cambiar el destino del dinero.",
    },
)
WORDING = {"en": ENGLISH, "es": SPANISH}

RETIRED = (
    "To take this payment, reply with the word APPROVE and nothing else.",
    "To turn it down, reply with the word DECLINE instead.",
    "If you have a question, just ask: a person will read it.",
    "Approve by email",
    "Decline by email",
    "Please reply from the address that received this message.",
    "We never ask for bank details by email, and nothing in a reply can change where the money goes.",
)
