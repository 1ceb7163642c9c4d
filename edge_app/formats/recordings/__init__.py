"""Single sweeps and continuous recordings, which are averaged as they are read."""
