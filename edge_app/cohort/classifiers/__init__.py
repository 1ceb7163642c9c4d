"""Telling patient groups from controls, with honest figures for new people."""
