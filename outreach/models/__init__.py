from outreach.models.mail import AutomaticMail, AwaitedItem, Topic

__all__ = ["AutomaticMail", "AwaitedItem", "Topic"]
