"""The self-test: whether this unit's board, disk and clock can be trusted."""
