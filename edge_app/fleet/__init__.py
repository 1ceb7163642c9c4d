"""What a unit and the server share: the messages and the link."""
