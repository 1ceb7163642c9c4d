"""The screening pathway, for the bedside and the server alike. It knows no screen and no store."""
