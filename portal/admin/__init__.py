"""What every app's admin is built from. The trail's own pages are in `claims.admin`, which knows every chain."""
