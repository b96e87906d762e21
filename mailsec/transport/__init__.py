"""Moving mail to and from Microsoft 365. docs/reference/transport.md gives the reasons behind it."""
