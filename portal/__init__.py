"""What all pages, admin pages and API views share. It has no models."""
