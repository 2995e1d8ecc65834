"""Finding and opening files, whatever their compression and encoding."""
