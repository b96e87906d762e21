"""What Countersign says to a party by itself: automatic mail, and the page on which they can answer."""
