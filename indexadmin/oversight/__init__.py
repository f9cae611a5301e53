"""The view across everything: the inbox, the history, registers, verification, evidence packs and health."""
