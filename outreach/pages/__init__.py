"""The answer page, which is all that a party sees of Countersign."""
