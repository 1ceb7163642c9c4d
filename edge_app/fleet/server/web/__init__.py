"""The dashboard: Datasette, behind a login, with pages of its own."""
