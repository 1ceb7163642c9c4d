"""What the app and the bridge process share: the ring, the configuration and the level limit."""
